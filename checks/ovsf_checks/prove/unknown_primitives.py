"""The prover's primitives: a set is a predicate, a column a function, and a request a token.

A shape and a tiling have these in common. Each adds how it knows who holds a node.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from ovsf_checks.checker.certificate import Term
from ovsf_checks.prove.search.unfolding import SymbolicRun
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
    term_of,
    within,
)
from ovsf_model import Case

UnknownNode = tuple[Number, Number]


@dataclass(eq=False)
class Token:
    """A request that the step has come across, with its node before the step and now."""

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
    def __init__(self, owner: "UnknownPrimitives", name: str, at: PerLevel) -> None:
        self.owner, self.name, self.at = owner, name, at

    def __getitem__(self, level: Number) -> Number:
        return self.at(self.owner.in_range(level))

    def __setitem__(self, level: Number, value: Number) -> None:
        self.owner.written[term_of(self.owner.in_range(level))] = None
        self.change(lambda j: ite(j == level, value, self.at(j)))

    def change(self, to: PerLevel) -> None:
        self.at = self.owner.run.definitions.abbreviate(self.name, to, Int)


class UnknownPrimitives(ABC):
    def __init__(self, run: SymbolicRun, height: Number) -> None:
        self.run, self.height = run, height
        self.calls = 0
        self.written: dict[Term, None] = {}
        """The single levels on which a column was changed."""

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

    def has(self, levels: UnknownSet, level: Number) -> Truth:
        return levels.has(self.in_range(level))

    def lowest(self, levels: UnknownSet, start: Number) -> Number:
        return self.run.definitions.nearest(levels.has, self.in_range(start), upwards=True)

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

    @abstractmethod
    def put(self, request: Token, level: Number, index: Number) -> None: ...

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


def _counting(start: Number, stop: Number | None = None, step: int = 1) -> Iterator[Number]:
    at, stop = (0, start) if stop is None else (start, stop)
    while at < stop if step > 0 else at > stop:
        yield at
        at += step


def _extreme(first_wins: Callable[[Number, Number], Truth], *levels: Number) -> Number:
    return reduce(lambda one, other: ite(first_wins(one, other), one, other), levels)


BUILT_INS: dict[str, Any] = {
    "min": partial(_extreme, lambda one, other: one <= other),
    "max": partial(_extreme, lambda one, other: one >= other),
    "range": _counting,
}
"""Python's own, for unknowns. A text of the subset is loaded with these."""
