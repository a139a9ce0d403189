import json
import random
from collections import defaultdict
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import pytest

from ovsf_checks import assert_valid
from ovsf_checks.bounds.game import check_adversary, check_algorithm, classes, decision, plays
from ovsf_checks.bounds.game.check_adversary import Refutation
from ovsf_checks.bounds.game.solve import Solution
from ovsf_checks.bounds.game.symmetry import class_of, in_its_class
from ovsf_checks.run.results import Verdict
from ovsf_specs import Ledger
from ovsf_specs.game import (
    ANY,
    FREE,
    Costs,
    Position,
    canonical,
    choices,
    codes,
    demanded,
    empty,
    free_nodes,
    marked,
)
from support import ovsf, ovsf_json, violated

FRONTIERS = [
    [[1, 0]],
    [[1, 0]],
    [[1, 1], [2, 0]],
    [[1, 2], [2, 1], [3, 0]],
    [[1, 4], [2, 1], [5, 0]],
]


@cache
def layouts(height):
    halves = product(layouts(height - 1), repeat=2) if height else [(FREE, "")]
    return [left + right for left, right in halves] + [str(height) * 2**height]


def levels(nodes):
    return tuple(sorted(level for level, _ in nodes))


def brute_force(height, costs):
    """The game on sets of nodes, with no symmetry and no lifting."""
    left = {frozenset(codes(layout)) for layout in layouts(height)}
    while True:
        alike = defaultdict(list)
        for nodes in left:
            alike[levels(nodes)].append(nodes)

        def answered(nodes, new, most, alike=alike):
            return any(len(after - nodes) <= most for after in alike[levels([*nodes, *new])])

        kept = {
            nodes
            for nodes in left
            if all(answered(nodes - {node}, [], costs.release) for node in nodes)
            and all(
                answered(nodes, [(level, None)], costs.request)
                for level in range(height + 1)
                if sum(2**other for other in (*levels(nodes), level)) <= 2**height
            )
        }
        if kept == left:
            return frozenset() in left
        left = kept


@pytest.mark.parametrize("height", range(5))
def test_the_frontier(height):
    report, strategies = decision.frontier(height)
    assert report.verdict is Verdict.HOLDS
    assert report.data["frontier"] == FRONTIERS[height]
    winners = [strategy["winner"] for strategy in strategies]
    assert winners == ["adversary", "algorithm"] * len(FRONTIERS[height])


@pytest.mark.parametrize("height", range(4))
def test_every_pair_agrees_with_brute_force(height):
    for costs in map(Costs._make, product([0, 1, 2, 3, ANY], [0, 1, 2, ANY])):
        expected = Verdict.HOLDS if brute_force(height, costs) else Verdict.VIOLATED
        assert decision.decide(height, costs)[0].verdict is expected, costs


def test_the_solver_and_the_rules_have_the_same_classes():
    assert [classes.class_count(height) for height in range(1, 6)] == [4, 11, 67, 2279, 2598061]
    number = classes.classes(3).number
    pairs = {(canonical(layout), number(layout)) for layout in layouts(3)}
    assert len(pairs) == len(dict(pairs)) == len({n for _, n in pairs}) == 67


def test_lifting_and_putting_down_makes_every_change_within_the_cost():
    for layout in random.Random(0).sample(layouts(3), 25):
        before = set(codes(layout))
        found, stack = set(), [demanded(layout, 0, Costs(3, 0))]
        while stack:
            position = stack.pop()
            if position.answered:
                found.add(position.layout)
            else:
                stack += choices(position)
        wanted = levels([*before, (0, None)])
        alike = (other for other in layouts(3) if levels(codes(other)) == wanted)
        assert found == {other for other in alike if len(set(codes(other)) - before) <= 3}


@pytest.mark.slow
def test_no_algorithm_keeps_2_and_1_at_height_5():
    report, _ = decision.decide(5, Costs(2, 1))
    *earlier, last = violated(report).counterexample.steps
    assert last.cost > 2
    assert all(step.cost <= (1 if step.operation.level is None else 2) for step in earlier)


@pytest.mark.slow
def test_a_strategy_is_an_allocator_that_passes_validate():
    solution = Solution(4, Costs(2, 1))

    class Player:
        def __init__(self, height):
            self.layout, self.ledger = empty(height), Ledger(height)

        def request(self, id, level):
            return self.answer(level, id)

        def release(self, id):
            return self.answer(self.ledger.held[id][:2], None)

        def answer(self, demand, id):
            after = solution.answer(self.layout, demand)
            step = plays.step(self.ledger, (demand, after), id)
            self.ledger.apply(step)
            self.layout = after or self.layout
            return step.placed if after else None

    assert_valid(Player, 4, "full", max_cost=2, budget=1.5)


