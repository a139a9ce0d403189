"""A search that lies proves nothing, and a fault in what is trusted turns `verify` red."""

import pytest

from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.prover import prove
from ovsf_checks.prove.search import closing, unfolding
from ovsf_checks.prove.shapes import by_operations, gaps, step
from ovsf_checks.prove.shapes.draft import Auxiliary
from ovsf_checks.prove.shapes.step import LEVEL
from ovsf_checks.run.results import Verdict
from support import edited, ovsf_json, subject_of

pytestmark = pytest.mark.slow


def assume_that_no_request_is_low(monkeypatch):
    """So no request displaces another, and every operation seems to be cheap."""
    follow = step.SymbolicAlgorithm.leaf

    def leaf(self, kind, run):
        run._learn(LEVEL >= 2)
        return follow(self, kind, run)

    monkeypatch.setattr(step.SymbolicAlgorithm, "leaf", leaf)


def rule_out_every_other_branch(monkeypatch):
    monkeypatch.setattr(unfolding.SymbolicRun, "_is_possible", lambda *_: False)


def use_a_false_lemma(monkeypatch):
    lie = Auxiliary("a free or assigned root has nothing below", lambda s, j: j < 0, None)
    monkeypatch.setattr("ovsf_checks.prove.shapes.walks.UNDER_ROOT", lie)


def report_no_open_goal(monkeypatch):
    honest = closing.Closing.open_goals
    monkeypatch.setattr(closing.Closing, "open_goals", lambda *a: iter(list(honest(*a))[:0]))


@pytest.mark.parametrize(
    "lie",
    [
        assume_that_no_request_is_low,
        rule_out_every_other_branch,
        use_a_false_lemma,
        report_no_open_goal,
    ],
)
def test_the_checker_alone_stands_between_a_lie_and_holds(monkeypatch, lie):
    lie(monkeypatch)
    monkeypatch.setattr(by_operations, "search", lambda *_: None)
    monkeypatch.setattr(gaps, "confirm_from", lambda *_: None)
    monkeypatch.setattr(by_operations.Coverage, "compare", lambda _: lock_step)
    monkeypatch.setattr(by_operations.ByOperations, "_feasible", lambda *_: [])
    subject = subject_of("simple", ("cost",), max_cost=1)
    lock_step = by_operations.on_small_trees(subject, 0)
    report = prove(subject, 2, Solver(), certify=True)
    assert report.verdict is Verdict.INCONCLUSIVE
    assert {c.verdict for c in report.checks if c.property == "cost"} == {Verdict.INCONCLUSIVE}
    assert report.certificate is None


PLANTED = {
    "a wrong index in the library's answer": (
        "patient",
        ("allocator.py", "leftmost_descendant(node[1], node[0] - level)", "node[1]"),
    ),
    "a search downwards always finds a level": (
        "control-high",
        ("checker/scope.py", "1) if upwards else -1\n", "1) if upwards else ('+', found, 1)\n"),
    ),
    "the prover's `highest` takes that for granted": (
        "control-high",
        (
            "unknown_primitives.py",
            "        return self.run.definitions.nearest(levels.has, self.in_range(stop) - 1, upwards=False)",  # noqa: E501
            "        found = self.run.definitions.nearest(levels.has, stop - 1, upwards=False)\n"
            "        self.run.require(found >= 0, '')\n"
            "        return found",
        ),
    ),
    "facts are stated with no guard": (
        "control-high",
        ("checker/scope.py", "variables, guarded(statement),", "variables, statement.formula,"),
    ),
    "the statement of Lemma 3 is vacuous": (
        "forms",
        (
            "lemmas.py",
            "if z == s.height or s.rich(z):",
            "if z == s.height or s.rich(z) or not printed:",
        ),
    ),
    "too many codes count as the same": (
        "control-frugal-3-4",
        ("shapes/step.py", "leftmost(*one, lower) == leftmost(*other, lower)", "True"),
    ),
}


@pytest.mark.parametrize(("run", "edit"), PLANTED.values(), ids=PLANTED)
def test_a_fault_in_what_is_trusted_turns_verify_red(run, edit):
    status = 1 if run.startswith("control") else 3
    result = ovsf_json(f"verify --only {run}", status=status, env=edited(edit))
    assert result["verdict"] != "holds"
    causes = "closed every goal of a false claim", "true of every sample", "is not of the program"
    assert any(cause in check.get("detail", "") for check in result["checks"] for cause in causes)
