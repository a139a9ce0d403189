"""PATIENT as a library, and the figures and pictures of its pages."""

import doctest
import random
import runpy
from dataclasses import replace

import pytest

from ovsf_checks.explore.search import explore
from ovsf_checks.run.results import Verdict
from ovsf_model import ALGORITHMS, Allocator, Case, InvalidOperation, Patient, Undefined, patient
from ovsf_model.library_tiling import LibraryTiling
from ovsf_specs import PROPERTIES, Assignment, Release, Request, Rules
from support import ROOT, subject_of

PATIENT = ALGORITHMS["patient"]
AMORTISED = {"count": "codes", "max_request_cost": 4, "max_release_cost": 2, "amortised": True}
PAGE = (ROOT / "docs/patient.md").read_text()


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return lambda name: runpy.run_path(str(ROOT / "benchmarks" / name))


@pytest.mark.parametrize(("height", "states", "dearest"), [(1, 7, 1), (2, 40, 3), (3, 857, 5)])
def test_every_state_of_a_small_tree_keeps_the_bound(height, states, dearest):
    report = explore(subject_of("patient", **AMORTISED), height)
    assert report.verdict is Verdict.HOLDS
    assert (report.data["states"], report.data["largest_cost"]) == (states, dearest)
    assert height < 3 or all(report.data["cases"].values())


@pytest.mark.parametrize("height", [0, 6, 20, 64])
def test_long_runs_are_sound_and_answered_in_exact_codes(height):
    subject = subject_of("patient", **AMORTISED)
    chance, judge, operations, live = random.Random(height), subject.judge(height), [], {}
    allocator, told = Patient(height), {}
    for id in range(600):
        if chance.random() < len(live) / (4 * height + 1):
            operations.append(Release(gone := chance.choice(list(live))))
            assert allocator.release(gone) == {}
            del live[gone], told[gone]
        else:
            operations.append(Request(id, level := chance.randint(0, height)))
            if (answer := allocator.request(id, level)) is not None:
                live[id] = level
                assert all(code[0] == live[r] and code != told.get(r) for r, code in answer.items())
                told |= answer
        assert allocator.assignment == told
    assert not any(map(judge.judge, subject.steps(height, operations)))


def test_one_request_may_move_thousands_of_codes():
    allocator = Patient(12)
    for id in range(4096):
        allocator.request(id, 0)
    for id in range(2048):
        allocator.release(id)
    assert len(allocator.request("half", 11)) == 2049


def test_old_holes_are_not_remembered_for_ever():
    allocator = Patient(4)
    for _ in range(200):
        for level in (0, 1, 3):
            ids = range(16 >> level)
            assert all(allocator.request(id, level) for id in ids)
            assert not any(map(allocator.release, ids))
    assert sum(map(len, allocator.state._heaps)) <= 31


def gathers_and_fails(s, r):
    if s.level(r) < 2:
        return patient.request(s, r)
    patient.gather(s, 2)
    raise ZeroDivisionError


def test_an_operation_that_fails_changes_nothing():
    allocator = Allocator(3, replace(PATIENT, request=gathers_and_fails))
    for id in "abcd":
        allocator.request(id, 1)
    allocator.release("a"), allocator.release("c")
    before = allocator.assignment, allocator.state.slots()
    with pytest.raises(ZeroDivisionError):
        allocator.request("e", 2)
    assert (allocator.assignment, allocator.state.slots()) == before
    assert allocator.request("e", 1) == {"e": (1, 0)}


def test_rules_that_never_end_are_stopped():
    def endless(s, _):
        while True:
            s.note(Case.SETTLE)

    with pytest.raises(Undefined, match="has not ended"):
        Allocator(2, replace(PATIENT, request=endless)).request("a", 0)


def test_the_tree_can_be_read_but_not_changed():
    allocator = Patient(2)
    tree = allocator.tree
    allocator.request("a", 1)
    assert tree.node == {"a": (2, 0)}
    tree.move({"a": (1, 1)})
    with pytest.raises(InvalidOperation, match="can only be read"):
        allocator.request("b", 1)
    assert allocator.request("b", 1) == {"b": (1, 1)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.fits(4), "no level 4"),
        (lambda s: s.tank_over(2), "no tank covers"),
        (lambda s: s.guest(1), "has no tank"),
        (lambda s: s.first_slot(0), "has no slot"),
        (lambda s: s.is_hole(1, 2), "no slot of index 2"),
        (lambda s: s.occupant(1, 1), "is a hole"),
        (lambda s: s.fill(2, "small"), "no hole to fill"),
        (lambda s: s.fill(1, "large"), "level 2 is put on level 1"),
        (lambda s: s.fill(1, "small"), "cover a level twice"),
        (lambda s: s.fill(1, "a"), "second node"),
        (lambda s: s.vacate("small"), "holds no node"),
        (lambda s: s.cut(2, 0), "does not have the next slot"),
        (lambda s: s.cut(1, 0), "is no hole"),
        (lambda s: s.drop_last(2), "is no hole"),
        (lambda s: s.prepend_hole(2), "no room"),
    ],
)
def test_a_call_outside_its_precondition_is_refused(call, message):
    s = LibraryTiling(3)
    s.wanted |= {"a": 1, "guest": 0, "small": 0, "large": 2}
    s.lay_out([0, 2, 1, 0], {"a": (1, 0), "guest": (2, 1)})
    with pytest.raises(Undefined, match=message):
        call(s)


@pytest.mark.parametrize(
    ("name", "codes", "message"),
    [
        ("sorted", [(1, 0, 1), (0, 2, 0)], "to the left of the lower"),
        ("covered-once", [(1, 0, 0), (2, 1, 0)], "both cover level 0"),
        ("covered-once", [(2, 0, 1), (2, 1, 1)], "both cover level 1"),
    ],
)
def test_the_invariant_can_fail(name, codes, message):
    assert message in PROPERTIES[name].check(Assignment.of(3, codes), Rules()).message


def test_a_lap_of_the_dear_cycle_costs_more_than_5_a_request(benchmark):
    costs = [benchmark("patient.py")["dear_lap"](height) for height in (10, 20, 30, 64)]
    assert 5 < costs[2] < costs[3] < 6
    assert " | ".join(f"{cost:.2f}" for cost in costs) in PAGE


@pytest.mark.parametrize(("load", "most"), [(0.5, 0.08), (0.9, 0.32)])
def test_it_moves_little_on_random_traffic_and_best_fit_moves_less(benchmark, load, most):
    script = benchmark("frugal.py")
    operations = script["traffic"](load, 20_000)
    ours, baseline = (sum(script["moves"](name, operations)) for name in ("patient", "best fit"))
    assert 0 < baseline < ours <= most * len(operations)


def test_the_baseline_is_a_sound_allocator(benchmark):
    allocator = benchmark("best_fit.py")["BestFit"](9)
    for id, level in benchmark("frugal.py")["traffic"](0.9, 2000):
        assert (
            allocator.release(id) if level is None else allocator.request(id, level)
        ) is not None
        codes = [(level, index, level) for level, index in allocator.assignment.values()]
        assert not PROPERTIES["legal"].check(Assignment.of(9, codes), Rules())


def test_the_page_shows_what_it_does():
    script = runpy.run_path(str(ROOT / "docs/draw_patient.py"))
    for name, example in script["EXAMPLES"].items():
        assert f"(patient-{name}.svg)" in PAGE
        assert (ROOT / f"docs/patient-{name}.svg").read_text() == script["picture"](example)
    result = doctest.testfile(str(ROOT / "docs/patient.md"), module_relative=False)
    assert result.attempted and not result.failed
