"""The terms in which a property is stated level by level, and so can be proved for every height.

A level-wise statement is a plain function of a `Levelwise` and of up to three levels. It claims
to be true of all levels of the tree. The prover runs it on unknowns, the kernel on machine words,
and `failing_levels` on an assignment.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from inspect import signature
from itertools import product

from ovsf_specs.assignment import Assignment

Test = Callable[[int], bool]
Statement = Callable[..., bool]


class Levelwise(ABC):
    """An assignment whose nodes are neighbours on each level, with only the last one partial."""

    height: int
    keeps_tanks: bool

    @abstractmethod
    def first(self, level: int) -> int:
        """The index of the first assigned node, or `end` if there is none."""

    @abstractmethod
    def count(self, level: int) -> int:
        """How many nodes are assigned."""

    @abstractmethod
    def end(self, level: int) -> int:
        """The index after the last dead node."""

    @abstractmethod
    def tail(self, level: int) -> int:
        """The level of the request on the last assigned node, or its own if it has none."""

    @abstractmethod
    def spare(self, level: int) -> bool:
        """Whether the level is locally rich. Of the root: whether the tree is empty."""

    @abstractmethod
    def lowest(self, test: Test, start: int) -> int:
        """The lowest level from `start` up that passes the test, or `height + 1`."""

    @abstractmethod
    def highest(self, test: Test, start: int) -> int:
        """The highest level from `start` down that passes the test, or -1."""

    @abstractmethod
    def ancestor(self, level: int, index: int, above: int) -> int:
        """The index of a node's ancestor on the level `above`."""

    @abstractmethod
    def size(self, level: int) -> int:
        """How many leaves a node has."""

    @abstractmethod
    def idle(self, level: int) -> int:
        """The uncaptured leaves under the level's dead nodes, as `idle_from_below` counts them."""

    @abstractmethod
    def bit(self, level: int) -> bool:
        """Whether `size(level)` is a binary digit of `free()`."""

    def occupied(self, level: int) -> bool:
        return self.count(level) > 0

    def is_tank(self, top: int) -> bool:
        return (top < self.height) & self.spare(top) & self.occupied(top)

    def passable(self, level: int) -> bool:
        """Empty and locally rich: such a level does not keep two tanks apart."""
        return self.spare(level) & (self.count(level) == 0)

    def gap(self, level: int) -> int:
        """The nearest level above that is not passable."""
        return self.lowest(lambda k: not self.passable(k), level + 1)

    def assigned(self, level: int, index: int) -> bool:
        return (self.first(level) <= index) & (index < self.first(level) + self.count(level))

    def exists(self, level: int, index: int) -> bool:
        """Whether the tree has this node. The index must not be negative."""
        return self.ancestor(level, index, self.height) == 0

    def rich(self, level: int) -> bool:
        """Whether the node after the last dead one is free. No level outside the tree is rich."""
        inside = (level >= 0) & (level <= self.height)
        end = self.end(level)
        blocker = self.lowest(lambda k: self.assigned(k, self.ancestor(level, end, k)), level + 1)
        return inside & self.exists(level, end) & (blocker > self.height)

    def asked(self, level: int) -> bool:
        """Whether some request asked for this level."""
        whole = self.count(level) - (1 if self.tail(level) < level else 0)
        holder = self.lowest(lambda k: self.tail(k) == level, level + 1)
        return (whole > 0) | (holder <= self.height)

    def free(self) -> int:
        """The bandwidth that no request asked for."""
        return room(self, self.height)


def room(s: Levelwise, level: int) -> int:
    """The idle leaves, and those of the last dead node's free sibling."""
    return s.idle(level) + (s.size(level) if s.spare(level) else 0)


def idle_from_below(s: Levelwise, level: int) -> int:
    """Count the uncaptured leaves under a level's dead nodes, from those of the level below.

    In a legal, compact assignment, only the level's tail can leave further leaves uncaptured.
    """
    return room(s, level - 1) + s.size(level) - s.size(s.tail(level)) if level > 0 else 0


def is_shape(s: Levelwise, j: int) -> bool:
    """What makes the numbers of a level describe nodes at all."""
    return s.count(j) >= 0 and 0 <= s.tail(j) <= j and (s.occupied(j) or s.tail(j) == j)


class Reading(Levelwise):
    """`Levelwise` of a known assignment. A level outside the tree is empty."""

    def __init__(self, a: Assignment, keeps_tanks: bool = True) -> None:
        self.height, self.keeps_tanks = a.height, keeps_tanks
        self._rows = {j: row for j, row in enumerate(a.rows) if row}
        self._ends = dict(enumerate(a.ends))
        self._idle: dict[int, int] = {}

    def first(self, level: int) -> int:
        return self._rows[level][0].start if level in self._rows else self.end(level)

    def count(self, level: int) -> int:
        return self._rows[level][-1].stop - self.first(level) if level in self._rows else 0

    def end(self, level: int) -> int:
        return self._ends.get(level, 0)

    def tail(self, level: int) -> int:
        return self._rows[level][-1].wanted if level in self._rows else level

    def spare(self, level: int) -> bool:
        return not self._rows if level == self.height else self.end(level) % 2 == 1

    def lowest(self, test: Test, start: int) -> int:
        return next(filter(test, range(max(start, 0), self.height + 1)), self.height + 1)

    def highest(self, test: Test, start: int) -> int:
        return next(filter(test, range(min(start, self.height), -1, -1)), -1)

    def ancestor(self, level: int, index: int, above: int) -> int:
        return index >> max(above - level, 0)

    def size(self, level: int) -> int:
        return 1 << max(level, 0)

    def idle(self, level: int) -> int:
        if level not in self._idle:
            self._idle[level] = idle_from_below(self, level)
        return self._idle[level]

    def bit(self, level: int) -> bool:
        return self.free() & self.size(level) != 0


def readable(a: Assignment) -> bool:
    """Whether a `Reading` describes the assignment."""
    for row in a.rows:
        partial = [run for run in row if run.wanted != run.level]
        if partial and (partial != row[-1:] or row[-1].stop - row[-1].start > 1):
            return False
        if len(row) > 1 + len(partial) or (len(row) == 2 and row[0].stop != row[1].start):
            return False
    return True


def arity(statement: Callable[..., object]) -> int:
    """How many levels it speaks of."""
    parameters = signature(statement).parameters.values()
    return sum(parameter.default is parameter.empty for parameter in parameters) - 1


def failing_levels(statement: Statement, s: Levelwise) -> tuple[int, ...] | None:
    """The first levels of which it is false, if any."""
    choices = product(range(s.height + 1), repeat=arity(statement))
    return next((levels for levels in choices if not statement(s, *levels)), None)
