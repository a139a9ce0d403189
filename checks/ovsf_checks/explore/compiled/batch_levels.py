"""The shapes of a batch of states, a lane each, as the specs' level-wise statements read them."""

from typing import Annotated

from ovsf_checks.lang.llvm.machine import Lanes
from ovsf_specs.levelwise import Levelwise, Statement, Test, idle_from_below

LEVELS = 16

LaneColumn = Annotated[list[Lanes], LEVELS]
WordColumn = Annotated[list[int], LEVELS]


class Columns:
    """The parts of a `Shape` between two operations."""

    first: LaneColumn
    count: LaneColumn
    tail: WordColumn
    spare: int
    occupied: int


class KernelReading(Levelwise):
    height: int
    keeps_tanks: bool
    shape: Columns
    idles: WordColumn

    def count_idle(self) -> None:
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
        return self.shape.spare >> level & 1 == 1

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
        return index >> min(max(above - level, 0), LEVELS - 1)

    def size(self, level: int) -> int:
        return 1 << max(level, 0)

    def idle(self, level: int) -> int:
        return self.idles[level]

    def bit(self, level: int) -> bool:
        return self.free() & self.size(level) != 0


def _of_none(s: Levelwise, statement: Statement) -> bool:
    return statement(s)


def _of_each(s: Levelwise, statement: Statement) -> bool:
    return s.lowest(lambda i: not statement(s, i), 0) > s.height


def _of_pairs(s: Levelwise, statement: Statement) -> bool:
    return _of_each(s, lambda s, i: _of_each(s, lambda s, j: statement(s, i, j)))


def _of_triples(s: Levelwise, statement: Statement) -> bool:
    return _of_each(s, lambda s, i: _of_pairs(s, lambda s, j, k: statement(s, i, j, k)))


FOR_ALL = _of_none, _of_each, _of_pairs, _of_triples
"""By the number of levels that a statement speaks of: whether it is true of all of them."""
