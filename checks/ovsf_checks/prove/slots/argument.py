"""The invariant of an algorithm on slots and its lemmas, with advice on how to prove each.

None of it is trusted, for the checker proves it all. Only `free bandwidth` gives a claim its
meaning: it says that the number which `fits` reads is what the live requests leave.
"""

from collections.abc import Callable

from ovsf_checks.checker.certificate import Abbreviation, Lemma, Nearest, Statement, Term
from ovsf_checks.prove.search.definitions import term_over, variables_of
from ovsf_checks.prove.search.instances import Tactic
from ovsf_checks.prove.search.unknowns import (
    Int,
    LevelTest,
    Number,
    Truth,
    and_,
    function,
    implies,
    ite,
    not_,
    or_,
    term_of,
    within,
)
from ovsf_checks.prove.slots.slot_state import HEIGHT, LEVEL, SlotState, leaves_of, one_if, under
from ovsf_model import NONE

s = SlotState()


def _statement(name: str, claim: Callable[..., Truth]) -> Statement:
    levels = variables_of(claim)
    return Statement(name, levels, (), term_over(levels, claim))


def _lemma(name: str, claim: Callable[..., Truth], induction: str | None = None) -> Lemma:
    return Lemma(_statement(name, claim), induction, auxiliary=True)


def _highest(name: str, test: LevelTest) -> Nearest:
    return Nearest(name, (), False, HEIGHT.term, "?k", term_over(("?k",), test))


# The tiling describes its tanks.


def tank_in_slot(t: Number) -> Truth:
    is_held = and_(s.is_slot(t, s.tank_index(t)), s.held(t) > 0)
    return and_(within(0, s.bottom(t), t + 1), implies(s.has_tank(t), is_held))


def tank_covers(t: Number, j: Number) -> Truth:
    return implies(within(s.bottom(t), j, t), and_(s.is_covered(j), s.tank_top(j) == t))


def cover_has_tank(j: Number) -> Truth:
    top = s.tank_top(j)
    return and_(
        implies(s.is_covered(j), and_(j < top, top <= HEIGHT, s.bottom(top) <= j)),
        s.is_bottom(j) == and_(s.is_covered(j), s.bottom(top) == j),
    )


def where_covers_begin(j: Number) -> Truth:
    goes_on = and_(j > 0, s.is_covered(j - 1), not_(s.has_tank(j)))
    return s.is_bottom(j) == and_(s.is_covered(j), not_(goes_on))


def sets_follow_columns(j: Number) -> Truth:
    return and_(
        s.sets["with_slots"](j) == (s.slots(j) > 0),
        s.sets["with_hole"](j) == (s.holes(j) > 0),
        s.sets["with_two_holes"](j) == (s.holes(j) > 1),
    )


# A request that fits finds a rule.


def free_bandwidth(j: Number) -> Truth:
    """`free` is the tree's leaves less those that the requests asked for, by Horner's rule."""
    requests = s.exact(j) + one_if(s.is_bottom(j))
    from_above = ite(j < HEIGHT, 2 * s.left(j + 1), 1)
    return and_(s.left(j) == from_above - requests, s.free == s.left(0))


def pending_fits() -> Truth:
    fits = and_(within(0, s.pending, HEIGHT + 1), leaves_of(s.pending) <= s.free)
    return ite(s.pending == NONE, not_(s.shortened), fits)


DIGIT = Abbreviation("digit", ("?j",), term_of(s.holes(LEVEL) + one_if(s.is_covered(LEVEL))))
digit = function(DIGIT.name, Int)

_DIGITS = (
    _highest("highest_1", lambda j: digit(j) >= 1),
    _highest("highest_2", lambda j: digit(j) >= 2),
    _highest("highest_3", lambda j: digit(j) >= 3),
)
highest_1, highest_2, highest_3 = (Int(notion.name) for notion in _DIGITS)
"""The highest level whose digit is at least that, or `NONE`."""

has_no_room = and_(s.pending != NONE, highest_1 < s.pending)


def room(j: Number) -> Number:
    """The number that the digits from level j up make. At level 0 it is the free bandwidth."""
    return s.left(j) - s.first(j) - one_if(and_(j > 0, s.is_covered(j - 1)))


def digits_add_up(j: Number) -> Truth:
    return room(j) == digit(j) + ite(j < HEIGHT, 2 * room(j + 1), 0)


def ones_fall_short(j: Number) -> Truth:
    """Digits of at most 1 below the pending level make less than the request needs."""
    return implies(and_(has_no_room, highest_2 < j), room(j) < under(s.pending, j))


