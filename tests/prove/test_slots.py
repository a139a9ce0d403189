"""The proof of PATIENT, and that it fails on whatever is wrong in the text or in the prover."""

from dataclasses import replace

import pytest

from ovsf_checks.claims import patient_proof
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.subset import algorithm_text
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.slots import by_slots, slot_system
from ovsf_checks.prove.slots.beside_library import (
    Disagreement,
    StepComparison,
    compare_statements,
)
from ovsf_checks.prove.slots.holders import Holders
from ovsf_checks.prove.slots.laps import WAITING, CannotCut, in_laps
from ovsf_checks.prove.slots.slot_proof import AGREEMENT, SlotProof
from ovsf_checks.prove.slots.slot_system import Claims, SlotOperations, without_operations
from ovsf_checks.prove.slots.unknown_tiling import UnknownTiling
from ovsf_checks.run.results import Verdict
from ovsf_model.tiling import Tiling
from ovsf_specs import PROPERTIES
from support import ROOT, ovsf, plant, subject_of, user_module

AMORTISED = {"count": "codes", "max_request_cost": 4, "max_release_cost": 2, "amortised": True}
SOURCE = (ROOT / "model/ovsf_model/patient.py").read_text()


def variant(old, new, **settings):
    """PATIENT with one edit to its text, as a user's algorithm."""
    assert SOURCE.count(old) == 1
    entry = "replace(ALGORITHMS['patient'], request=request, release=release, potential=potential)"
    module = user_module(f"{SOURCE.replace(old, new)}\nMINE = {entry}")
    return subject_of("mine", own=module.MINE, **AMORTISED | settings)


def by_the_checker(subject, height="all"):
    """The rows by name, with no search for a counterexample."""
    with Solver() as solver:
        part = SlotProof(subject, subject.names, Rows(height, solver)).part()
    return {check.property: check for check in part.checks}


def rows_of(subject, height="all"):
    with Solver() as solver:
        part = by_slots(subject, subject.names, Rows(height, solver))
    return {check.property: check for check in part.checks}


def holding(rows):
    return {name for name, check in rows.items() if check.verdict is Verdict.HOLDS}


def unproved_system(subject):
    with Solver() as solver:
        system = without_operations(subject, None, Claims([PROPERTIES["sorted"]], [], {}))
        unfoldings = SlotOperations(subject, system, solver).unfoldings
        assert sum(len(list(unfolding.runs())) for unfolding in unfoldings)
    return system._replace(operations=tuple(unfolding.operation() for unfolding in unfoldings))


@pytest.mark.slow
def test_it_is_proved_for_every_height_and_both_solvers_check_the_certificate():
    bounds = "--amortised --count codes --max-request-cost 4 --max-release-cost 2"
    ovsf("prove --all-heights --algorithm patient --certificate proof.json", bounds)
    for solver in ("z3", "cvc5"):
        pytest.importorskip(solver)
        listing = " ".join(ovsf("check proof.json --solver", solver).stdout.split())
        assert "at every height" in listing
        assert "sum(changes) <= sum(2 if releasing else 4 if admits else 0)" in listing


@pytest.mark.slow
def test_a_bound_on_each_operation_is_refuted_on_a_small_tree():
    cost = rows_of(subject_of("patient", ("cost",)))["cost"]
    assert (cost.verdict, cost.counterexample.height) == (Verdict.VIOLATED, 4)


FAULTS = {
    "take": ("TAKE)\n    s.fill(j, r)", "TAKE)\n    s.fill(s.level(r), r)", "no hole to fill"),
    "split": (
        "        s.vacate(in_the_way)\n        s.reassign",
        "        s.reassign",
        "second node",
    ),
    "settle": ("    move_guest_to(s, b)", "    pass", "does not keep 'ends'"),
    "merge": ("    s.prepend_hole(j + 1)\n", "", "does not keep 'sorted'"),
    "shorten": ("TANK)\n    move_guest_to(s, j)", "TANK)\n    move_guest_to(s, j + 1)", "level"),
}


@pytest.mark.slow
@pytest.mark.parametrize("rule", FAULTS)
def test_a_fault_in_a_rule_turns_the_proof_red(rule):
    old, new, message = FAULTS[rule]
    rows = by_the_checker(variant(old, new).held_to(["legal", "defined"]))
    assert not holding(rows)
    (step,) = rows["legal"].induction.steps
    assert step.cases[0].startswith(rule)
    assert message in rows["legal"].detail


@pytest.mark.slow
def test_a_fault_is_shown_as_a_run_from_the_empty_tree():
    rows = rows_of(variant(*FAULTS["shorten"][:2]).held_to(["defined"]))
    assert rows["defined"].verdict is Verdict.VIOLATED
    assert list(rows["defined"].counterexample.steps)[-1].cases[-1] == "shorten-tank"


