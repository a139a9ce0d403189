"""PATIENT: in total, at most 4 codes placed or moved for each request and 2 for each release.

A release only leaves a hole. Holes are gathered into larger ones when a request finds no room, and
not before. This is the only text of it: every engine runs these functions. `Slots` explains
slots, holes and tanks, and docs/patient.md has a picture of each rule.
"""

from ovsf_model.interface import NONE, Case, Request
from ovsf_model.slot_interface import SlotCounts, Slots


def request(s: Slots, r: Request) -> bool:
    """Serves r from the nearest room at or above its level, or returns False if it does not fit."""
    level = s.level(r)
    if not s.fits(level):
        s.note(Case.REFUSE)
        return False
    while s.room_from(level) == NONE:
        gather(s, level)
    j = s.room_from(level)
    if s.has_hole(j):
        take(s, r, j)
    else:
        split(s, r, j)
    return True


def release(s: Slots, r: Request) -> None:
    """r's slot becomes a hole, and nothing moves."""
    s.note(Case.LEAVE_HOLE)
    s.vacate(r)


def take(s: Slots, r: Request, j: int) -> None:
    """Level j has a hole, which r takes: as a guest, if it asked for less."""
    s.note(Case.TAKE)
    s.fill(j, r)


def split(s: Slots, r: Request, j: int) -> None:
    """Level j is covered, so r and the tank's guest get two new slots of that level.

    They are cut from the next slot to the right, whose request goes to the tank's slot.
    """
    s.note(Case.SPLIT_TANK)
    guest = s.guest(s.tank_over(j))
    g = s.slots_above(j)
    first = s.first_slot(g)
    if s.is_hole(g, first) or s.occupant(g, first) == guest:
        s.vacate(guest)
    else:
        in_the_way = s.occupant(g, first)
        s.vacate(in_the_way)
        s.reassign(guest, in_the_way)
    s.cut(g, j)
    s.fill(j, guest)
    s.fill(j, r)


def gather(s: Slots, level: int) -> None:
    """Raises one hole from below `level`, by the rule that applies highest up."""
    b = s.bottom_hole_below(level)
    j = s.two_holes_below(level)
    if j > b:
        merge(s, j)
    elif b != NONE:
        settle(s, b)
    else:
        shorten(s, s.covered_hole_below(level))


def settle(s: Slots, b: int) -> None:
    """A tank's bottom level has a hole. The guest moves into it, and the tank becomes a hole."""
    s.note(Case.SETTLE)
    move_guest_to(s, b)


def merge(s: Slots, j: int) -> None:
    """Level j has two holes, so its last two slots can become one hole of the next level."""
    s.note(Case.MERGE_HOLES)
    give_up_last_slot(s, j)
    give_up_last_slot(s, j)
    s.prepend_hole(j + 1)


def shorten(s: Slots, j: int) -> None:
    """A covered level has a hole, which becomes the guest's new and smaller tank.

    This is the one rule that the potential does not pay for. It runs at most once in a request.
    """
    s.note(Case.SHORTEN_TANK)
    move_guest_to(s, j)


def move_guest_to(s: Slots, j: int) -> None:
    """The guest of the tank that covers level j takes a hole of that level."""
    guest = s.guest(s.tank_over(j))
    s.vacate(guest)
    s.fill(j, guest)


def give_up_last_slot(s: Slots, j: int) -> None:
    """The request in level j's last slot, if there is one, moves into a hole of that level."""
    last = s.last_slot(j)
    if s.is_hole(j, last):
        s.drop_last(j)
    else:
        in_the_way = s.occupant(j, last)
        s.vacate(in_the_way)
        s.drop_last(j)
        s.fill(j, in_the_way)


def potential(s: SlotCounts, j: int) -> int:
    """What level j has saved up for later moves: 2 for each hole and 1 for a tank.

    A level with nothing but holes merges them without a move. Unless it is covered, it saves 2
    less, so that a split can leave one hole on each of many levels for nothing.
    """
    only_holes = s.holes(j) == s.slots(j) > 0 and not s.is_covered(j)
    return 2 * s.holes(j) - (2 if only_holes else 0) + (1 if s.bottom(j) < j else 0)
