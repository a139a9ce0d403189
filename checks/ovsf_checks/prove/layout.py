"""How a shape maps to nodes, at every height."""

import z3

from ovsf_checks.prove.by_levels import INT, Lemma, ancestors, establish, laid_out, lowest
from ovsf_checks.prove.logic import and_, implies, ite, not_, or_, within
from ovsf_checks.prove.shape import Shape
from ovsf_checks.prove.solver import Solver
from ovsf_specs.encoding import Term


def prove_layout(solver: Solver, s: Shape) -> str | None:
    """What the shape's queries and the step take for granted about nodes."""
    i, half = z3.Ints("index half")

    def dead(j: Term, index: Term) -> Term:
        return within(0, index, s.end(j))

    def assigned(j: Term) -> Term:
        return within(s.first(j), i, s.end(j))

    def has_dead_child(j: Term) -> Term:
        return and_(j > 0, or_(dead(j - 1, 2 * i), dead(j - 1, 2 * i + 1)))

    def left_child(_: Term, j: Term) -> Term:
        halved = and_(j < s.height, within(2 * half, s.end(j) - 1, 2 * half + 2))
        return implies(halved, s.spare(j) == (2 * half == s.end(j) - 1))

    context = laid_out(solver, s)
    context.name(s.height - 1)
    lemmas = [
        Lemma("indices are not negative", lambda _, j: s.first(j) >= 0),
        Lemma("death goes up", lambda k, j: implies(and_(k <= j, s.end(k) > 0), s.end(j) > 0)),
        Lemma("a free or assigned root has nothing below", lambda _, j: s.under_root(j), False),
        Lemma(
            "the dead nodes are those before the end",
            lambda _, j: dead(j, i) == or_(assigned(j), has_dead_child(j)),
            False,
        ),
        Lemma(
            "an assigned node has no dead child",
            lambda _, j: not_(and_(assigned(j), has_dead_child(j))),
            False,
        ),
        Lemma("spare means locally rich", left_child, False),
    ]
    return (
        establish(context, lemmas, lambda j: j)
        or _prove_walks(solver, s)
        or prove_every_level_fits(solver)
    )


def prove_every_level_fits(solver: Solver, legal: bool = True) -> str | None:
    """The converse: on any level of a legal, compact assignment, the nodes are as a shape has them.

    Compactness makes the dead nodes those before `end`, and one level down those before `below`.
    """
    assigned = z3.Function("assigned", INT, z3.BoolSort())
    below, end, first, i = z3.Ints("below end first index")
    given = [below >= 0, end >= 0, i >= 0, within(below, 2 * first, below + 2)]
    for node in (i, first - 1):
        has_dead_child = 2 * node < below
        given.append(implies(node >= 0, (node < end) == or_(assigned(node), has_dead_child)))
        given.append(implies(and_(legal, assigned(node)), not_(has_dead_child)))
    claim = and_(first <= end, assigned(i) == within(first, i, end))
    answer = solver.check("a legal, compact level is a shape's", [*given, not_(claim)], "integers")
    if answer.status == "unsat":
        return None
    return f"whether every level fits a shape is open ({answer.reason or 'satisfiable'})"


def _prove_walks(solver: Solver, s: Shape) -> str | None:
    """Which nodes lie above the node after the last dead one, and above a tank's tail."""
    context = laid_out(solver, s)
    stop = lowest(context, "stop", lambda k, j: or_(s.spare(j), and_(j > k, s.occupied(j))))
    over_next = ancestors(context, "over_next", s.end)

    def next_node(low: Term, j: Term) -> Term:
        at = over_next(low, j)
        return implies(low < j, ite(j <= stop(low), at == s.first(j), at < s.first(j)))

    problem = establish(context, [Lemma("the ancestors of the next node", next_node)], stop)
    context = laid_out(solver, s)
    gap = lowest(context, "block", lambda k, j: and_(j > k, not_(s.passable(j))))
    over_tail = ancestors(context, "over_tail", lambda j: s.end(j) - 1)

    def tail(low: Term, j: Term) -> Term:
        reached = and_(s.spare(low), low < j, j <= gap(low))
        leftmost = over_tail(low, j - 1) == 2 * over_tail(low, j)
        blocked = and_(s.spare(low), j == gap(low) + 1, not_(s.occupied(j - 1)))
        return and_(
            implies(reached, and_(over_tail(low, j) == s.first(j) - 1, leftmost)),
            implies(blocked, not_(leftmost)),
        )

    return problem or establish(context, [Lemma("the ancestors of a tail", tail)], gap)
