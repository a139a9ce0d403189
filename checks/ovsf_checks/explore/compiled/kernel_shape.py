"""The kernel's primitives: a set is a word, and a count or an index has a lane for each state.

A request is its number among those that the step has met, of which the operation's own is first.
All others are still where they were `before`.
"""

from typing import Annotated

from ovsf_checks.explore.compiled.batch_levels import KernelReading, LaneColumn, WordColumn
from ovsf_checks.explore.compiled.counting import MAX_HEIGHT
from ovsf_checks.lang.llvm.machine import Halt, Lanes, highest_bit, lowest_bit
from ovsf_model.interface import MAX_CALLS, NONE, Case, Request
from ovsf_model.primitives import Column
from ovsf_model.shape import Shape

OWN = 0
_REQUESTS = (1 << MAX_HEIGHT) + 8


class Nodes:
    """For each request, a node, or the level `NONE`."""

    level: Annotated[dict[Request, int], _REQUESTS]
    index: Annotated[dict[Request, Lanes], _REQUESTS]

    def set(self, request: Request, level: int, index: int) -> None:
        self.level[request], self.index[request] = level, index

    def has(self, request: Request, level: int, index: int) -> bool:
        return self.level[request] == level and self.index[request] == index


def require(condition: bool) -> None:
    if not condition:
        raise Halt


class KernelShape(Shape[int]):
    height: int
    first: LaneColumn
    count: LaneColumn
    tail: WordColumn
    spare: int
    occupied: int
    hole: int
    empty_tanks: bool

    before: KernelReading
    met: int
    wanted: Annotated[dict[Request, int], _REQUESTS]
    origin: Nodes
    now: Nodes
    calls: int
    cases: int
    alike: Lanes
    """The step would have been the same with the own request on any later node before this one.

    Only `take` and `node_index` let the text learn anything of that request's index.
    """

    def begin(self, wanted: int, level: int, index: int, alike: int) -> None:
        """Start a step, whose own request is on the given node."""
        shape = self.before.shape
        for j in range(self.height + 1):
            self.first[j], self.count[j], self.tail[j] = (
                shape.first[j],
                shape.count[j],
                shape.tail[j],
            )
        self.spare, self.occupied, self.hole = shape.spare, shape.occupied, NONE
        self.met, self.calls, self.cases, self.alike = 1, 0, 0, alike
        self.wanted[OWN] = wanted
        self.origin.set(OWN, level, index)
        self.now.set(OWN, level, index)

    def only(self, level: int) -> int:
        return 1 << level

    def only_if(self, level: int, condition: bool) -> int:
        return condition << level

    def span(self, low: int, stop: int) -> int:
        return (1 << stop) - (1 << low)

    def has(self, levels: int, level: int) -> bool:
        return levels >> level & 1 == 1

    def lowest(self, levels: int, start: int) -> int:
        return lowest_bit((levels | 2 << self.height) & -1 << start)

    def highest(self, levels: int, stop: int) -> int:
        return highest_bit(levels & (1 << stop) - 1)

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
            vacated |= self.origin.has(request, level, index)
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
        tail = self.before.tail(level)
        return tail if tail != level and index == self.before.end(level) - 1 else level

    def _single_out(self, level: int, index: int) -> None:
        """The text has named this node, so its request may fare unlike its neighbours."""
        own = self.origin.index[OWN]
        if level == self.origin.level[OWN] and index >= own:
            self.alike = min(self.alike, max(index, own + 1))
