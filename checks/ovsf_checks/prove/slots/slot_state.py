"""The state of the transition system: a `Tiling`'s attributes, and three parts for the proof."""

from ovsf_checks.checker.certificate import Recursion, Signature, Term
from ovsf_checks.checker.scope import BOOL, INT
from ovsf_checks.prove.search.unknowns import (
    Bool,
    Int,
    Number,
    Truth,
    function,
    ite,
    term_of,
    within,
)
from ovsf_model import NONE

COLUMNS = "first", "slot_count", "hole_count", "guest_level", "tank_index", "tank_top"
SETS = "with_slots", "with_hole", "with_two_holes", "covered", "bottoms"

STATE = (
    *(Signature(name, ("?j",), INT) for name in COLUMNS),
    *(Signature(name, ("?j",), BOOL) for name in SETS),
    Signature("free", (), INT),
    Signature("pending", (), INT),
    Signature("shortened", (), BOOL),
    Signature("left", ("?j",), INT),
)

HEIGHT, LEVEL = Int("height"), Int("?j")

UNDER = Recursion("under", ("?top", "?j"), False, "?top", 1, "?above", ("*", 2, "?above"))
under = function(UNDER.name, Int)
"""How many nodes of the second level lie under a node of the first."""


def leaves_of(level: Number) -> Number:
    return under(level, 0)


def one_if(condition: Truth) -> Number:
    return ite(condition, 1, 0)


class SlotState:
    """`Slotwise` on unknowns. With a prime, it reads the state after a step."""

    def __init__(self, prime: str = "") -> None:
        self.height = HEIGHT
        self.columns = {name: function(name + prime, Int) for name in COLUMNS}
        self.sets = {name: function(name + prime, Bool) for name in SETS}
        self.first, self.slots, self.holes, self.bottom, self.tank_index, self.tank_top = (
            self.columns.values()
        )
        self.is_covered, self.is_bottom = self.sets["covered"], self.sets["bottoms"]
        self.free = Int("free" + prime)
        self.pending = Int("pending" + prime)
        """The level of the request that waits to be served, or `NONE` between operations."""
        self.shortened = Bool("shortened" + prime)
        """Whether that request has shortened a tank."""
        self.left = function("left" + prime, Int)
        """How many nodes of a level the requests of that level and above leave over."""

    def has_tank(self, level: Number) -> Truth:
        return self.bottom(level) < level

    def is_slot(self, level: Number, index: Number) -> Truth:
        return within(self.first(level), index, self.first(level) + self.slots(level))

    def is_tank(self, level: Number, index: Number) -> Truth:
        return self.has_tank(level) & (index == self.tank_index(level))

    def asked_on(self, level: Number, index: Number) -> Number:
        """The level that the request in a slot asked for."""
        return ite(self.is_tank(level, index), self.bottom(level), level)

    def held(self, level: Number) -> Number:
        return self.slots(level) - self.holes(level)

    def exact(self, level: Number) -> Number:
        """How many of the level's slots are neither holes nor tanks."""
        return self.held(level) - one_if(self.has_tank(level))


def empty_tree() -> dict[str, Term]:
    """The state at the start: one hole, at the root."""
    is_root = LEVEL == HEIGHT
    values: dict[str, Number | Truth] = {**dict.fromkeys(COLUMNS, 0), **dict.fromkeys(SETS, False)}
    values |= {"slot_count": one_if(is_root), "hole_count": one_if(is_root), "guest_level": LEVEL}
    values |= {"with_slots": is_root, "with_hole": is_root, "free": leaves_of(HEIGHT)}
    values |= {"pending": NONE, "shortened": False, "left": under(HEIGHT, LEVEL)}
    return {name: term_of(value) for name, value in values.items()}
