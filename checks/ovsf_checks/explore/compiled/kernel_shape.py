"""The model's shape as the kernel runs it: the primitives of `Shape`, on machine words and lanes.

A set of levels is a word with a bit for each. A count or an index has a lane for each state of a
batch. Requests have no names here: they are numbered in the order in which a step meets them, and
all that it has not met are still where they were `before`.
"""

from typing import Annotated

from ovsf_checks.explore.compiled.batch_levels import BatchLevels, LaneColumn, WordColumn
from ovsf_checks.explore.compiled.counting import MAX_SWEPT_HEIGHT
from ovsf_checks.lang.llvm.machine import Halt, Lanes, highest_bit, lowest_bit
from ovsf_model.interface import MAX_CALLS, NONE, Case, Request
from ovsf_model.primitives import Column
from ovsf_model.shape import Shape

OWN = 0
"""The request that the operation makes or releases."""

_MAX_MET = (1 << MAX_SWEPT_HEIGHT) + 8
"""More requests than a step can meet."""


class NodeTable:
    """The node of each request that a step has met. The level `NONE` means that it has none."""

    level: Annotated[dict[Request, int], _MAX_MET]
    index: Annotated[dict[Request, Lanes], _MAX_MET]

    def set(self, request: Request, level: int, index: int) -> None:
        self.level[request], self.index[request] = level, index

    def has(self, request: Request, level: int, index: int) -> bool:
        return self.level[request] == level and self.index[request] == index


def require(condition: bool) -> None:
    """Halt the kernel unless the condition is true."""
    if not condition:
        raise Halt


class KernelShape(Shape[int]):
    """The shape during one step, with a record of what that step has moved."""

    height: int
    first: LaneColumn
    count: LaneColumn
    tail: WordColumn
    spare: int
    occupied: int
    hole: int
    empty_tanks: bool

    before: BatchLevels
    """The shape at the start of the step."""
    met: int
    """How many requests the step has met."""
    wanted: Annotated[dict[Request, int], _MAX_MET]
    origin: NodeTable
    now: NodeTable
    calls: int
    cases: int
    """A bit for each `Case` that the step has noted."""
    alike: Lanes
    """In a release, the first index at which the released node could have made a difference.

    To release any node from this step's up to that one would run just as this step has, so one
    step stands for them all. Only `take` and `node_index` can tell such nodes apart.
    """

    def begin(self, wanted: int, level: int, index: int, alike: int) -> None:
        """Start a step. Its own request asks for the level `wanted`, and is on the given node."""
        shape = self.before.shape
        for j in range(self.height + 1):
            self.first[j] = shape.first[j]
            self.count[j] = shape.count[j]
            self.tail[j] = shape.tail[j]
        self.spare, self.occupied, self.hole = shape.spare, shape.occupied, NONE
        self.met, self.calls, self.cases, self.alike = 1, 0, 0, alike
        self.wanted[OWN] = wanted
        self.origin.set(OWN, level, index)
        self.now.set(OWN, level, index)

    def only(self, level: int) -> int:
        return 1 << level

    def only_if(self, level: int, condition: bool) -> int:
        return self.only(level) if condition else 0

    def span(self, low: int, stop: int) -> int:
        return (1 << stop) - (1 << low)

    def has(self, levels: int, level: int) -> bool:
        return (levels >> level) & 1 == 1

    def lowest(self, levels: int, start: int) -> int:
        with_end = levels | self.only(self.height + 1)
        return lowest_bit(with_end & (-1 << start))

    def highest(self, levels: int, stop: int) -> int:
        return highest_bit(levels & self.span(0, stop))

    def add(self, column: Column, low: int, stop: int, amount: int) -> None:
        for level in range(low, stop):
            column[level] += amount

    def choose(self, condition: bool, then: int, otherwise: int) -> int:
        return then if condition else otherwise

    def level(self, request: Request) -> int:
        return self.wanted[request]

    def node_level(self, request: Request) -> int:
        require(self.now.level[request] != NONE)
        return self.now.level[request]

    def node_index(self, request: Request) -> int:
        index = self.now.index[request]
        self._single_out(self.node_level(request), index)
        return index

    def take(self, level: int, index: int) -> Request:
        self._single_out(level, index)
        vacated = False
        for request in range(self.met):
            if self.now.has(request, level, index):
                self.now.level[request] = NONE
                return request
            if self.origin.has(request, level, index):
                vacated = True
        require(not vacated and self.before.assigned(level, index))
        request = self.met
        self.met += 1
        self.wanted[request], self.now.level[request] = self.wanted_before(level, index), NONE
        self.origin.set(request, level, index)
        return request

    def put(self, request: Request, level: int, index: int) -> None:
        require(self.now.level[request] == NONE and self.calls < MAX_CALLS)
        self.calls += 1
        self.now.set(request, level, index)

    def pass_on(self, holder: Request, request: Request) -> None:
        level = self.node_level(holder)
        self.now.level[holder] = NONE
        self.put(request, level, self.now.index[holder])

    def note(self, case: Case) -> None:
        self.cases |= 1 << case

    def require(self, condition: bool, otherwise: str, one: int, other: int) -> None:
        require(condition)

    def confine(self, condition: bool, otherwise: str) -> None:
        require(condition)

    def wanted_before(self, level: int, index: int) -> int:
        """Return the level that a node's request asked for, as it was before the step."""
        tail = self.before.tail(level)
        return tail if tail != level and index == self.before.end(level) - 1 else level

    def _single_out(self, level: int, index: int) -> None:
        """Note that the algorithm has named this node, so no other can stand for it."""
        own = self.origin.index[OWN]
        if level == self.origin.level[OWN] and index >= own:
            self.alike = min(self.alike, max(index, own + 1))
