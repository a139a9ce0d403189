"""The prover's primitives: a set is a predicate, a column a function, and a request a token.

Where it is open whether two tokens are the same request, the path forks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ovsf_checks.lang.smt.context import PerLevel
from ovsf_checks.lang.smt.paths import Path
from ovsf_checks.lang.smt.terms import Int, Number, Truth, and_, ite, not_, or_, within
from ovsf_checks.prove.view import View
from ovsf_model import NONE, Case
from ovsf_model.interface import MAX_CALLS

if TYPE_CHECKING:  # the text is typed for known numbers
    Shape = Any
else:
    from ovsf_model.shape import Shape

Place = tuple[Number, Number]


@dataclass(eq=False)
class Token:
    wanted: Number
    origin: Place | None = None
    node: Place | None = None


def same(one: Place | None, other: Place | None) -> Truth:
    if one is None or other is None:
        return False
    return and_(one[0] == other[0], one[1] == other[1])


@dataclass(frozen=True)
class Levels:
    has: Callable[[Number], Truth]

    def __or__(self, other: "Levels") -> "Levels":
        return Levels(lambda j: or_(self.has(j), other.has(j)))

    def __and__(self, other: "Levels") -> "Levels":
        return Levels(lambda j: and_(self.has(j), other.has(j)))

    def __invert__(self) -> "Levels":
        return Levels(lambda j: not_(self.has(j)))


class Column:
    def __init__(self, shape: "UnknownShape", at: PerLevel) -> None:
        self.shape, self.at = shape, at

    def __getitem__(self, level: Number) -> Number:
        return self.at(self.shape.named(level))

    def __setitem__(self, level: Number, value: Number) -> None:
        self.shape.named(level)
        self.change(lambda j: ite(j == level, value, self.at(j)))

    def change(self, to: PerLevel) -> None:
        self.at = self.shape.path.context.define("column", ["?j"], to(Int("?j")), Int)


class UnknownShape(Shape):  # type: ignore[misc]
    def __init__(self, path: Path, before: View, empty_tanks: bool, hole: Number = NONE) -> None:
        self.path, self.before = path, before
        self.height, self.empty_tanks, self.hole = before.height, empty_tanks, hole
        self.first, self.count = Column(self, before.first), Column(self, before.count)
        self.tail = Column(self, before.tail)
        self.spare, self.occupied = Levels(before.spare), Levels(lambda j: before.count(j) > 0)
        self.tokens: list[Token] = []
        self.cases: list[Case] = []
        self.calls = 0

    def view(self, before: View) -> View:
        """As it is now, in the context of the view given."""
        return before.changed(self.first.at, self.count.at, self.tail.at, self.spare.has)

    def token(self, wanted: Number, node: Place | None = None) -> Token:
        self.tokens.append(Token(wanted, node, node))
        return self.tokens[-1]

    def untouched(self, node: Place) -> Number:
        """The level of the request that has been on the node all along, or -1."""
        left = or_(*(same(token.origin, node) for token in self.tokens))
        return ite(left, NONE, self.before.wanted(*node))

    def named(self, level: Number) -> Number:
        return self.path.context.name(self._in_range(level))

    def _in_range(self, level: Number) -> Number:
        self.path.require(within(0, level, self.height + 2), "a primitive is given no level")
        return level

    def only(self, level: Number) -> Levels:
        return self.only_if(level, True)

    def only_if(self, level: Number, condition: Truth) -> Levels:
        self._in_range(level)
        return Levels(lambda j: and_(j == level, condition))

    def span(self, low: Number, stop: Number) -> Levels:
        self.path.require(self._in_range(low) <= self._in_range(stop), "a span goes downwards")
        return Levels(lambda j: within(low, j, stop))

    def lagging(self, column: Column) -> Levels:
        at = column.at  # as it is now
        return Levels(lambda j: and_(j <= self.height, at(j) < j))

    def has(self, levels: Levels, level: Number) -> Truth:
        return levels.has(self.named(level))

    def lowest(self, levels: Levels, start: Number) -> Number:
        found = self.path.context.nearest(levels.has, self._in_range(start), up=True)
        self.path.learn(found != NONE)
        return found

    def highest(self, levels: Levels, stop: Number) -> Number:
        return self.path.context.nearest(levels.has, self._in_range(stop) - 1, up=False)

    def add(self, column: Column, low: Number, stop: Number, amount: int) -> None:
        levels = self.span(low, stop)
        column.change(lambda j: column.at(j) + ite(levels.has(j), amount, 0))

    def choose(self, condition: Truth, then: Number, otherwise: Number) -> Number:
        return ite(condition, then, otherwise)

    def level(self, request: Token) -> Number:
        return request.wanted

    def node_level(self, request: Token) -> Number:
        return self._node(request)[0]

    def node_index(self, request: Token) -> Number:
        return self._node(request)[1]

    def take(self, level: Number, index: Number) -> Token:
        node = level, index
        token = next((token for token in self.tokens if same(token.node, node)), None)
        if token is None:
            self.path.require(self.untouched(node) != NONE, "an unassigned node is freed")
            token = self.token(self.before.wanted(*node), node)
        token.node = None
        return token

    def put(self, request: Token, level: Number, index: Number) -> None:
        node = level, index
        self.path.require(request.node is None, "a request is given a second node")
        held = or_(self.untouched(node) != NONE, *(same(t.node, node) for t in self.tokens))
        self.path.require(not_(held), "a node is given a second request")
        self.calls += 1
        self.path.require(self.calls <= MAX_CALLS, "the operation does not end")
        request.node = node

    def pass_on(self, holder: Token, request: Token) -> None:
        node, holder.node = self._node(holder), None
        self.put(request, *node)

    def note(self, case: Case) -> None:
        self.cases.append(case)

    def require(self, condition: Truth, otherwise: str, one: Number, other: Number) -> None:
        self.path.context.name(one)
        self.confine(condition, otherwise.format("j", "k"))

    def confine(self, condition: Truth, otherwise: str) -> None:
        self.path.require(condition, otherwise)

    def _node(self, request: Token) -> Place:
        self.path.require(request.node is not None, "a request that should hold a node has none")
        assert request.node is not None
        return request.node
