"""The terms in which a property is stated of slots, and so can be proved of PATIENT.

Slots are nodes that lie side by side on each level. Every request holds one. A slot-wise statement
is a plain function of a `Slotwise` and of some levels, and claims to be true of all levels of the
tree. It implies its property's predicate, and may say more: an assignment does not show the holes.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol

from ovsf_specs.assignment import Assignment


class Slotwise(Protocol):
    height: int

    def first(self, level: int) -> int:
        """The index of the level's first slot, or where that would be if it has none."""

    def slots(self, level: int) -> int:
        """How many slots the level has."""

    def holes(self, level: int) -> int:
        """How many of the level's slots nobody holds."""

    def bottom(self, level: int) -> int:
        """The level of the one request that holds a slot of this level but asked for less.

        It is the level itself if there is no such request.
        """

    def is_covered(self, level: int) -> bool:
        """Whether the level lies below some level, and not below that level's bottom."""


class SlotReading:
    """`Slotwise` of a known assignment, whose levels have the given numbers of slots."""

    def __init__(self, a: Assignment, slots: Sequence[int]) -> None:
        self.height, self._slots = a.height, slots
        self._held = Counter(level for level, _, _ in a.codes())
        self._bottoms = {run.level: run.wanted for run in a.runs if run.wanted < run.level}

    def first(self, level: int) -> int:
        leaves_before = sum(self._slots[below] << below for below in range(level))
        return leaves_before >> level

    def slots(self, level: int) -> int:
        return self._slots[level]

    def holes(self, level: int) -> int:
        return self._slots[level] - self._held[level]

    def bottom(self, level: int) -> int:
        return self._bottoms.get(level, level)

    def is_covered(self, level: int) -> bool:
        return any(bottom <= level < top for top, bottom in self._bottoms.items())
