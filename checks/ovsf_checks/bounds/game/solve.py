"""Decides the game, by striking out the classes that the adversary wins from until none is left.

The root plays no part. Its request fits only in the empty tree, costs 1 there, and its release
leaves the empty tree again.
"""

from typing import NamedTuple

from ovsf_checks.bounds.game.classes import Rows, Sets, class_count, count, minus, union
from ovsf_checks.runtime import progress
from ovsf_specs.game import (
    FREE,
    Costs,
    Demand,
    Layout,
    canonical,
    codes,
    demanded,
    empty,
    fits,
    free_nodes,
    marked,
)


class Reach:
    """The positions from which an algorithm can end its answer in the set `goal`."""

    def __init__(self, sets: Sets, height: int, goal: Rows) -> None:
        self._sets, self._height = sets, height
        self._placing = {"": goal}
        self._lifting: dict[tuple[str, str, int], Rows] = {}

    def placing(self, hand: str) -> Rows:
        """The classes in which the hand can be put down."""
        if hand not in self._placing:
            self._placing[hand] = self._sets.without(self.placing(hand[:-1]), int(hand[-1]))
        return self._placing[hand]

    def lifting(self, new: str, lifted: str, lifts: int) -> Rows:
        """The same for the new code and the lifted ones, after at most `lifts` more are lifted."""
        key = new, lifted, lifts
        if key not in self._lifting:
            rows = self.placing("".join(sorted(new + lifted)))
            if lifts and any(rows):
                levels = self._next(lifted)
                further = {n: self.lifting(new, f"{lifted}{n}", lifts - 1) for n in levels}
                rows = union(rows, self._sets.with_one(further))
            self._lifting[key] = rows
        return self._lifting[key]

    def walk(self, layout: Layout, new: str, lifts: int) -> Layout:
        """One way into the goal, from a layout of `lifting(new, "", lifts)`."""
        has, lifted = self._sets.has, ""
        while not has(self.placing(hand := "".join(sorted(new + lifted))), layout):
            lifts -= 1
            nodes = (node for node in codes(layout) if node[0] in self._next(lifted))
            ways = [(marked(layout, node, FREE), f"{lifted}{node[0]}") for node in nodes]
            layout, lifted = next(w for w in ways if has(self.lifting(new, w[1], lifts), w[0]))
        while hand:
            hand, mark = hand[:-1], hand[-1]
            options = (marked(layout, node, mark) for node in free_nodes(layout, int(mark)))
            layout = max((o for o in options if has(self.placing(hand), o)), key=canonical)
        return layout

    def _next(self, lifted: str) -> range:
        """Codes are lifted from the top level down, so that each hand comes about in one way."""
        return range(int(lifted[-1]) + 1 if lifted else self._height)


class _Round(NamedTuple):
    """What an algorithm can do if it has to stay among the classes left by the round before."""

    serves: list[Rows]
    """For each level, where it can answer the request."""
    recovers: Rows
    """Where it can go on from, once a release has left it there."""
    left: Rows


class Solution:
    """Who wins from the empty tree, and how."""

    def __init__(self, height: int, costs: Costs) -> None:
        self.height, self.costs = height, costs
        self.won = costs.request > 0
        """Whether an algorithm keeps the costs."""
        self._rounds: list[_Round] = []
        if self.won and height:
            self._sets = Sets(height)
            self._solve()

    def _solve(self) -> None:
        before, left = None, self._sets.everything
        while self.won and left != before:
            self._rounds.append(self._round(left))
            before, left = left, self._rounds[-1].left
            self.won = self._sets.has(left, empty(self.height))

    def _round(self, left: Rows) -> _Round:
        sets, levels = self._sets, range(self.height)
        self._reach = reach = Reach(sets, self.height, left)
        status = (
            f"solving {self.costs}: round {len(self._rounds) + 1}, "
            f"{count(left) + 1:,} of {class_count(self.height):,} classes left"
        )
        serves = []
        for level in levels:
            progress.show(status, level, self.height + 1)
            serves.append(reach.lifting(str(level), "", self.costs.request - 1))
        progress.show(status, self.height, self.height + 1)
        recovers = reach.lifting("", "", self.costs.release)
        for level in levels:
            left = minus(left, minus(sets.with_room(level), serves[level]))
        stranded = minus(sets.everything, recovers)
        return _Round(serves, recovers, minus(left, sets.with_one(dict.fromkeys(levels, stranded))))

    def demand(self, layout: Layout) -> Demand:
        """The adversary's strategy, if it wins: every answer is struck out in an earlier round."""
        if not self._rounds:
            return 0
        has = self._sets.has
        serves, recovers, _ = next(r for r in self._rounds if not has(r.left, layout))
        for level in reversed(range(self.height)):
            if fits(layout, level) and not has(serves[level], layout):
                return level
        return next(node for node in codes(layout) if not has(recovers, marked(layout, node, FREE)))

    def answer(self, layout: Layout, demand: Demand) -> Layout | None:
        """The algorithm's strategy, if it wins: the next layout, or None for a refusal."""
        if isinstance(demand, int) and not fits(layout, demand):
            return None
        if demand == self.height:
            return str(demand) * len(layout)
        layout, new, lifts = demanded(layout, demand, self.costs)
        return self._reach.walk(layout, new, lifts) if self.height else layout
