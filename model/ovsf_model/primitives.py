"""The few things that the text of the shape is written over. They know nothing of OVSF.

There are three back ends: `library` here, the prover's, and the compiled explorer's.
"""

from abc import ABC, abstractmethod
from typing import Generic, Protocol, Self, TypeVar

from ovsf_model.interface import Case, Request


class Inexpressible(Exception):
    """The call may be right, but a shape cannot describe where it leads. The tree can."""


class LevelSet(Protocol):
    def __or__(self, other: Self, /) -> Self: ...

    def __and__(self, other: Self, /) -> Self: ...

    def __invert__(self) -> Self: ...


class Column(Protocol):
    """A number for each level."""

    def __getitem__(self, level: int, /) -> int: ...

    def __setitem__(self, level: int, value: int, /) -> None: ...


Set = TypeVar("Set", bound=LevelSet)


class Primitives(ABC, Generic[Set]):
    """A level that is passed to these, or to a column, lies from 0 to `height + 1`."""

    height: int

    # Sets of levels.

    @abstractmethod
    def only(self, level: int) -> Set: ...

    @abstractmethod
    def only_if(self, level: int, condition: bool) -> Set: ...

    @abstractmethod
    def span(self, low: int, stop: int) -> Set:
        """The levels from `low` up to but without `stop`, which is no lower than `low`."""

    def lagging(self, column: Column) -> Set:
        """The levels of the tree that are greater than their number in the column."""
        levels = self.span(0, 0)
        for level in range(self.height + 1):
            levels |= self.only_if(level, column[level] < level)
        return levels

    @abstractmethod
    def has(self, levels: Set, level: int) -> bool: ...

    @abstractmethod
    def lowest(self, levels: Set, start: int) -> int:
        """The lowest member from `start` up, or `height + 1`."""

    @abstractmethod
    def highest(self, levels: Set, stop: int) -> int:
        """The highest member below `stop`, or -1."""

    # Numbers.

    @abstractmethod
    def add(self, column: Column, low: int, stop: int, amount: int) -> None:
        """To each level of the span."""

    @abstractmethod
    def choose(self, condition: bool, then: int, otherwise: int) -> int: ...

    # Who holds a node.

    @abstractmethod
    def level(self, request: Request) -> int: ...

    @abstractmethod
    def node_level(self, request: Request) -> int: ...

    @abstractmethod
    def node_index(self, request: Request) -> int: ...

    @abstractmethod
    def take(self, level: int, index: int) -> Request:
        """Free an assigned node, and return its request."""

    @abstractmethod
    def put(self, request: Request, level: int, index: int) -> None:
        """Give an unassigned node to a request that has none."""

    @abstractmethod
    def pass_on(self, holder: Request, request: Request) -> None:
        """`take` the holder's node, and `put` the request there."""

    # The run.

    @abstractmethod
    def note(self, case: Case) -> None: ...

    @abstractmethod
    def require(self, condition: bool, otherwise: str, one: int, other: int) -> None:
        """Raise `Undefined` unless it holds. The two levels go into the message's braces."""

    @abstractmethod
    def confine(self, condition: bool, otherwise: str) -> None:
        """Raise `Inexpressible` unless it holds."""


class SlotPrimitives(Primitives[Set]):
    """What the text of a tiling needs as well. It has two back ends: the library and the prover."""

    @abstractmethod
    def size(self, level: int) -> int:
        """How many leaves a node of the level has."""

    @abstractmethod
    def marked(self, levels: Set, level: int, member: bool) -> Set:
        """The set with the level, or without it."""

    @abstractmethod
    def assign(self, column: Column, low: int, stop: int, value: int) -> None:
        """Give the value to each level of the span."""

    @abstractmethod
    def is_unheld(self, level: int, index: int) -> bool:
        """Whether no request holds this very node."""

    @abstractmethod
    def held_by(self, level: int, index: int) -> Request:
        """The request on an assigned node."""

    @abstractmethod
    def some_hole(self, level: int) -> int:
        """The index of a slot that no request holds. A proof covers every choice."""
