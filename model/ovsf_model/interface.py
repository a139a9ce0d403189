"""All that an algorithm may know of, or do to, an assignment.

An algorithm written against `Levels` runs unchanged on the tree, in the prover and in the
compiled explorer. For that it keeps to the subset of Python in docs/subset.md.
"""

from collections.abc import Hashable
from enum import IntEnum, unique
from typing import Protocol

Request = Hashable

NONE = -1
"""What a search for a level returns when there is no such level."""

MAX_CALLS = 1000
"""An operation that makes more assignments than this is taken to loop."""


class Undefined(Exception):
    """A query or procedure was called outside its precondition."""


@unique
class Case(IntEnum):
    """The branches of the algorithms. Reports count them, and proofs are listed by them."""

    REFUSE = 0
    POOR_BELOW_RICH = 1
    POOR_BELOW_TANK = 2
    POOR_IN_TANK = 3
    RICH = 4
    RICH_TANK_TOP = 5
    RELEASE = 6
    RELEASE_IN_TANK = 7
    FILL_HOLE = 8
    MERGE = 9
    DISPLACE = 10
    EVICT = 11
    USE_SPARE = 12
    SPLIT = 13
    REFILL = 14
    CLOSE_UP = 15
    SHORTEN = 16
    LIFT = 17
    TRADE = 18
    TAKE = 19
    SPLIT_TANK = 20
    SETTLE = 21
    MERGE_HOLES = 22
    SHORTEN_TANK = 23
    LEAVE_HOLE = 24

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def source(self) -> str:
        """Where the paper has this branch, or else which of our algorithms has it."""
        return _SOURCES.get(self, "FRUGAL" if self < Case.TAKE else "PATIENT")


_SOURCES = {
    Case.REFUSE: "§4.1 case 1",
    Case.POOR_BELOW_RICH: "§4.1 case 1",
    Case.POOR_BELOW_TANK: "§4.1 case 1",
    Case.POOR_IN_TANK: "§4.1 case 2",
    Case.RICH: "§4.1 case 3",
    Case.RICH_TANK_TOP: "§4.1 case 3",
    Case.RELEASE: "§4.2",
    Case.RELEASE_IN_TANK: "§4.2",
    Case.FILL_HOLE: "§4.2",
    Case.MERGE: "§3",
    Case.DISPLACE: "§2",
}


class Levels(Protocol):
    """A level's tail is its last assigned node. A tank is named by its top level."""

    height: int

    def note(self, case: Case) -> None:
        """Record that a branch runs."""

    def level(self, request: Request) -> int:
        """The level that the request asked for."""

    def node_level(self, request: Request) -> int:
        """The level of the node that the request holds."""

    def rich(self, level: int) -> bool:
        """Whether the node after the level's last dead node exists and is free."""

    def rich_above(self, level: int) -> int:
        """The nearest rich level above."""

    def occupied_above(self, level: int) -> int:
        """The nearest level above that has an assigned node."""

    def occupied_below(self, level: int) -> int:
        """The nearest level below that has an assigned node."""

    def is_empty(self, level: int) -> bool:
        """Whether the level has no assigned node."""

    def tail_level(self, level: int) -> int:
        """The level of the request in the level's tail, or the level itself if it is empty."""

    def partial_above(self, level: int) -> int:
        """The nearest level above whose tail is partial."""

    def spare_from(self, level: int) -> int:
        """The nearest locally rich level from this one up. The root of an empty tree counts."""

    def gap_above(self, level: int) -> int:
        """The nearest level above that has an assigned node or is not one of those."""

    def tank_of(self, level: int) -> int:
        """The tank that the level belongs to."""

    def tank_above(self, level: int) -> int:
        """The nearest tank whose top is above the level."""

    def tank_below(self, level: int) -> int:
        """The nearest tank whose top is below the level."""

    def bottom(self, tank: int) -> int:
        """The level of the request in the tank's tail."""

    def mergeable(self, lower: int, upper: int) -> bool:
        """Whether two tanks meet both conditions of §3."""

    def has_hole(self, level: int) -> bool:
        """Whether the node just before the level's first assigned node is free."""

    def append_rich(self, level: int, request: Request) -> None:
        """Give the request the node after the last dead node of a rich level."""

    def append_poor(self, level: int, request: Request) -> Request:
        """The same on a poor level. Frees the node's assigned ancestor and returns its request."""

    def free_tail(self, level: int) -> Request:
        """Free the level's tail and return its request."""

    def replace_tail(self, level: int, request: Request) -> Request:
        """Give the level's tail to a request that has no node, and return the one that had it."""

    def prepend(self, level: int, request: Request) -> None:
        """Give the level's hole to a request that has no node."""

    def reassign(self, holder: Request, request: Request) -> None:
        """Take the holder's node and give it to a request that has none."""

    def fill_hole(self, level: int) -> None:
        """Move the request in the level's tail to the level's hole."""

    def merge(self, lower: int, upper: int) -> None:
        """Join two merge-able tanks (Fig. 5b).

        The lower tail's request takes the upper tail. The request that was there takes the
        lower tail's ancestor on the upper tank's bottom level.
        """
