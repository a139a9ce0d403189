import random
from contextlib import nullcontext
from fractions import Fraction
from itertools import permutations, product
from pathlib import Path

import pytest

import allocators
from ovsf_checks.bounds import adversary, optimal, ratio
from ovsf_checks.bounds.cycles import Edge, cycle_ratio, worst_cycle
from ovsf_checks.bounds.schedule import checked_cost
from ovsf_checks.run.results import Verdict
from ovsf_checks.validate.hosting.targets import PythonClass
from ovsf_specs import Operation, Step
from support import COST_FIVE, FIGURES, ROOT, ovsf, ovsf_json, subject_of, violated


@pytest.mark.slow
@pytest.mark.parametrize(("height", "expected"), list(enumerate([1, 2, 3, 6, 8, 10])))
def test_the_ratio_of_lazy(height, expected):
    """Height 6 takes a minute, and is left to `ovsf verify --full`."""
    report = ratio.ratio(subject_of(), height)
    assert report.verdict is Verdict.HOLDS
    assert (report.data["fraction"], report.data["tight"]) == ([expected, 1], True)
    assert report.data["states"] == FIGURES[height][0]


@pytest.mark.slow
def test_the_cycle_replayed_1000_times_measures_the_same():
    found = ovsf_json("ratio --height 5 --laps 1000 --trace t.jsonl")
    costs = ovsf_json("replay t.jsonl")["costs"][found["way_in"] :]
    requests = Path("t.jsonl").read_text().splitlines()[1 + found["way_in"] :]
    assert len(costs) == 1000 * found["cycle"]
    assert sum(costs) / sum("request" in line for line in requests) == found["ratio"] == 10


def test_the_ratio_can_fail_or_stay_open():
    assert violated(ratio.ratio(subject_of(), 4, max_ratio=7.5)).property == "ratio"
    assert violated(ratio.ratio(subject_of("lazy-node-level"), 3)).property == "served"
    assert ratio.ratio(subject_of(), 4, max_states=50).verdict is Verdict.INCONCLUSIVE


@pytest.mark.parametrize("seed", range(40))
def test_the_worst_cycle_agrees_with_brute_force(seed):
    chance = random.Random(seed)
    pairs = {(0, 1), (1, 0), *chance.sample(list(permutations(range(6), 2)), 14)}
    edges = {p: Edge(*p, chance.randint(0, 9), chance.randint(1, 3)) for p in sorted(pairs)}
    tours = (tour for length in range(2, 7) for tour in permutations(range(6), length))
    cycles = ([edges.get(p) for p in zip(t, t[1:] + t[:1], strict=True)] for t in tours)
    found = worst_cycle(6, list(edges.values()), [edges[0, 1], edges[1, 0]])
    assert cycle_ratio(found) == max(cycle_ratio(cycle) for cycle in cycles if all(cycle))
    assert [edge.target for edge in found] == [edge.source for edge in found[1:] + found[:1]]


def traces(length, done=(), live=()):
    """Every trace at height 2 in which each request fits."""
    if len(done) == length:
        yield done
        return
    for level in range(3):
        if sum(1 << op.level for op in live) + (1 << level) <= 4:
            new = Operation(len(done), level)
            yield from traces(length, (*done, new), (*live, new))
    for op in live:
        yield from traces(length, (*done, Operation(op.id)), tuple(o for o in live if o != op))


def brute_force(operations):
    """Over every legal placement after every operation."""
    levels, best = {}, {frozenset(): 0}
    for id, level in operations:
        levels = {r: lv for r, lv in (levels | {id: level}).items() if lv is not None}
        choices = [[(r, first) for first in range(0, 4, 1 << lv)] for r, lv in levels.items()]
        placements = [
            frozenset(choice)
            for choice in product(*choices)
            if len({first + i for r, first in choice for i in range(1 << levels[r])})
            == sum(1 << lv for lv in levels.values())
        ]
        best = {p: min(cost + len(p - q) for q, cost in best.items()) for p in placements}
    return min(best.values())


