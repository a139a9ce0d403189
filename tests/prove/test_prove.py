import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import z3

from ovsf_checks.crosscheck.tree_and_shape import on_small_trees
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove import definitions, layout, level_lemmas, node_lemmas, step
from ovsf_checks.prove.backend import UnknownShape
from ovsf_checks.prove.induction import Induction
from ovsf_checks.prove.plan import PAPERS_INVARIANT
from ovsf_checks.prove.prover import prove
from ovsf_checks.prove.view import LAYOUT, View
from ovsf_checks.report.as_json import as_json
from ovsf_checks.run.results import Verdict
from ovsf_model import ALGORITHMS
from ovsf_model.shape import Shape
from ovsf_model.tree import Tree
from ovsf_specs import PROPERTIES
from ovsf_specs.encoding import Encoding
from support import edited, ovsf, ovsf_json, subject_of, user_module, violated


@pytest.fixture
def solver():
    with Solver() as running:
        yield running


def test_one_result_per_case_and_property_and_a_second_opinion():
    result = ovsf_json("prove --height 3 --solver cvc5 --smt2 queries")
    assert result["checks"][0]["engine"] == "z3+cvc5"
    pairs = [(check.get("case"), check["property"]) for check in result["checks"]]
    assert len(pairs) == len(set(pairs))
    for case in ALGORITHMS["lazy"].cases:
        for name in ("legal", "compact", "no-mergeable", "served", "cost", "bandwidth", "feasible"):
            assert (case.label, name) in pairs
    assert {"lemma-1", "lemma-4", "shape-steps", "canonical", "forms-agree"} <= {
        name for _, name in pairs
    }

    files = sorted(Path("queries").iterdir())
    assert len(files) == result["queries"]
    for file in files[::25]:
        text = file.read_text()
        assert "forall" not in text
        context = z3.Context()
        answer = z3.Z3_eval_smtlib2_string(context.ref(), text).strip()
        assert f"(set-info :status {answer})" in text


def test_results_do_not_depend_on_the_workers():
    for bound, height in ((5, 1), (2, "all")):
        subject = subject_of(properties=("cost",), max_cost=bound)
        one, three = (as_json(prove(subject, height, Solver(workers=n))) for n in (1, 3))
        assert one == three
        assert one["verdict"] == ("holds" if height == 1 else "violated")


@pytest.mark.parametrize("where", ["--height 9", "--all-heights"])
def test_the_bound_4_fails_with_a_trace_that_costs_5(where):
    result = ovsf_json(f"prove {where} --max-cost 4 --trace t.jsonl", status=1)
    assert result["checks"][0]["property"] == "cost"
    assert ovsf_json("replay t.jsonl")["costs"][-1] == 5


@pytest.mark.parametrize("where", ["--height 9", "--all-heights"])
def test_an_edit_to_the_text_changes_the_verdict(where):
    env = edited(("lazy.py", "s.append_rich(t, r_g)", "s.append_rich(level, r_g)"))
    ovsf(f"prove {where} --trace t.csv", status=1, env=env)
    ovsf("replay t.csv", status=1, env=env)
    ovsf("replay t.csv")


def test_a_time_out_is_inconclusive():
    result = ovsf_json("prove --all-heights --property cost --timeout 0.001", status=3)
    assert all(check["verdict"] == "inconclusive" for check in result["checks"] if "case" in check)


def test_a_limit_on_work_is_inconclusive():
    report = prove(subject_of(), 2, Solver(resources=10))
    assert report.verdict is Verdict.INCONCLUSIVE


def test_a_state_that_breaks_the_induction_is_shown():
    user_module("PAPERS = replace(LAZY, invariant=('tanks', 'no-mergeable'))")
    command = "prove --height 2 --property cost --algorithm mine.py:PAPERS"
    checks = ovsf_json(command, status=3)["checks"]
    assert all(c["verdict"] == "inconclusive" for c in checks if c["property"] == "cost")
    (check,) = [check for check in checks if "induction" in check]
    assert "not inductive: FreeTail" in check["detail"]
    assert check["induction"]["start"] == [{"id": 1, "level": 1, "index": 0, "request_level": 0}]
    assert check["induction"]["operations"] == [{"op": "request", "id": 2, "level": 0}]


def test_theorem_1_as_printed_fails_from_a_state_that_lazy_never_reaches():
    name = "theorem-1-as-printed"
    check = violated(prove(subject_of(properties=(name,)), 2, Solver()))
    assert check.counterexample.start == {1: (1, 0, 0)}
    assert "FreeTail on level 1" in check.detail
    assert prove(subject_of(properties=(name,)), 1, Solver()).verdict is Verdict.HOLDS
    assert "use prove" in ovsf(f"explore --height 2 --property {name}", status=2).stderr


def test_a_bound_in_the_assumptions_leaves_no_tall_witness(solver, monkeypatch):
    plain = step.under_root
    for most, tall in ((None, True), (12, False), (100, False)):
        bounded = lambda s, j, most=most: plain(s, j) & (most is None or s.height <= most)  # noqa: E731
        monkeypatch.setattr(step, "under_root", bounded)
        induction = Induction(subject_of(), solver, None, ["compact", *PAPERS_INVARIANT])
        first = next(induction.step.endings())
        induction.ways = {first.cases[0].label: [first]}
        induction.step.abandoned = True
        assert induction.seek_witnesses(5)()
        assert bool(induction.seek_witnesses(64)()) == tall


