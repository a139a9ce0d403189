"""Lemmas on the free bandwidth in binary: its ones are the spare levels and the tanks."""

from ovsf_checks.checker.certificate import Names
from ovsf_checks.prove.search.unknowns import Number, Truth, and_, implies, ite, not_, or_, within
from ovsf_checks.prove.shapes.draft import Auxiliary, Draft, OtherLevel
from ovsf_checks.prove.shapes.sums import add_sums
from ovsf_checks.prove.shapes.view import View, remainder
from ovsf_checks.prove.shapes.walks import UNDER_ROOT, add_basics


def _top(s: View, j: Number) -> Number:
    """The nearest spare level from j up."""
    return s.lowest(s.spare, j)


def _zero(s: View, j: Number) -> Number:
    """The nearest level from j up whose digit is zero."""
    return s.lowest(lambda k: not_(s.bit(k)), j)


def _is_one(s: View, j: Number) -> Truth:
    """The level is spare, or lies in a tank."""
    return or_(s.spare(j), and_(_top(s, j) <= s.height, s.tail(_top(s, j)) <= j))


def _ones_below(s: View, j: Number) -> Number:
    """What the ones below level j add up to."""
    under_top = and_(_is_one(s, j), j < _top(s, j))
    return s.idle(j) + ite(under_top, s.size(j) - s.size(s.tail(_top(s, j))), 0)


def _ones_through(s: View, j: Number) -> Number:
    return _ones_below(s, j) + ite(_is_one(s, j), s.size(j), 0)


def _add_digits(draft: Draft) -> str:
    sums = [
        Auxiliary(
            "lower tanks are less than a node",
            lambda s, j: within(0, _ones_below(s, j), s.size(j)),
            None,
        ),
        Auxiliary(
            "tanks add up like digits",
            lambda s, j: implies(j > 0, _ones_below(s, j) == _ones_through(s, j - 1)),
            None,
        ),
    ]
    digits = [
        Auxiliary(
            "the remainder is the lower tanks",
            lambda s, j: remainder(j) == _ones_through(s, j),
            "down",
        ),
        Auxiliary("the ones are the tanks", lambda s, j: s.bit(j) == _is_one(s, j), None),
    ]
    draft.lead_up(sums, add_sums(draft), around=[_top, lambda s, j: _top(s, j - 1)])
    return draft.lead_up(digits, tuple(one.name for one in sums))[-1]


def _asked(s: View, j: Number) -> Truth:
    is_bottom = and_(j < _top(s, j), _top(s, j) <= s.height, s.tail(_top(s, j)) == j)
    has_requests: Truth = s.asked(j)
    return has_requests == or_(s.occupied(j), is_bottom)


def _tank_is_ones(s: View, t: Number, j: Number) -> Truth:
    in_tank = and_(s.is_tank(t), within(s.tail(t), j, t + 1))
    return implies(in_tank, and_(s.bit(j), _top(s, j) == t))


def _in_a_tank(s: View, j: Number) -> Truth:
    top = _top(s, j)
    tank = and_(top <= s.height, s.is_tank(top), s.tail(top) <= j)
    return implies(and_(s.bit(j), s.asked(j)), tank)


def _top_is_last(s: View, t: Number, j: Number) -> Truth:
    above = and_(s.is_tank(t), t < j, j < _zero(s, t))
    return implies(above, and_(s.passable(j), not_(s.asked(j))))


def _parted(s: View, j: Number, k: Number) -> Truth:
    return implies(and_(s.bit(j), s.asked(j), _top(s, j) < k, s.asked(k)), _zero(s, j) <= k)


ENDS_OF_A_RUN: tuple[OtherLevel, ...] = (
    _top,
    _zero,
    lambda s, j: s.tail(j),
    lambda s, j: _zero(s, _top(s, j)),
)


def add_runs_of_ones(draft: Draft) -> Names:
    """Each run of ones that has requests has exactly one tank. This needs the paper's invariant."""
    add_basics(draft)
    runs = [
        Auxiliary("a level with requests is occupied or a bottom", _asked, None),
        Auxiliary("a tank's levels are ones", _tank_is_ones, None),
        Auxiliary("a one with requests is in a tank", _in_a_tank, None),
        Auxiliary("above a tank, its run of ones has no requests", _top_is_last),
        Auxiliary("a zero parts a tank from the requests above", _parted, None),
    ]
    uses = _add_digits(draft), UNDER_ROOT.name  # the sums would only slow the solver down
    return draft.lead_up(runs, uses, around=[lambda s, j: s.gap(j)], nearby=ENDS_OF_A_RUN)
