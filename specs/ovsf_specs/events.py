"""What an allocator is asked, and what it answers.

An `Event` is one of the types below, and a `Step` is an event with its answer. The paper's
algorithms know only `Request` and `Release`. The other events are sent to other people's
allocators, or are read from their logs.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self

from ovsf_specs.assignment import Node
from ovsf_specs.pair import Pair

Id = Hashable


class _Event(Pair):
    """The fields that every event can be asked for, with their values where it has none."""

    __slots__ = ()

    kind: ClassVar[str]
    """The word for the event in messages and traces."""
    id: Id = None
    level: int | None = None
    size: int | None = None
    stale: ClassVar[bool] = False

    def renamed(self, id: Id) -> Self:
        return replace(self, id=id)  # type: ignore[type-var]

    def _replace(self, **changes: Any) -> Any:
        """As for a named tuple. A new level makes a plain request, and no level a release."""
        id, level = changes.get("id", self.id), changes.get("level", self.level)
        if level == self.level:
            return self.renamed(id)
        return Release(id) if level is None else Request(id, level)


@dataclass(slots=True, eq=False)
class Request(_Event):
    """Asks for any node of a level."""

    kind = "request"
    id: Id = field()
    level: int = field()
    size: int | None = None
    """The bytes asked for, where they are fewer than a node of the level has room for."""


@dataclass(slots=True, eq=False)
class Release(_Event):
    """Gives back the node of a live request."""

    kind = "release"
    id: Id = field()


@dataclass(slots=True, eq=False)
class StaleRelease(_Event):
    """Gives back a node that has been given back before."""

    kind = "release"
    stale = True
    id: Id = field()
    level: None = field(default=None, repr=False)
    """Lets it be made from a pair `(id, None)`, as an `Operation` can."""


@dataclass(slots=True, unsafe_hash=True)
class Claim(_Event):
    """Asks for one given node. Once granted, it is a live request like any other."""

    kind = "claim"
    id: Id = field()
    level: int = field()
    index: int
    size: int | None = None

    @property
    def node(self) -> Node:
        return self.level, self.index


@dataclass(slots=True, unsafe_hash=True)
class Restart(_Event):
    """The allocator starts afresh, and is told the live requests and their nodes."""

    kind = "restart"


@dataclass(slots=True, unsafe_hash=True)
class Together(_Event):
    """A batch of events with different ids, which are made at once from as many threads."""

    kind = "together"
    events: tuple["Event", ...]


@dataclass(slots=True, unsafe_hash=True)
class Reshuffle(_Event):
    """In a log, blocks move though nothing was asked."""

    kind = "move"


@dataclass(slots=True, unsafe_hash=True)
class Reset(_Event):
    """The allocator is told to forget everything. A trace has one only if it got no reply."""

    kind = "reset"


@dataclass(slots=True, unsafe_hash=True)
class Earlier(_Event):
    """A request from before a partial log began, which is known because it moves."""

    kind = "from before the log:"
    id: Id = field()
    level: int = field()


Asking = Request | Claim | Earlier
"""The events that make a live request if they are granted."""

Event = Asking | Release | StaleRelease | Restart | Together | Reshuffle | Reset


def members(event: Event) -> tuple[Event, ...]:
    """The events of a batch, or any other event alone."""
    return event.events if isinstance(event, Together) else (event,)


class Block(NamedTuple):
    """A stretch of a pool's units, counted from the start of its tree."""

    start: int
    size: int


class FaultKind(Enum):
    """Why a step has no answer."""

    UNDEFINED = auto()
    """The algorithm broke a precondition, raised an exception, or did not end."""
    DIFFERENCE = auto()
    """The step was made on the shape and on the literal tree, and they disagreed."""
    ENDED = auto()
    """The allocator's process exited or crashed without a reply."""
    BAD_REPLY = auto()
    """The allocator's reply was late, or not in the protocol's form."""
    RAISED = auto()
    """A method of the allocator's class raised an exception."""


class Step(NamedTuple):
    """An event and its answer."""

    operation: Event
    granted: bool
    placed: Mapping[Id, Node]
    lost: tuple[Id, ...] = ()
    """Live requests that were left with no node."""
    calls: int = 0
    """Assignments made on the way, where they can be seen."""
    cases: tuple[str, ...] = ()
    fault: str | None = None
    """Why there is no answer."""
    blocks: Mapping[Id, Block] | None = None
    """Blocks as they were given, where `placed` has only the node in which they start."""
    free: int | None = None
    """The allocator's own count of free space."""
    parts: tuple["Step", ...] = ()
    """For a batch, the step of each of its events, in the order in which they count."""
    fault_kind: FaultKind | None = None
    """The kind of the fault, where the harness saw it happen. A log has only its words."""

    @staticmethod
    def of_batch(parts: Sequence["Step"], free: int | None = None) -> "Step":
        """The step of a batch, whose `placed` has the last node that a part gives each request."""
        batch = Together(tuple(part.operation for part in parts))
        placed = {id: node for part in parts for id, node in part.placed.items()}
        blocks = {id: block for part in parts for id, block in (part.blocks or {}).items()}
        return Step(batch, True, placed, blocks=blocks or None, free=free, parts=tuple(parts))

    @property
    def cost(self) -> int | None:
        return len(self.placed) if self.granted else None

    def block(self, id: Id) -> Block | None:
        return self.blocks.get(id) if self.blocks else None
