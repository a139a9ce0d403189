"""Decides the game, by striking out the classes that the adversary wins from until none is left.

The root plays no part. Its request fits only in the empty tree, costs 1 there, and its release
leaves the empty tree again.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ovsf_checks.bounds.game.classes import ClassSet, ClassSets, class_count, count, minus, union
from ovsf_checks.bounds.game.symmetry import class_of
from ovsf_checks.runtime import progress
from ovsf_specs.game import (
    FREE,
    Costs,
    Demand,
    Layout,
    codes,
    demanded,
    empty,
    fits,
    free_nodes,
    marked,
)


def _hand(new: str, lifted: str) -> str:
    """The marks of the codes that are to be put down: the new one, if any, and the lifted."""
    return "".join(sorted(new + lifted))


class Reach:
    """The positions from which an algorithm can end its answer in the set `goal`."""

    def __init__(self, sets: ClassSets, height: int, goal: ClassSet) -> None:
        self._sets, self._height = sets, height
        self._placing = {"": goal}
        self._lifting: dict[tuple[str, str, int], ClassSet] = {}

    def placing(self, hand: str) -> ClassSet:
        """The classes in which the hand can be put down."""
        if hand not in self._placing:
            self._placing[hand] = self._sets.without(self.placing(hand[:-1]), int(hand[-1]))
        return self._placing[hand]

    def lifting(self, new: str, lifted: str, lifts: int) -> ClassSet:
        """The classes in which `new` and `lifted` can be put down, after up to `lifts` lifts."""
        key = new, lifted, lifts
        if key not in self._lifting:
            rows = self.placing(_hand(new, lifted))
            if lifts and any(rows):
                levels = self._liftable(lifted)
                further = {n: self.lifting(new, f"{lifted}{n}", lifts - 1) for n in levels}
                rows = union(rows, self._sets.with_one(further))
            self._lifting[key] = rows
        return self._lifting[key]

    def walk(self, layout: Layout, new: str, lifts: int) -> Layout:
        """Find the layout in the goal that an answer leads to, where `lifting` says it can."""
        lifted = ""
        while not self._sets.has(self.placing(_hand(new, lifted)), layout):
            lifts -= 1
            layout, lifted = next(self._good_lifts(layout, new, lifted, lifts))
        hand = _hand(new, lifted)
        while hand:
            hand, mark = hand[:-1], hand[-1]
            options = (marked(layout, node, mark) for node in free_nodes(layout, int(mark)))
            good = (option for option in options if self._sets.has(self.placing(hand), option))
            layout = max(good, key=class_of)
        return layout

    def _good_lifts(
        self, layout: Layout, new: str, lifted: str, lifts: int
    ) -> Iterator[tuple[Layout, str]]:
        """Each way to lift one more code and still reach the goal: the layout and all lifted."""
        for level, index in codes(layout):
            if level in self._liftable(lifted):
                after, more = marked(layout, (level, index), FREE), f"{lifted}{level}"
                if self._sets.has(self.lifting(new, more, lifts), after):
                    yield after, more

    def _liftable(self, lifted: str) -> range:
        """The levels to lift from next. They only go down, so each hand comes about in one way."""
        return range(int(lifted[-1]) + 1 if lifted else self._height)


class _Round(NamedTuple):
    """What an algorithm can do if it has to stay among the classes left by the round before."""

    serves: list[ClassSet]
    """For each level, where it can answer the request."""
    recovers: ClassSet
    """Where it can go on from, once a release has left it there."""
    left: ClassSet
    """The classes that this round does not strike out."""


class Solution:
    """Who wins from the empty tree, and how."""

    def __init__(self, height: int, costs: Costs) -> None:
        self.height, self.costs = height, costs
        self.won = costs.request > 0
        """Whether an algorithm keeps the costs."""
        self._rounds: list[_Round] = []
        if self.won and height:
            self._sets = ClassSets(height)
            self._solve()

    def _solve(self) -> None:
        before, left = None, self._sets.everything
        while self.won and left != before:
            self._rounds.append(self._round(left))
            before, left = left, self._rounds[-1].left
            self.won = self._sets.has(left, empty(self.height))

    def _round(self, left: ClassSet) -> _Round:
        """Strike out the classes in which some demand has no answer that stays among `left`."""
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
        """The winning adversary's demand: one whose answers were all struck out earlier."""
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
