"""The library's primitives: a set is an `int`, a column a list, and the holders are dicts."""

from ovsf_model.interface import MAX_CALLS, NONE, Case, Request, Undefined
from ovsf_model.nodes import Node
from ovsf_model.primitives import Column, Inexpressible, Primitives
from ovsf_model.shape import Shape


class LibraryPrimitives(Primitives[int]):
    def __init__(self, height: int) -> None:
        self.height = height
        self.most_calls = MAX_CALLS
        """An operation that makes more assignments than this is taken to loop."""
        self.wanted: dict[Request, int] = {}
        self.node: dict[Request, Node] = {}
        self.holder: dict[Node, Request] = {}
        self._beyond = 2 << height
        self.begin()

    def begin(self) -> None:
        """Start the record of an operation."""
        self.origin: dict[Request, Node | None] = {}
        self.calls = 0
        self.cases: list[Case] = []

    def only(self, level: int) -> int:
        return 1 << level

    def only_if(self, level: int, condition: bool) -> int:
        return condition << level

    def span(self, low: int, stop: int) -> int:
        return (1 << stop) - (1 << low)

    def has(self, levels: int, level: int) -> bool:
        return levels >> level & 1 == 1

    def lowest(self, levels: int, start: int) -> int:
        rest = (levels | self._beyond) >> start
        return start + (rest & -rest).bit_length() - 1

    def highest(self, levels: int, stop: int) -> int:
        return (levels & (1 << stop) - 1).bit_length() - 1

    def add(self, column: Column, low: int, stop: int, amount: int) -> None:
        while low < stop:
            column[low] += amount
            low += 1

    def choose(self, condition: bool, then: int, otherwise: int) -> int:
        return then if condition else otherwise

    def level(self, request: Request) -> int:
        return self.wanted[request]

    def node_level(self, request: Request) -> int:
        if request not in self.node:
            raise Undefined(f"request {request!r} holds no node")
        return self.node[request][0]

    def node_index(self, request: Request) -> int:
        return self.node[request][1]

    def take(self, level: int, index: int) -> Request:
        request = self.holder.pop((level, index))
        self.origin.setdefault(request, self.node.pop(request))
        return request

    def put(self, request: Request, level: int, index: int) -> None:
        if request in self.node:
            raise Undefined(f"request {request!r} is given a second node")
        self.calls += 1
        if self.calls > self.most_calls:
            raise Undefined(f"the operation has not ended after {self.most_calls} assignments")
        self.origin.setdefault(request, None)
        self.node[request] = node = level, index
        self.holder[node] = request

    def pass_on(self, holder: Request, request: Request) -> None:
        level, index = self.node[holder]
        self.take(level, index)
        self.put(request, level, index)

    def note(self, case: Case) -> None:
        self.cases.append(case)

    def require(self, condition: bool, otherwise: str, one: int, other: int) -> None:
        if not condition:
            raise Undefined(otherwise.format(one, other))

    def confine(self, condition: bool, otherwise: str) -> None:
        if not condition:
            raise Inexpressible(otherwise)


class LibraryShape(LibraryPrimitives, Shape[int]):
    """It starts as the empty tree."""

    def __init__(self, height: int, empty_tanks: bool = False) -> None:
        super().__init__(height)
        self.empty_tanks = empty_tanks
        self.first, self.count = [0] * (height + 2), [0] * (height + 2)
        self.tail = list(range(height + 2))
        self.spare, self.occupied, self.hole = 1 << height, 0, NONE
