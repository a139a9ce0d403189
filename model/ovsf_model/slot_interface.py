"""All that an algorithm on slots, such as PATIENT, may know of its state or do to it.

Slots are nodes that tile the tree, sorted by level. A slot that nobody holds is a hole. A slot of
level t is a tank [b, t] if its request, the guest, asked for a level b below t. The tank covers
the levels from b to t - 1, and no level is covered twice. So a level has at most one tank, and
that level names it.
"""

from typing import Protocol

from ovsf_model.interface import Case, Request


class SlotCounts(Protocol):
    """The numbers of a level, which are all that a potential may read."""

    height: int

    def slots(self, level: int) -> int:
        """How many slots the level has."""

    def holes(self, level: int) -> int:
        """How many of the level's slots nobody holds."""

    def is_covered(self, level: int) -> bool:
        """Whether a tank covers the level."""

    def bottom(self, level: int) -> int:
        """The level of the guest in the level's tank, or the level itself if it has no tank."""


class Slots(Protocol):
    """An algorithm that keeps to this, and to the subset in docs/subset.md, can be proved.

    A search gives `NONE` if it finds no level.
    """

    height: int

    def note(self, case: Case) -> None:
        """Record that a rule runs."""

    def level(self, request: Request) -> int:
        """The level that the request asked for."""

    def fits(self, level: int) -> bool:
        """Whether the placed requests leave enough bandwidth for one more of this level."""

    def has_hole(self, level: int) -> bool:
        """Whether one of the level's slots is a hole."""

    def room_from(self, level: int) -> int:
        """The nearest level from this one up that has a hole or is covered."""

    def slots_above(self, level: int) -> int:
        """The nearest level above that has a slot."""

    def two_holes_below(self, level: int) -> int:
        """The nearest level below that has two holes or more."""

    def covered_hole_below(self, level: int) -> int:
        """The nearest level below that has a hole and is covered."""

    def bottom_hole_below(self, level: int) -> int:
        """The nearest level below that has a hole and is the bottom of a tank."""

    def tank_over(self, level: int) -> int:
        """The tank that covers a covered level."""

    def guest(self, tank: int) -> Request:
        """The request in a tank."""

    def first_slot(self, level: int) -> int:
        """The index of the leftmost slot of a level that has one."""

    def last_slot(self, level: int) -> int:
        """The index of the rightmost slot of a level that has one."""

    def is_hole(self, level: int, index: int) -> bool:
        """Whether nobody holds a slot."""

    def occupant(self, level: int, index: int) -> Request:
        """The request in a slot that is no hole."""

    def fill(self, level: int, request: Request) -> None:
        """Give a hole of the level to a request that has no slot. A smaller one makes a tank."""

    def vacate(self, request: Request) -> None:
        """Make a hole of the request's slot."""

    def reassign(self, holder: Request, request: Request) -> None:
        """Take the holder's slot and give it to a request that has none."""

    def cut(self, upper: int, lower: int) -> None:
        """Cut the upper level's first slot into two of the lower level and one on each between.

        It must be a hole, and the levels between must have no slot. The new slots are holes.
        """

    def drop_last(self, level: int) -> None:
        """Take away the level's last slot, which must be a hole."""

    def prepend_hole(self, level: int) -> None:
        """Make the level's first slot out of two that the level below has dropped."""