def test_small_trees_and_other_algorithms():
    assert prove(subject_of(), 0, Solver()).verdict is Verdict.HOLDS
    assert prove(subject_of("simple"), 3, Solver()).verdict is Verdict.HOLDS
    assert violated(prove(subject_of("simple", ("no-mergeable",)), 3, Solver())).counterexample
    assert violated(prove(subject_of("lazy-empty-tanks"), 2, Solver())).property == "defined"
    assert violated(prove(subject_of("lazy-node-level"), 3, Solver())).counterexample


def test_nothing_to_prove_is_inconclusive():
    assert prove(subject_of(properties=("lemma-1",)), 0, Solver()).verdict is Verdict.INCONCLUSIVE


@pytest.mark.parametrize("height", [12, "all"])
def test_a_false_lemma_is_refuted_level_by_level_too(height):
    assert violated(
        prove(subject_of(properties=("lemma-3-as-printed",)), height, Solver())
    ).counterexample


def test_lemma_3_as_printed_fails_with_its_assignment():
    (check,) = ovsf_json("prove --height 3 --property lemma-3-as-printed", status=1)["checks"]
    nodes = check["counterexample"]["assignment"]
    assert sorted((n["level"], n["index"], n["request_level"]) for n in nodes) == [
        (1, 0, 1),
        (1, 1, 1),
        (1, 2, 0),
    ]
    assert "leaf 5" in check["detail"]


@pytest.mark.parametrize("name", [n for n, p in PROPERTIES.items() if p.assumes and p.formula])
def test_a_lemma_without_its_last_hypothesis_is_refuted(solver, name):
    weakened = replace(PROPERTIES[name], assumes=PROPERTIES[name].assumes[:-1])
    check = node_lemmas.prove_lemma(subject_of(), solver, weakened, Encoding.unknown(4))
    assert check.verdict is Verdict.VIOLATED
    assert weakened.check(check.counterexample.final().assignment(), subject_of().rules)


def test_level_lemmas_fail_without_what_they_rest_on(solver, monkeypatch):
    def attempt(name, *known):
        work = lambda: level_lemmas.prove_from(solver, None, PROPERTIES[name], known)  # noqa: E731
        return solver.submit(work).result()

    for name in ("lemma-1", "lemma-2", "fact-1", "lemma-3"):
        assert "is open" in attempt(name)
    for name in ("lemma-4", "counting"):
        assert "is open" in attempt(name, *LAYOUT)
    assert "is open" in level_lemmas.prove_fits(solver, LAYOUT)
    assert "is open" in attempt("canonical", *LAYOUT, "tanks", "accompanied")
    assert "is open" in layout.prove_every_level_fits(solver, legal=False)
    for levelwise, problem in [
        (PROPERTIES["legal"].levelwise, "is open"),
        (lambda s, j: False, "not met"),
        (lambda s, j: s.height < 1000, "not met"),
    ]:
        wrong = replace(PROPERTIES["compact"], levelwise=levelwise)
        monkeypatch.setitem(PROPERTIES, "compact", wrong)
        assert problem in layout.prove_layout(solver)


def test_the_base_case_can_fail(solver, monkeypatch):
    crowded = lambda s: s.changed(lambda j: j, lambda _: 0, lambda j: j, lambda _: False)  # noqa: E731
    monkeypatch.setattr(View, "empty", crowded)
    monkeypatch.setattr(step.Step, "endings", lambda _: [])
    induction = Induction(subject_of(), solver, 2, ["compact"])
    assert induction.run() is None
    assert ("empty-tree", "compact") in induction.open


@pytest.mark.parametrize(
    ("method", "wrong"),
    [
        ("rich", lambda s, level: s.has(s.spare, level)),
        ("tank_above", Shape.occupied_above),
        ("mergeable", lambda s, lower, upper: lower + 1 == s.tail[upper]),
        ("_end_fell", lambda s, j: None),
    ],
)
def test_a_shape_that_is_not_the_tree_is_caught_twice(solver, monkeypatch, method, wrong):
    monkeypatch.setattr(Shape, method, wrong)
    assert "differs" in definitions.start_comparing(solver, 4, False)()
    assert "differ" in on_small_trees(subject_of(), 4).detail


def test_a_fault_in_the_provers_primitives_is_caught(solver, monkeypatch):
    monkeypatch.setattr(UnknownShape, "highest", lambda s, levels, stop: stop - 1)
    assert "differs" in definitions.start_comparing(solver, 3, False)()


def test_a_fault_in_the_tree_fails_the_proof(monkeypatch):
    monkeypatch.setattr(Tree, "fill_hole", lambda *_: None)
    assert violated(prove(subject_of(), 2, Solver())).property == "shape-steps"


CONTRACTS = '''
def right(n: int) -> int:
    """post: __return__ > n"""
    return n + 1

def wrong(n: int) -> int:
    """post: __return__ > n"""
    return n + (n != 77)

def endless(n: int) -> int:
    """post: __return__ >= 0"""
    return sum(1 for _ in range(n))

def unmet(n: int) -> int:
    """
    pre: n != n
    post: False
    """
    return n

def bare(n: int) -> int:
    return n
'''


def test_only_confirmed_contracts_count():
    Path("sample.py").write_text(CONTRACTS)
    script = (
        "import sample; from ovsf_checks.claims.contracts import check_contracts;"
        "print(*(check.verdict for check in check_contracts(sample, 0, 20)))"
    )
    verdicts = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert verdicts == ["holds", "violated", "inconclusive", "inconclusive", "inconclusive"]