def first_fit(layout, demand):
    if not isinstance(demand, int):
        return marked(layout, demand, FREE)
    return next((marked(layout, node, str(demand)) for node in free_nodes(layout, demand)), None)


@pytest.mark.parametrize(
    ("costs", "answer", "fault"),
    [
        (Costs(2, 0), Solution(3, Costs(3, 0)).answer, "cost"),
        (Costs(1, 1), Solution(3, Costs(1, 2)).answer, "cost"),
        (Costs(9, 9), first_fit, "bandwidth"),
        (Costs(9, 9), lambda layout, _: layout, "served"),
        (Costs(9, 9), lambda *_: "00......", "served"),
    ],
)
def test_a_faulty_algorithm_fails_its_check(costs, answer, fault):
    assert f"violates {fault}" in check_algorithm.check_algorithm(3, costs, answer)


def test_a_faulty_adversary_fails_its_check(monkeypatch):
    def undo(layout):
        return next(codes(layout), 0)

    def overfill(_):
        return 0

    def release_nothing(_):
        return 0, 0

    assert "for ever" in Refutation(2, Costs(1, 0), undo).check()
    assert "not allowed" in Refutation(2, Costs(1, 0), overfill).check()
    assert "not allowed" in Refutation(2, Costs(1, 0), release_nothing).check()
    sound = Solution(3, Costs(2, 0)).demand
    assert Refutation(3, Costs(2, 0), sound).check() is None
    assert Refutation(3, Costs(3, 0), sound).check()
    monkeypatch.setattr(check_adversary, "MAX_POSITIONS", 5)
    assert "over 5 positions" in Refutation(3, Costs(2, 0), sound).check()


@pytest.mark.parametrize("error", [-1, 1])
def test_a_wrong_solver_gives_no_verdict(monkeypatch, error):
    def solved(height, costs):
        truth = Solution(height, Costs(costs.request + error, costs.release))
        return SimpleNamespace(
            height=height, costs=costs, won=truth.won, answer=truth.answer, demand=truth.demand
        )

    monkeypatch.setattr(decision, "Solution", solved)
    report, strategies = decision.decide(3, Costs(3 if error < 0 else 2, 0))
    assert (report.verdict, strategies) == (Verdict.INCONCLUSIVE, [])
    report, _ = decision.frontier(3)
    assert (report.verdict, report.data["frontier"]) == (Verdict.INCONCLUSIVE, None)


def test_a_check_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(check_algorithm, "MAX_CLASSES", 10)
    report, (strategy,) = decision.decide(3, Costs(2, 1))
    assert "the first 10 classes" in report.checks[0].bound
    assert "solver alone" in report.checks[0].bound
    assert not strategy["closed"]


def test_a_no_comes_with_a_play_and_the_whole_strategy():
    bounds = "--height 3 --max-request-cost 1 --max-release-cost 1"
    files = "--trace t.csv --html p.html --junit j.xml --strategy s.json"
    assert "At the end:" in ovsf("game", bounds, files, status=1).stdout
    assert "The adversary beats (1, 1)" in Path("p.html").read_text()
    assert "<failure" in Path("j.xml").read_text()
    ovsf("validate --height 3 --profile full --log t.csv")
    ovsf("validate --height 3 --profile full --log t.csv --max-cost 1", status=1)
    (strategy,) = json.loads(Path("s.json").read_text())["strategies"]
    demands = {k: d if isinstance(d, int) else tuple(d) for k, d in strategy["demands"].items()}
    refutation = Refutation(3, Costs(*strategy["costs"]), demands.get)
    assert refutation.check() is None
    assert refutation.lasts[Position(empty(3))] == 6


def test_the_command_with_no_bound_one_bound_and_too_tall_a_tree():
    assert ovsf_json("game --height 2")["frontier"] == FRONTIERS[2]
    (check,) = ovsf_json("game --height 3 --max-release-cost 0")["checks"]
    assert "a strategy for (3, 0)" in check["bound"]
    assert "from 0 to 5, not 6" in ovsf("game --height 6", status=2).stderr


def test_the_fast_name_of_a_class_is_that_of_the_rules():
    for layout in (*layouts(0), *layouts(3)):
        assert class_of(layout) == canonical(layout)
        assert in_its_class(Position(layout, "0", 2)) == Position(layout, "0", 2).canonical()
