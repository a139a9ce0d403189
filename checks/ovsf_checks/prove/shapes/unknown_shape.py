"""A `Shape` on unknowns. Its columns say who holds each node that the step has not touched.

Where it is open whether two tokens are the same request, the path forks.
"""

from typing import TYPE_CHECKING, Any

from ovsf_checks.prove.search.unfolding import SymbolicRun
from ovsf_checks.prove.search.unknowns import (
    Number,
    and_,
    ite,
    not_,
    or_,
)
from ovsf_checks.prove.shapes.view import View
from ovsf_checks.prove.unknown_primitives import (
    Token,
    UnknownColumn,
    UnknownNode,
    UnknownPrimitives,
    UnknownSet,
    same,
)
from ovsf_model import NONE
from ovsf_model.interface import MAX_CALLS

if TYPE_CHECKING:  # the text is typed for known numbers
    Shape = Any
else:
    from ovsf_model.shape import Shape


class UnknownShape(UnknownPrimitives, Shape):  # type: ignore[misc]
    def __init__(self, run: SymbolicRun, before: View, empty_tanks: bool) -> None:
        super().__init__(run, before.height)
        self.before, self.empty_tanks = before, empty_tanks
        self.hole: Number = NONE
        self.first = UnknownColumn(self, "first", before.first)
        self.count = UnknownColumn(self, "count", before.count)
        self.tail = UnknownColumn(self, "tail", before.tail)
        self.spare, self.occupied = (
            UnknownSet(before.spare),
            UnknownSet(lambda j: before.count(j) > 0),
        )
        self.tokens: list[Token] = []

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

    def lagging(self, column: UnknownColumn) -> UnknownSet:
        at = column.at  # as it is now
        return UnknownSet(lambda j: and_(j <= self.height, at(j) < j))

    def lowest(self, levels: UnknownSet, start: Number) -> Number:
        found = super().lowest(levels, start)
        self.run.require(found != NONE, "a search upwards ends below the tree")  # spares queries
        return found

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