@pytest.mark.slow
def test_refusing_too_much_leaves_the_rest_proved():
    subject = variant("not s.fits(level):", "level == 7 or not s.fits(level):")
    rows = by_the_checker(subject.held_to(["legal", "bandwidth"]))
    assert set(rows) - holding(rows) == {"bandwidth"}
    assert rows["bandwidth"].induction.height == 7


@pytest.mark.slow
def test_a_wrong_potential_draws_the_step_on_which_it_fails():
    rows = by_the_checker(variant("(1 if s.bottom(j) < j else 0)", "0"))
    assert set(rows) - holding(rows) == {"cost"}
    trace = rows["cost"].induction
    (step,) = trace.steps
    assert step.cases == ("settle",)
    assert "settle costs 1 and takes the potential from" in trace.failure.message
    ((guest, (level, _)),) = step.placed.items()
    assert level == trace.start[guest][2] < trace.start[guest][0]


@pytest.mark.slow
def test_a_bound_may_be_proved_at_one_height_only():
    subject = subject_of("patient", **AMORTISED | {"max_release_cost": 1})
    assert by_the_checker(subject, 0)["cost"].verdict is Verdict.HOLDS
    cost = by_the_checker(subject, 1)["cost"]
    assert (cost.verdict, cost.induction.height) == (Verdict.INCONCLUSIVE, 1)
    assert "comes to 2 where 1 is allowed" in cost.detail


@pytest.mark.slow
def test_a_control_that_is_proved_is_a_violation(monkeypatch):
    monkeypatch.setattr(patient_proof, "TOO_LOW", {"loose": (5, 2), "tight": (4, 1)})
    report = patient_proof.prove_with_controls(subject_of("patient", **AMORTISED), "z3", None)
    assert [check.verdict for check in report.checks[-2:]] == [Verdict.VIOLATED, Verdict.HOLDS]


@pytest.mark.slow
def test_a_fault_in_the_tiling_turns_the_proof_red(monkeypatch):
    plant(monkeypatch, Tiling, "vacate", "self._add_holes(level, 1)", "pass")
    assert not holding(by_the_checker(subject_of("patient", ("legal",))))


@pytest.mark.slow
def test_a_prover_that_overlooks_a_cost_proves_nothing(monkeypatch):
    plant(monkeypatch, slot_system, "_leaf", "for r in live if r.node)", "for r in live[:1])")
    rows = by_the_checker(subject_of("patient", **AMORTISED), 2)
    assert not holding(rows)
    assert "the changes" in rows[AGREEMENT].detail


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name", "old", "new"),
    [
        (Holders, "is_unheld", "self._next_choice() != 0", "self._next_choice() != -1"),
        (Holders, "some_hole", "self._next_choice()", "self._next_choice() - 1"),
        (UnknownTiling, "put", "self.calls += 1", "pass"),
        (SlotOperations, "_request", "term_of(bool(answer))", "'true'"),
    ],
)
def test_a_system_that_is_not_the_library_is_noticed(monkeypatch, owner, name, old, new):
    plant(monkeypatch, owner, name, old, new)
    subject = subject_of("patient")
    with pytest.raises(Disagreement):
        StepComparison(subject, unproved_system(subject)).run()


@pytest.mark.slow
def test_every_step_at_height_3_is_the_library_s():
    subject = subject_of("patient")
    comparison = StepComparison(subject, unproved_system(subject))
    comparison.every_step(3)
    assert comparison.operations > 857 * 4


def says_nothing(s, j):
    return s.slots(j) >= 0


@pytest.mark.parametrize("name", ["legal", "sorted", "covered-once"])
def test_a_statement_must_imply_its_predicate(name):
    subject = subject_of("patient")

    def compare(prop):
        system = without_operations(subject, None, Claims([prop], [], {}))
        return compare_statements(subject, system, [prop])

    assert compare(PROPERTIES[name]) > 100
    with pytest.raises(Disagreement, match=f"statement of {name} is true"):
        compare(replace(PROPERTIES[name], slotwise=says_nothing))


def test_a_loop_that_carries_a_local_is_not_cut():
    subject = variant(
        "        gather(s, level)\n", "        gather(s, level)\n        level += 0\n"
    )
    with pytest.raises(CannotCut, match="may carry level"):
        in_laps(algorithm_text(subject.algorithm))


def test_break_and_continue_keep_their_meaning_in_a_lap():
    module = user_module("""
        def request(s, r):
            while s.fits(0):
                if s.has_hole(0):
                    break
                if s.has_hole(1):
                    continue
                return False
            return True
        MINE = replace(ALGORITHMS["patient"], request=request)
    """)
    advance = in_laps(algorithm_text(module.MINE)).load(waiting=WAITING)["advance"]

    def answer(fits, hole):
        methods = {"fits": lambda _: fits, "has_hole": lambda level: level == hole}
        return advance(type("State", (), methods), "r")

    assert [answer(False, 1), answer(True, 0), answer(True, 1), answer(True, 2)] == [
        True,
        True,
        WAITING,
        False,
    ]
