"""The prover's primitives: a set is a predicate, a column a function, and a request a token.

Where it is open whether two tokens are the same request, the path forks.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ovsf_checks.prove.search.unfolding import Run
from ovsf_checks.prove.search.unknowns import (
    Int,
    LevelTest,
    Number,
    PerLevel,
    Truth,
    and_,
    ite,
    not_,
    or_,
    within,
)
from ovsf_checks.prove.shapes.view import View
from ovsf_model import NONE, Case
from ovsf_model.interface import MAX_CALLS

if TYPE_CHECKING:  # the text is typed for known numbers
    Shape = Any
else:
    from ovsf_model.shape import Shape

UnknownNode = tuple[Number, Number]


@dataclass(eq=False)
class Token:
    wanted: Number
    origin: UnknownNode | None = None
    node: UnknownNode | None = None


def same(one: UnknownNode | None, other: UnknownNode | None) -> Truth:
    if one is None or other is None:
        return False
    return and_(one[0] == other[0], one[1] == other[1])


@dataclass(frozen=True)
class UnknownSet:
    has: LevelTest

    def __or__(self, other: "UnknownSet") -> "UnknownSet":
        return UnknownSet(lambda j: or_(self.has(j), other.has(j)))

    def __and__(self, other: "UnknownSet") -> "UnknownSet":
        return UnknownSet(lambda j: and_(self.has(j), other.has(j)))

    def __invert__(self) -> "UnknownSet":
        return UnknownSet(lambda j: not_(self.has(j)))


class UnknownColumn:
    def __init__(self, shape: "UnknownShape", name: str) -> None:
        self.shape, self.name = shape, name
        self.at: PerLevel = getattr(shape.before, name)

    def __getitem__(self, level: Number) -> Number:
        return self.at(self.shape.in_range(level))

    def __setitem__(self, level: Number, value: Number) -> None:
        self.shape.in_range(level)
        self.change(lambda j: ite(j == level, value, self.at(j)))

    def change(self, to: PerLevel) -> None:
        self.at = self.shape.run.definitions.abbreviate(self.name, to, Int)


class UnknownShape(Shape):  # type: ignore[misc]
    def __init__(self, run: Run, before: View, empty_tanks: bool) -> None:
        self.run, self.before = run, before
        self.height, self.empty_tanks = before.height, empty_tanks
        self.hole: Number = NONE
        self.first, self.count = UnknownColumn(self, "first"), UnknownColumn(self, "count")
        self.tail = UnknownColumn(self, "tail")
        self.spare, self.occupied = (
            UnknownSet(before.spare),
            UnknownSet(lambda j: before.count(j) > 0),
        )
        self.tokens: list[Token] = []
        self.calls = 0

    def token(self, wanted: Number, node: UnknownNode | None = None) -> Token:
        self.tokens.append(Token(wanted, node, node))
        return self.tokens[-1]

    def untouched(self, node: UnknownNode) -> Number:
        """The level of the request that has been on the node all along, or -1."""
        left = or_(*(same(token.origin, node) for token in self.tokens))
        return ite(left, NONE, self.before.wanted(*node))

    def holder(self, level: Number, index: Number) -> Number:
        """The level of the request that is on a node now, by the tokens alone, or -1."""
        wanted = self.untouched((level, index))
        for token in self.tokens:
            wanted = ite(same(token.node, (level, index)), token.wanted, wanted)
        return wanted

    def in_range(self, level: Number) -> Number:
        self.run.require(within(0, level, self.height + 2), "a primitive is given no level")
        return level

    def only(self, level: Number) -> UnknownSet:
        return self.only_if(level, True)

    def only_if(self, level: Number, condition: Truth) -> UnknownSet:
        self.in_range(level)
        return UnknownSet(lambda j: and_(j == level, condition))

    def span(self, low: Number, stop: Number) -> UnknownSet:
        self.run.require(self.in_range(low) <= self.in_range(stop), "a span goes downwards")
        return UnknownSet(lambda j: within(low, j, stop))

    def lagging(self, column: UnknownColumn) -> UnknownSet:
        at = column.at  # as it is now
        return UnknownSet(lambda j: and_(j <= self.height, at(j) < j))

    def has(self, levels: UnknownSet, level: Number) -> Truth:
        return levels.has(self.in_range(level))

    def lowest(self, levels: UnknownSet, start: Number) -> Number:
        found = self.run.definitions.nearest(levels.has, self.in_range(start), upwards=True)
        self.run.require(found != NONE, "a search upwards ends below the tree")  # spares queries
        return found

    def highest(self, levels: UnknownSet, stop: Number) -> Number:
        return self.run.definitions.nearest(levels.has, self.in_range(stop) - 1, upwards=False)

    def add(self, column: UnknownColumn, low: Number, stop: Number, amount: int) -> None:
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
            self.run.require(self.untouched(node) != NONE, "an unassigned node is freed")
            token = self.token(self.before.wanted(*node), node)
        token.node = None
        return token

    def put(self, request: Token, level: Number, index: Number) -> None:
        node = level, index
        self.run.require(request.node is None, "a request is given a second node")
        held = or_(self.untouched(node) != NONE, *(same(t.node, node) for t in self.tokens))
        self.run.require(not_(held), "a node is given a second request")
        self.calls += 1
        self.run.require(self.calls <= MAX_CALLS, "the operation does not end")
        request.node = node

    def pass_on(self, holder: Token, request: Token) -> None:
        node, holder.node = self._node(holder), None
        self.put(request, *node)

    def note(self, case: Case) -> None:
        self.run.labels.append(case.label)

    def require(self, condition: Truth, otherwise: str, one: Number, other: Number) -> None:
        self.confine(condition, otherwise.format("j", "k"))

    def confine(self, condition: Truth, otherwise: str) -> None:
        self.run.require(condition, otherwise)

    def _node(self, request: Token) -> UnknownNode:
        self.run.require(request.node is not None, "a request that should hold a node has none")
        assert request.node is not None
        return request.node
