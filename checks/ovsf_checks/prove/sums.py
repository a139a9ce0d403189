"""Lemmas that count leaves: which requests fit, and the binary digits of the free bandwidth."""

from collections.abc import Callable
from dataclasses import replace

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.terms import (
    Bool,
    Int,
    Number,
    Truth,
    and_,
    implies,
    ite,
    merged,
    not_,
    or_,
    within,
)
from ovsf_checks.prove.by_levels import Lemma, establish
from ovsf_checks.prove.view import View
from ovsf_specs.levelwise import idle_from_below, room

_room: Callable[..., Number] = room
_idle_from_below: Callable[..., Number] = idle_from_below


def source(s: View, j: Number) -> Number:
    """The nearest spare level from j up."""
    return s.lowest(s.spare, j)


def _has_room_from(s: View, j: Number) -> Truth:
    """A level from j up is spare, or a higher one has a partial node."""
    return s.lowest(lambda k: or_(s.spare(k), and_(j < k, s.tail(k) < k)), j) <= s.height


def fits(s: View, j: Number) -> Truth:
    return (s.size(j) <= _room(s, s.height)) == _has_room_from(s, j)


def _prove_recurrence(s: View) -> str | None:
    """The leaves under a level's dead nodes, less those captured, obey the rule for `idle`."""
    context = Context(s.context.solver, 1)
    names = "first", "count", "size", "tail_size", "captured"
    first, count, size, tail_size, captured = (context.declare(n, 0, Int)() for n in names)
    idle = (first + count) * 2 * size - (captured + (count - 1) * 2 * size + tail_size)

    def by_the_rule(spare: bool) -> Truth:
        """For level 1, with the tail's level called 2."""
        below = replace(
            s,
            spare=lambda _: spare,
            idle=lambda _: (2 * first - int(spare)) * size - captured,
            tail=lambda _: 2,
            size=lambda j: size if j == 0 else 2 * size if j == 1 else tail_size,
        )
        return idle == _idle_from_below(below, 1)

    broken = not_(and_(by_the_rule(False), by_the_rule(True)))
    answer = context.check("the recurrence of uncaptured leaves", broken, theory="products")
    return None if answer.status == "unsat" else f"the recurrence is open ({answer.reason})"


def define_sums(s: View) -> str | None:
    s.context.assume(s.size(0) == 1)
    s.context.for_all(lambda j: implies(j > 0, s.size(j) == 2 * s.size(j - 1)))
    s.assume(lambda s, j: s.idle(j) == _idle_from_below(s, j))
    lemmas = [
        Lemma("sizes are positive", lambda s, j: s.size(j) >= 1),
        Lemma("sizes grow", lambda s, k, j: implies(k <= j, s.size(k) <= s.size(j))),
    ]
    return _prove_recurrence(s) or establish(s, lemmas)


def prove_sums(s: View) -> str | None:
    """Of a shape with `tanks-apart`, which the paper's tanks are. It ends with `fits`."""
    lemmas = [
        Lemma(
            "nothing is added inside a tank",
            lambda s, t, j: implies(within(s.tail(t), j, t), s.idle(j) == s.idle(s.tail(t))),
        ),
        Lemma("less than a node is idle", lambda s, j: within(0, s.idle(j), s.size(j))),
        Lemma(
            "a spare level leaves room",
            lambda s, k, j: implies(and_(k <= j, s.spare(k)), _room(s, j) >= s.size(k)),
        ),
        Lemma(
            "a partial node leaves room",
            lambda s, t, j: implies(and_(t <= j, s.tail(t) < t), 2 * s.idle(j) >= s.size(t)),
        ),
        Lemma(
            "nothing is added above the last of those",
            lambda s, k, j: implies(
                and_(k <= j, not_(_has_room_from(s, k))), _room(s, j) == s.idle(k)
            ),
        ),
        Lemma("fits", fits, False),
    ]
    return define_sums(s) or establish(s, lemmas)


def prove_digits(s: View) -> str | None:
    """After `prove_sums`: the one-bits of the free bandwidth are the spare levels and the tanks."""
    context, level = s.context, Int("?j")
    below = context.declare("below", 1, Int)
    top = s.function(source)
    inside = context.define("inside", [level.text], in_tank(s, level), Bool)

    def through(j: Number) -> Number:
        """`bit` is defined by this: the digits up to level j add up to that much."""
        return below(j) + ite(s.bit(j), s.size(j), 0)

    def expected(j: Number) -> Number:
        under_top = and_(inside(j), j < top(j))
        return s.idle(j) + ite(under_top, s.size(j) - s.size(s.tail(top(j))), 0)

    def expected_through(j: Number) -> Number:
        return expected(j) + ite(inside(j), s.size(j), 0)

    context.assume(below(0) == 0, through(s.height) == merged(lambda: _room(s, s.height)))
    context.for_all(lambda j: implies(j > 0, below(j) == through(j - 1)))
    sums = [
        Lemma("lower digits are less", lambda s, j: within(0, below(j), s.size(j))),
        Lemma("lower tanks are less", lambda s, j: within(0, expected(j), s.size(j)), False),
        Lemma(
            "tanks add up like digits",
            lambda s, j: implies(j > 0, expected(j) == expected_through(j - 1)),
            False,
        ),
    ]
    unique = Lemma(
        "equal sums have equal digits",
        lambda s, k, j: implies(
            and_(k <= j, through(j) == expected_through(j)), s.bit(k) == inside(k)
        ),
    )
    return (
        establish(s, sums, lambda _, j: top(j), lambda _, j: top(j - 1))
        or establish(s, [unique])
        or establish(s, [Lemma("the digits", digits, False)], lambda _, j: top(j))
    )


def in_tank(s: View, j: Number) -> Truth:
    """Or spare itself."""
    top = source(s, j)
    return or_(s.spare(j), and_(top <= s.height, s.tail(top) <= j))


def digits(s: View, j: Number) -> Truth:
    return s.bit(j) == in_tank(s, j)
