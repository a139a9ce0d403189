import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
import z3

from ovsf_checks.checker import certificate
from ovsf_checks.crosscheck.calls import any_call
from ovsf_checks.crosscheck.tree_and_shape import on_small_trees
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.nodewise import by_nodes
from ovsf_checks.prove.prover import prove
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.search.models import Inquiry
from ovsf_checks.prove.shapes import by_operations, coverage, induction, layout
from ovsf_checks.prove.shapes.auxiliaries import derive
from ovsf_checks.prove.shapes.by_levels import first_problem, unmet_hypotheses
from ovsf_checks.prove.shapes.coverage import Coverage
from ovsf_checks.prove.shapes.draft import LAYOUT, Draft
from ovsf_checks.prove.shapes.invariant import PAPERS_INVARIANT
from ovsf_checks.prove.shapes.sums import add_sums
from ovsf_checks.prove.shapes.unknown_shape import UnknownShape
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


def test_a_second_opinion():
    result = ovsf_json("prove --height 1 --property cost --property fact-1 --solver cvc5")
    assert result["checks"][0]["engine"] == "z3+cvc5"


@pytest.mark.slow
def test_one_result_per_case_and_property():
    result = ovsf_json("prove --height 3 --smt2 queries")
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


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers():
    for bound, height in ((5, 1), (1, 2)):
        subject = subject_of(properties=("cost",), max_cost=bound)
        one, three = (as_json(prove(subject, height, Solver(workers=n))) for n in (1, 3))
        assert one == three
        assert one["verdict"] == ("holds" if height == 1 else "violated")


@pytest.mark.slow
def test_the_bound_4_fails_with_a_trace_that_costs_5():
    """For every height, `verify` has it as a control."""
    result = ovsf_json("prove --height 5 --property cost --max-cost 4 --trace t.jsonl", status=1)
    assert result["checks"][0]["property"] == "cost"
    assert ovsf_json("replay t.jsonl")["costs"][-1] == 5


@pytest.mark.slow
@pytest.mark.parametrize("where", ["--height 4", "--all-heights"])
def test_an_edit_to_the_text_changes_the_verdict(where):
    env = edited(("lazy.py", "s.append_rich(t, r_g)", "s.append_rich(level, r_g)"))
    ovsf(f"prove {where} --property served --trace t.csv", status=1, env=env)
    ovsf("replay t.csv", status=1, env=env)
    ovsf("replay t.csv")


@pytest.mark.slow
def test_a_time_out_is_inconclusive():
    result = ovsf_json("prove --all-heights --property cost --timeout 0.001", status=3)
    assert all(check["verdict"] == "inconclusive" for check in result["checks"] if "case" in check)


@pytest.mark.slow
def test_a_limit_on_work_is_inconclusive():
    report = prove(subject_of(), 2, Solver(resources=10))
    assert report.verdict is Verdict.INCONCLUSIVE


@pytest.mark.slow
def test_a_state_that_breaks_the_induction_is_shown():
    user_module("PAPERS = replace(LAZY, invariant=('tanks', 'no-mergeable'))")
    command = "prove --height 2 --property cost --algorithm mine.py:PAPERS"
    checks = ovsf_json(command, status=3)["checks"]
    assert all(c["verdict"] == "inconclusive" for c in checks if c["property"] == "cost")
    (check,) = [check for check in checks if "induction" in check]
    assert "not inductive: FreeTail" in check["detail"]
    assert check["induction"]["start"] == [{"id": 1, "level": 1, "index": 0, "request_level": 0}]
    assert check["induction"]["operations"] == [{"op": "request", "id": 2, "level": 0}]


@pytest.mark.slow
def test_theorem_1_as_printed_fails_from_a_state_that_lazy_never_reaches():
    name = "theorem-1-as-printed"
    check = violated(prove(subject_of(properties=(name,)), 2, Solver()))
    assert check.counterexample.start == {1: (1, 0, 0)}
    assert "FreeTail on level 1" in check.detail
    assert prove(subject_of(properties=(name,)), 1, Solver()).verdict is Verdict.HOLDS
    assert "use prove" in ovsf(f"explore --height 2 --property {name}", status=2).stderr


def closed(solver, height, invariant=("compact", *PAPERS_INVARIANT), **options):
    """LAZY's induction once its goals have been tried, and those that stay open."""
    draft = Draft("lazy", height)
    draft.give(PROPERTIES[name] for name in invariant)
    made = induction.Induction(subject_of(properties=("cost",)), draft, solver, **options)
    list(made.follow_paths())
    return made, list(made.gaps())


@pytest.mark.parametrize("most", [12, 100])
def test_a_bound_in_the_invariant_fails_on_the_empty_tree(solver, monkeypatch, most):
    bounded = replace(PROPERTIES["legal"], name="low", levelwise=lambda s: s.height <= most)
    monkeypatch.setitem(PROPERTIES, "low", bounded)
    made, gaps = closed(solver, None, ["compact", "low"], kinds=[])
    assert [(gap.property, gap.cases) for gap in gaps] == [("low", ["empty-tree"])]
    assert not made.closing.proof.proved()


@pytest.mark.slow
def test_small_trees_and_other_algorithms():
    assert prove(subject_of(), 0, Solver()).verdict is Verdict.HOLDS
    assert prove(subject_of("simple"), 2, Solver()).verdict is Verdict.HOLDS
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
    (check,) = by_nodes(subject_of(), weakened, Encoding.unknown(4), Rows(4, solver)).checks
    assert check.verdict is Verdict.VIOLATED
    assert weakened.check(check.counterexample.final().assignment(), subject_of().rules)


