"""Lemmas that count leaves, and so say which requests fit."""

from collections.abc import Callable

from ovsf_checks.checker.certificate import Names
from ovsf_checks.prove.search.unknowns import Number, Truth, and_, implies, not_, or_, within
from ovsf_checks.prove.shapes.draft import Auxiliary, Draft
from ovsf_checks.prove.shapes.view import View
from ovsf_specs import levelwise

FITS = "a request fits where there is room"

_room: Callable[..., Number] = levelwise.room


def _has_room_from(s: View, j: Number) -> Truth:
    """A level from j up is spare, or a higher one has a partial node."""
    return s.lowest(lambda k: or_(s.spare(k), and_(j < k, s.tail(k) < k)), j) <= s.height


def add_sizes(draft: Draft) -> Names:
    return draft.lead_up(
        [
            Auxiliary("sizes are positive", lambda s, j: s.size(j) >= 1),
            Auxiliary("sizes grow", lambda s, k, j: implies(k <= j, s.size(k) <= s.size(j))),
        ]
    )


def add_sums(draft: Draft) -> Names:
    """Add the lemmas on sums, and return their names.

    They are true of a shape with `tanks-apart`, as the paper's tanks are. The last is `FITS`.
    """
    sums = [
        Auxiliary(
            "nothing is added inside a tank",
            lambda s, t, j: implies(within(s.tail(t), j, t), s.idle(j) == s.idle(s.tail(t))),
        ),
        Auxiliary("less than a node is idle", lambda s, j: within(0, s.idle(j), s.size(j))),
        Auxiliary(
            "a spare level leaves room",
            lambda s, k, j: implies(and_(k <= j, s.spare(k)), _room(s, j) >= s.size(k)),
        ),
        Auxiliary(
            "a partial node leaves room",
            lambda s, t, j: implies(and_(t <= j, s.tail(t) < t), 2 * s.idle(j) >= s.size(t)),
        ),
        Auxiliary(
            "nothing is added above the last of those",
            lambda s, k, j: implies(
                and_(k <= j, not_(_has_room_from(s, k))), _room(s, j) == s.idle(k)
            ),
        ),
        Auxiliary(FITS, lambda s, j: (s.size(j) <= s.free()) == _has_room_from(s, j), None),
    ]
    return draft.lead_up(sums, add_sizes(draft))
