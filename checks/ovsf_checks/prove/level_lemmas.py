"""The paper's lemmas on shapes, level by level, and so for any height.

They speak of nodes through what `layout` proves: a level's dead nodes are those before its end,
and a level is spare exactly when it is locally rich.
"""

from collections.abc import Callable

import z3

from ovsf_checks.prove.by_levels import INT, Lemma, ancestors, establish, laid_out, lowest
from ovsf_checks.prove.logic import and_, implies, ite, not_, or_, within
from ovsf_checks.prove.shape import Shape, well_formed
from ovsf_checks.prove.solver import Solver
from ovsf_specs.encoding import Term


def prove_lemma_1(solver: Solver, s: Shape) -> str | None:
    context, node = laid_out(solver, s), z3.Int("node")
    over = ancestors(context, "over", lambda _: node)

    def claim(low: Term, j: Term) -> Term:
        return implies(and_(low < j, node < s.end(low)), over(low, j) < s.first(j))

    return establish(context, [Lemma("lemma-1", claim)], lambda j: j)


def prove_fact_1(solver: Solver, s: Shape) -> str | None:
    """And Lemma 2, which is its last part and then its first."""
    context = laid_out(solver, s)
    over = ancestors(context, "over", s.end)

    def rich(low: Term, j: Term) -> Term:
        """No ancestor of the node after the last dead one is assigned."""
        return implies(and_(s.spare(low), low < j), over(low, j) < s.first(j))

    def flips(low: Term, j: Term) -> Term:
        """That node, the last dead one after an append, is a left child unless it was spare."""
        return implies(j == low + 1, s.spare(low) != (s.end(low) == 2 * over(low, j)))

    lemmas = [Lemma("fact-1, locally rich is rich", rich), Lemma("fact-1, appending", flips, False)]
    return establish(context, lemmas, lambda j: j)


def prove_lemma_3(solver: Solver, s: Shape) -> str | None:
    """Above a node that is not dead, over poor levels, the first dead node is an assigned one.

    Unless that one is partial, it captures all its leaves.
    """
    context, node = laid_out(solver, s), z3.Int("node")
    over = ancestors(context, "over", lambda _: node)
    first_dead = lowest(context, "first_dead", lambda low, j: over(low, j) < s.end(j))

    def claim(low: Term, j: Term) -> Term:
        reached = and_(low < j, j == first_dead(low), not_(s.spare(j - 1)))
        return implies(reached, over(low, j) >= s.first(j))

    return establish(context, [Lemma("lemma-3", claim, False)], first_dead)


def _prove_recurrence(solver: Solver) -> str | None:
    """The leaves under a level's dead nodes, less those captured, obey the rule for `idle`."""
    first, count, size, tail_size, captured = z3.Ints("first count size tail_size captured")
    broken = []
    for spare in (0, 1):
        idle = (2 * first - spare) * size - captured
        captured_above = captured + (count - 1) * 2 * size + tail_size
        idle_above = (first + count) * 2 * size - captured_above
        broken.append(idle_above != idle + spare * size + 2 * size - tail_size)
    answer = solver.check("the recurrence of uncaptured leaves", [or_(*broken)], "products")
    return None if answer.status == "unsat" else f"the recurrence is open ({answer.reason})"


def prove_sums(solver: Solver, s: Shape) -> str | None:
    """Lemma 4, and that a request fits exactly when a level from its own up is spare.

    `size(j)` is 2 to the j. `idle(j)` counts the uncaptured leaves under level j's dead nodes.
    """
    size, idle = z3.Function("size", INT, INT), z3.Function("idle", INT, INT)

    def room(j: Term) -> Term:
        """At the root, the free bandwidth."""
        return idle(j) + ite(s.spare(j), size(j), 0)

    context = well_formed(solver, s)
    context.for_all_pairs(s.tank)
    context.assume(size(0) == 1, idle(0) == 0)
    context.for_all(lambda j: implies(j > 0, size(j) == 2 * size(j - 1)))
    context.for_all(lambda j: implies(j > 0, idle(j) == room(j - 1) + size(j) - size(s.tail(j))))
    source = lowest(context, "source", lambda _, j: s.spare(j))
    root = s.height
    lemmas = [
        Lemma("sizes grow", lambda k, j: and_(size(j) >= 1, implies(k <= j, size(k) <= size(j)))),
        Lemma(
            "nothing is added inside a tank",
            lambda t, j: implies(within(s.tail(t), j, t), idle(j) == idle(s.tail(t))),
        ),
        Lemma("lemma-4", lambda _, j: within(0, idle(j), size(j))),
        Lemma(
            "a spare level leaves room",
            lambda k, j: implies(and_(k <= j, s.spare(k)), room(j) >= size(k)),
        ),
        Lemma(
            "nothing is added above the last spare level",
            lambda k, j: implies(and_(k <= j, source(k) > root), room(j) == idle(k)),
        ),
    ]
    fits = Lemma("fits", lambda _, j: (room(root) >= size(j)) == (source(j) <= root), False)
    return (
        _prove_recurrence(solver)
        or establish(context, lemmas, s.tail)
        or establish(context, [fits], source)
    )


PROOFS: dict[str, Callable[[Solver, Shape], str | None]] = {
    "lemma-1": prove_lemma_1,
    "lemma-2": prove_fact_1,
    "fact-1": prove_fact_1,
    "lemma-3": prove_lemma_3,
    "lemma-4": prove_sums,
    "counting": prove_sums,
}
