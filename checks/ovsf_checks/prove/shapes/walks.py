"""Lemmas on which nodes lie above the last dead node of a level, and above the next two."""

from ovsf_checks.checker.certificate import Names
from ovsf_checks.prove.search.unknowns import Number, Truth, and_, implies, ite, not_, or_, within
from ovsf_checks.prove.shapes.draft import Auxiliary, Draft
from ovsf_checks.prove.shapes.view import View

NOT_NEGATIVE = Auxiliary("indices are not negative", lambda s, j: s.first(j) >= 0)


def _under_root(s: View, j: Number) -> Truth:
    root = s.height
    nothing = and_(s.count(j) <= 0, not_(s.spare(j)))
    below = implies(and_(j < root, or_(s.spare(root), s.count(root) > 0)), nothing)
    return and_(below, s.count(root) <= ite(s.spare(root), 0, 1))


UNDER_ROOT = Auxiliary("a free or assigned root has nothing below", _under_root, None)


def add_basics(draft: Draft) -> None:
    """`NOT_NEGATIVE` and `UNDER_ROOT`, of any compact shape."""
    death = Auxiliary(
        "death goes up", lambda s, k, j: implies(and_(k <= j, s.end(k) > 0), s.end(j) > 0)
    )
    draft.lead_up([NOT_NEGATIVE, death, UNDER_ROOT], heavy=(), around=[lambda s, _: s.height - 1])


def _last_lies_left(s: View, low: Number, j: Number) -> Truth:
    return implies(low < j, s.ancestor(low, s.end(low) - 1, j) < s.first(j))


def _next_node(s: View, low: Number, j: Number) -> Truth:
    """Up to the level that decides, its ancestor is the first node. Beyond, it is left of that."""
    at = s.ancestor(low, s.end(low), j)
    return implies(low < j, ite(j <= s.stop(low), at == s.first(j), within(0, at, s.first(j))))


def _same_parent(s: View, low: Number) -> Truth:
    parents = [s.ancestor(low, s.end(low) + step, low + 1) == s.first(low + 1) for step in (0, 1)]
    return implies(and_(not_(s.spare(low)), low < s.height), and_(*parents))


def _siblings(s: View, low: Number, j: Number) -> Truth:
    one, other = (s.ancestor(low, s.end(low) + step, j) for step in (0, 1))
    return implies(and_(not_(s.spare(low)), low < j), one == other)


def add_walks(draft: Draft) -> Names:
    """What a statement needs that speaks of ancestors."""
    not_negative = draft.lead_up([NOT_NEGATIVE], heavy=())
    walks = [
        Auxiliary("lower nodes lie to the left", _last_lies_left),
        Auxiliary("the ancestors of the next node", _next_node),
        Auxiliary("the next two nodes are siblings", _same_parent, None),
    ]
    for walk in walks:
        draft.lead_up([walk], not_negative, heavy=())
    siblings = Auxiliary("siblings share their ancestors", _siblings)
    draft.lead_up([siblings], (walks[-1].name,), nearby=[lambda _, j: j - 1])
    return (*not_negative, walks[0].name, walks[1].name, siblings.name)