def some_digit_is_2() -> Truth:
    return implies(has_no_room, highest_2 != NONE)


# A request shortens only once.

has_only_twos = and_(has_no_room, highest_3 == NONE)


def a_zero_falls_short(k: Number, j: Number) -> Truth:
    """No digits of 2 make up for a 0 above them."""
    is_gap = and_(has_only_twos, highest_2 < k, k < s.pending, digit(k) == 0)
    return implies(and_(is_gap, j <= k), room(j) <= under(s.pending, j) - 2)


def ones_above_the_2(k: Number) -> Truth:
    return implies(and_(has_only_twos, highest_2 < k, k < s.pending), digit(k) == 1)


def _can_carry(j: Number) -> Truth:
    return or_(s.holes(j) > 1, and_(s.holes(j) > 0, or_(s.is_bottom(j), j >= s.pending)))


_CARRY = _highest("carry", _can_carry)
carry = Int(_CARRY.name)
"""The highest level that can settle or merge, or has a hole for the pending request."""


def carry_runs_through(j: Number) -> Truth:
    """After shortening, a carry runs up through digits of 1, and arrives as a hole."""
    on_its_way = and_(
        carry != NONE,
        implies(s.is_covered(carry), s.is_bottom(carry)),
        implies(and_(carry < j, j < s.pending), digit(j) == 1),
        implies(j >= s.pending, not_(s.is_covered(j))),
    )
    return implies(s.shortened, on_its_way)


NOTIONS = (DIGIT, *_DIGITS, _CARRY)

INVARIANT = (
    _statement("a tank is a held slot", tank_in_slot),
    _statement("a tank covers its levels", tank_covers),
    _statement("a covered level has its tank", cover_has_tank),
    _statement("the sets follow the columns", sets_follow_columns),
    _statement("free bandwidth", free_bandwidth),
    _statement("the pending request fits", pending_fits),
)
LEMMAS = (
    _lemma("where covers begin", where_covers_begin),
    _lemma("the digits add up", digits_add_up),
    _lemma("ones fall short", ones_fall_short, induction="down"),
    _lemma("some digit is 2", some_digit_is_2),
)

CARRY = _statement("the carry runs through", carry_runs_through)
CARRY_LEMMAS = (
    _lemma("a zero falls short", a_zero_falls_short, induction="down"),
    _lemma("ones above the 2", ones_above_the_2),
)
"""Only a bound on the cost needs the carry."""

TILING = (
    "sorted",
    "a tank is a held slot",
    "a tank covers its levels",
    "a covered level has its tank",
    "the sets follow the columns",
)
_AT_THE_LEAVES = ("sorted", 0), ("free bandwidth", 0), ("the pending request fits",)
_ABOVE, _BELOW = term_of(LEVEL + 1), term_of(LEVEL - 1)
_TOP: Term = term_of(s.tank_top(LEVEL))

ON_PATHS = Tactic(
    (*TILING, "the pending request fits", "some digit is 2"),
    nearby=(_TOP, _ABOVE),
    named_first=True,
)

DESCRIBED = "the tiling describes the assignment"

_SUMS = "sorted", "the digits add up", "the pending request fits"

TACTICS = {
    "covered-once": Tactic(TILING, around=(_BELOW,)),
    "a covered level has its tank": Tactic(
        around=(_TOP, term_of(s.tank_top(LEVEL) - 1), s.pending.term)
    ),
    "free bandwidth": Tactic(("free bandwidth",), around=(_BELOW,)),
    "where covers begin": Tactic(TILING, around=(_TOP, _BELOW, term_of(s.tank_top(LEVEL - 1)))),
    "the digits add up": Tactic(
        (*TILING, "free bandwidth", "where covers begin"), around=(term_of(s.tank_top(LEVEL - 1)),)
    ),
    "ones fall short": Tactic(_SUMS, around=(_ABOVE,)),
    "some digit is 2": Tactic(hints=(*_AT_THE_LEAVES, ("ones fall short", 0))),
    "a zero falls short": Tactic((*_SUMS, "ones fall short"), around=(_ABOVE,)),
    "ones above the 2": Tactic(
        ("sorted",), hints=(*_AT_THE_LEAVES, ("a zero falls short", "?k", 0))
    ),
    CARRY.name: Tactic((CARRY.name, "where covers begin", "ones above the 2")),
    DESCRIBED: Tactic(around=(_BELOW,)),
}

DERIVED = "legal", "covered-once"
"""The properties that follow from the invariant. Any other slot-wise statement becomes a part."""
