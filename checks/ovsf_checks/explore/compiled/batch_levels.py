"""Lets the level-wise statements read a batch of states, with one state in each lane."""

from typing import Annotated

from ovsf_checks.lang.llvm.machine import Lanes
from ovsf_specs.levelwise import Levelwise, Statement, Test, idle_from_below

ROWS = 16
"""The length of an array with an entry for each level. An index beyond it halts the kernel."""

LaneColumn = Annotated[list[Lanes], ROWS]
WordColumn = Annotated[list[int], ROWS]


class BatchColumns:
    """The fields of a `Shape` between two operations. Only counts and indices differ by lane."""

    first: LaneColumn
    count: LaneColumn
    tail: WordColumn
    spare: int
    occupied: int


class BatchLevels(Levelwise):
    """The terms of `Levelwise`, read off the shapes of a batch."""

    height: int
    keeps_tanks: bool
    shape: BatchColumns
    idles: WordColumn

    def count_idle(self) -> None:
        """Fill in `idle` for every level. Call this whenever the shape has been laid out."""
        for level in range(self.height + 1):
            self.idles[level] = idle_from_below(self, level)

    def first(self, level: int) -> int:
        return self.shape.first[level]

    def count(self, level: int) -> int:
        return self.shape.count[level]

    def end(self, level: int) -> int:
        return self.shape.first[level] + self.shape.count[level]

    def tail(self, level: int) -> int:
        return self.shape.tail[level]

    def spare(self, level: int) -> bool:
        return (self.shape.spare >> level) & 1 == 1

    def lowest(self, test: Test, start: int) -> int:
        for level in range(max(start, 0), self.height + 1):
            if test(level):
                return level
        return self.height + 1

    def highest(self, test: Test, start: int) -> int:
        for level in range(min(start, self.height), -1, -1):
            if test(level):
                return level
        return -1

    def ancestor(self, level: int, index: int, above: int) -> int:
        return index >> min(max(above - level, 0), ROWS - 1)

    def size(self, level: int) -> int:
        return 1 << max(level, 0)

    def idle(self, level: int) -> int:
        return self.idles[level]

    def bit(self, level: int) -> bool:
        return (self.free() & self.size(level)) != 0


def _of_none(s: Levelwise, statement: Statement) -> bool:
    return statement(s)


def _of_each(s: Levelwise, statement: Statement) -> bool:
    return s.lowest(lambda i: not statement(s, i), 0) > s.height


def _of_pairs(s: Levelwise, statement: Statement) -> bool:
    return _of_each(s, lambda s, i: _of_each(s, lambda s, j: statement(s, i, j)))


def _of_triples(s: Levelwise, statement: Statement) -> bool:
    return _of_each(s, lambda s, i: _of_pairs(s, lambda s, j, k: statement(s, i, j, k)))


FOR_ALL = _of_none, _of_each, _of_pairs, _of_triples
"""For a statement about n levels, entry n tells whether it is true of every choice of them."""
