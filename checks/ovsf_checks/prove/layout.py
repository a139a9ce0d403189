"""How a shape maps to nodes, at every height: what the other proofs take for granted."""

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.terms import (
    Bool,
    Int,
    Number,
    Truth,
    and_,
    implies,
    ite,
    not_,
    or_,
    within,
)
from ovsf_checks.prove.by_levels import Lemma, define_ancestors, establish
from ovsf_checks.prove.view import LAYOUT, Claim, View, such_that, under_root
from ovsf_specs import Levelwise

NOT_NEGATIVE = Lemma("indices are not negative", lambda s, j: s.first(j) >= 0)


def prove_layout(solver: Solver) -> str | None:
    return (
        _prove_nodes(such_that(Context(solver, None), ["compact"]))
        or _prove_walks(such_that(Context(solver, None), LAYOUT))
        or prove_every_level_fits(solver)
    )


def _prove_nodes(s: View) -> str | None:
    i, half = (s.context.declare(name, 0, Int)() for name in ("index", "half"))

    def dead(j: Number, index: Number) -> Truth:
        return within(0, index, s.end(j))

    def has_dead_child(j: Number) -> Truth:
        return and_(j > 0, or_(dead(j - 1, 2 * i), dead(j - 1, 2 * i + 1)))

    def left_child(_: View, j: Number) -> Truth:
        halved = and_(j < s.height, within(2 * half, s.end(j) - 1, 2 * half + 2))
        return implies(halved, s.spare(j) == (2 * half == s.end(j) - 1))

    s.context.name(s.height - 1)
    lemmas = [
        NOT_NEGATIVE,
        Lemma("death goes up", lambda s, k, j: implies(and_(k <= j, s.end(k) > 0), s.end(j) > 0)),
        Lemma("a free or assigned root has nothing below", under_root, False),
        Lemma(
            "the dead nodes are those before the end",
            lambda s, j: dead(j, i) == or_(s.assigned(j, i), has_dead_child(j)),
            False,
        ),
        Lemma(
            "an assigned node has no dead child",
            lambda s, j: not_(and_(s.assigned(j, i), has_dead_child(j))),
            False,
        ),
        Lemma("spare means locally rich", left_child, False),
    ]
    return establish(s, lemmas)


def prove_every_level_fits(solver: Solver, legal: bool = True) -> str | None:
    """The converse: on any level of a legal, compact assignment, the nodes are as a shape has them.

    Compactness makes the dead nodes those before `end`, and one level down those before `below`.
    """
    context = Context(solver, 0)
    assigned = context.declare("assigned", 1, Bool)
    below, end, first, i = (context.declare(n, 0, Int)() for n in ("below", "end", "first", "i"))
    context.assume(below >= 0, end >= 0, i >= 0, within(below, 2 * first, below + 2))
    for node in (i, first - 1):
        has_dead_child = 2 * node < below
        context.assume(implies(node >= 0, (node < end) == or_(assigned(node), has_dead_child)))
        context.assume(implies(and_(legal, assigned(node)), not_(has_dead_child)))
    claim = and_(first <= end, assigned(i) == within(first, i, end))
    answer = context.check("a legal, compact level is a shape's", not_(claim), theory="integers")
    if answer.status == "unsat":
        return None
    return f"whether every level fits a shape is open ({answer.reason or 'satisfiable'})"


def _prove_walks(s: View) -> str | None:
    """Which nodes lie above the node after the last dead one, and above a tank's tail."""

    def next_node(s: View, low: Number, j: Number) -> Truth:
        at = s.ancestor(low, s.end(low), j)
        left = within(0, at, s.first(j))
        return implies(low < j, ite(j <= s.stop(low), at == s.first(j), left))

    def tail(s: View, low: Number, j: Number) -> Truth:
        at, under = (s.ancestor(low, s.end(low) - 1, k) for k in (j, j - 1))
        reached = and_(s.spare(low), low < j, j <= s.gap(low))
        blocked = and_(s.spare(low), j == s.gap(low) + 1, s.count(j - 1) == 0)
        return and_(
            implies(reached, and_(at == s.first(j) - 1, under == 2 * at)),
            implies(blocked, under != 2 * at),
        )

    define_ancestors(s, s.end)
    define_ancestors(s, lambda j: s.end(j) - 1)
    rich: Claim = Levelwise.rich
    lemmas = [
        Lemma("the ancestors of the next node", next_node),
        Lemma(
            "that walk decides whether a level is rich", lambda s, j: s.rich(j) == rich(s, j), False
        ),
    ]
    return (
        establish(s, [NOT_NEGATIVE])
        or establish(s.fork(), lemmas)
        or establish(s, [Lemma("the ancestors of a tail", tail)])
    )