# Whichever two leaves are left at the end, one placement of the six cannot have foreseen it.
NEEDS_A_MOVE = [
    *(Operation(id, 0) for id in "abcd"),
    *(Operation("a"), Operation("b"), Operation("x", 1), Operation("x")),
    *(Operation("e", 0), Operation("f", 0), Operation("c"), Operation("e"), Operation("y", 1)),
]


@pytest.mark.slow
def test_the_optimum_agrees_with_brute_force(monkeypatch):
    subject = subject_of()
    with optimal.Solver() as solver:  # one for all, as starting it takes longer than any query
        monkeypatch.setattr(optimal, "Solver", lambda **_: nullcontext(solver))
        for operations in [*(t for n in range(1, 8) for t in traces(n)), NEEDS_A_MOVE]:
            lower, upper, *_ = optimal.optimum(2, list(subject.steps(2, operations)))
            assert lower == upper == brute_force(operations), operations
    assert brute_force(NEEDS_A_MOVE) == 9


def test_past_its_limits_the_optimum_is_a_pair_of_bounds(monkeypatch):
    assert ovsf_json("replay --height 5 --optimal", COST_FIVE)["optimal"] == 6
    closing = [Operation(id) for id in "dfy"]
    rows = (
        f"{op.kind},{op.id},{'' if op.level is None else op.level}\n"
        for op in NEEDS_A_MOVE + closing
    )
    Path("t.csv").write_text("op,id,level\n" + "".join(rows) * 10)
    result = ovsf_json("replay t.csv --height 2 --optimal", status=3)
    assert (result["optimal"], result["optimal_bounds"]) == (None, [80, sum(result["costs"])])
    monkeypatch.setattr(optimal, "MAX_SCHEDULE_QUERY_WORK", 1)
    assert optimal.optimum(2, list(subject_of().steps(2, NEEDS_A_MOVE))).limit


def test_a_wrong_schedule_has_no_cost():
    first = Step(Operation(1, 0), True, {1: (0, 0)})
    moving = [first, Step(Operation(2, 1), True, {2: (1, 0), 1: (0, 2)})]
    assert checked_cost(2, moving, may_move=True) == 3
    assert checked_cost(2, moving) is None
    assert checked_cost(2, [first, Step(Operation(2, 1), True, {2: (1, 0)})]) is None


@pytest.mark.slow
@pytest.mark.parametrize("height", range(3, 11))
def test_the_adversary_forces_the_papers_bound(height):
    leaves = 2**height
    most = 3 * leaves // 4
    bound = Fraction(most + leaves // 2 + height - 2, most + height - 1)
    repacker = PythonClass(f"{ROOT}/examples/repacker.py:Repacker")
    for report in (
        adversary.against_model(subject_of(), height),
        adversary.against_model(subject_of("simple"), height),
        adversary.against_target(repacker, height, 30),
    ):
        assert report.verdict is Verdict.HOLDS
        assert report.data["bound"] == float(bound)
        assert report.data["online"] - report.data["offline"] >= leaves // 2 - 1
        assert Fraction(report.data["online"], report.data["offline"]) >= bound


def test_the_adversary_reports_a_refusal_and_a_missed_bound(monkeypatch):
    refusing = adversary.against_target(PythonClass(allocators.Buddy), 4, 30)
    assert violated(refusing).property == "bandwidth"
    monkeypatch.setattr(adversary, "paper_bound", lambda _: Fraction(9))
    assert violated(adversary.against_model(subject_of(), 4)).property == "lower-bound"


def test_the_adversarys_trace_replays_to_its_cost():
    result = ovsf_json("adversary --height 5 --trace t.csv")
    assert sum(ovsf_json("replay t.csv")["costs"]) == result["online"]
    ovsf("adversary --height 3 --algorithm lazy-empty-tanks", status=1)