def test_level_lemmas_fail_without_what_they_rest_on(solver, monkeypatch):
    def attempt(name, *known):
        draft = Draft(name, None)
        draft.give(PROPERTIES[other] for other in known)
        add_sums(draft) if name == "fits" else derive(draft, PROPERTIES[name])
        closing = draft.closing(solver)
        assert "is open" in first_problem([closing])
        assert list(draft.lemmas)[-1] not in closing.proof.proved()

    for name in ("lemma-1", "lemma-2", "fact-1", "lemma-3"):
        attempt(name)
    for name in ("lemma-4", "counting", "fits"):
        attempt(name, *LAYOUT)
    attempt("canonical", *LAYOUT, "tanks", "accompanied")
    assert "is open" in first_problem([layout.nodes_as_shapes(solver, is_legal=False)])
    for levelwise, problem in [
        (PROPERTIES["legal"].levelwise, "is open"),
        (lambda s, j: False, "not met"),
        (lambda s, j: s.height < 1000, "not met"),
    ]:
        wrong = replace(PROPERTIES["compact"], levelwise=levelwise)
        monkeypatch.setitem(PROPERTIES, "compact", wrong)
        closings = layout.start_layout_proofs(solver)
        assert problem in (unmet_hypotheses(closings[0]) or first_problem(closings))


def test_the_base_case_can_fail(solver, monkeypatch):
    monkeypatch.setitem(induction.EMPTY_TREE, "first", "?j")
    _, gaps = closed(solver, 2, ["compact"], kinds=[])
    assert [(gap.property, gap.cases) for gap in gaps] == [("compact", ["empty-tree"])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "wrong"),
    [
        ("rich", lambda s, level: s.has(s.spare, level)),
        ("tank_above", Shape.occupied_above),
        ("mergeable", lambda s, lower, upper: lower + 1 == s.tail[upper]),
        ("_end_fell", lambda s, j: None),
    ],
)
def test_a_shape_that_is_not_the_tree_is_caught_twice(monkeypatch, method, wrong):
    monkeypatch.setattr(Shape, method, wrong)
    assert "differ" in on_small_trees(subject_of(), 4).detail
    assert any_call({3: 30, 4: 30}).verdict is Verdict.VIOLATED


def test_a_fault_in_the_provers_primitives_is_caught(solver, monkeypatch):
    monkeypatch.setattr(UnknownShape, "highest", lambda s, levels, stop: stop - 1)
    check = Coverage(closed(solver, 2)[0]).compare()
    assert check.verdict is Verdict.VIOLATED
    assert "the certificate" in check.detail


@pytest.mark.slow
def test_a_leaf_on_which_the_solver_gives_up_is_inconclusive(solver, monkeypatch):
    finished = closed(solver, 2)[0]
    for name in ("EVERY_STEP_HEIGHT", "SEEDED_RUNS"):
        monkeypatch.setattr(coverage, name, 0)
    assert Coverage(finished).compare().verdict is Verdict.HOLDS
    monkeypatch.setattr(Inquiry, "ask", lambda *_, **__: SimpleNamespace(status="unknown"))
    check = Coverage(finished).compare()
    assert check.verdict is Verdict.INCONCLUSIVE
    assert "the solver gave up" in check.detail


@pytest.mark.slow
def test_a_case_that_no_run_comes_to_leaves_nothing_proved(monkeypatch):
    monkeypatch.setattr(by_operations, "ALL_CASES_HEIGHT", 1)
    report = prove(subject_of(properties=("cost",)), 1, Solver())
    rows = {(check.property, check.case): check for check in report.checks}
    assert rows["feasible", "rich"].verdict is Verdict.HOLDS
    assert rows["feasible", "merge"].detail == "no run came to the case"
    assert rows["cost", "rich"].verdict is report.verdict is Verdict.INCONCLUSIVE


@pytest.mark.parametrize(
    ("formula", "problem"),
    [
        (lambda x: z3.ForAll([x], z3.Function("f", x.sort(), z3.BoolSort())(x)), "a quantifier"),
        (lambda x: x > 0, "uses 'x', which is neither a node nor an operator"),
    ],
)
def test_a_formula_that_no_certificate_can_state_is_inconclusive(solver, formula, problem):
    pairs = [(z3.BoolVal(True), formula(z3.Int("x")))]
    lemma = replace(PROPERTIES["fact-1"], formula=lambda _: pairs)
    (check,) = by_nodes(subject_of(), lemma, Encoding.unknown(1), Rows(1, solver)).checks
    assert check.verdict is Verdict.INCONCLUSIVE
    assert problem in check.detail


@pytest.mark.slow
def test_a_certificate_that_check_would_refuse_is_not_given_out(monkeypatch):
    subject = subject_of(properties=("fact-1",))
    assert prove(subject, 1, Solver(), certify=True).certificate
    monkeypatch.setattr(certificate, "MAX_FILE_BYTES", 100)
    report = prove(subject, 1, Solver(), certify=True)
    assert (report.verdict, report.certificate) == (Verdict.INCONCLUSIVE, None)
    assert "larger than 100 bytes" in report.checks[-1].detail


@pytest.mark.slow
def test_a_fault_in_the_tree_fails_the_proof(monkeypatch):
    monkeypatch.setattr(Tree, "fill_hole", lambda *_: None)
    assert violated(prove(subject_of("simple", ("cost",)), 2, Solver())).property == "shape-steps"


@pytest.mark.slow
def test_an_algorithm_that_refuses_more_on_high_levels_is_not_blamed_for_it():
    mine = user_module("""
        from ovsf_model import simple
        def request(s, r):
            return s.level(r) < 4 and simple.request(s, r)
        MINE = replace(ALGORITHMS["simple"], request=request)
    """).MINE
    report = prove(subject_of("mine", ("legal",), own=mine), 5, Solver())
    assert report.verdict is Verdict.HOLDS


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
