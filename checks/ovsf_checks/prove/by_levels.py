"""Lemmas by induction over the levels of a shape: sums, and how a shape maps to nodes.

A lemma is a claim about a level j, with a level l as its parameter. Each may use those before it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import z3

from ovsf_checks.prove.context import Context
from ovsf_checks.prove.logic import PerLevel, and_, implies, is_plain, ite, not_, or_, within
from ovsf_checks.prove.shape import Shape, well_formed
from ovsf_checks.prove.solver import Solver
from ovsf_specs.encoding import Term

_INT = z3.IntSort()
Pair = Callable[[Term, Term], Term]


class Lemma(NamedTuple):
    name: str
    claim: Pair
    inductive: bool = True


def _queries(context: Context, lemma: Lemma, extra: PerLevel) -> Iterator[tuple[str, Context]]:
    """Contexts that must all be unsatisfiable."""
    context = context.copy()
    low = context.some_level("l")
    context.name(extra(low))
    goals: list[tuple[str, Term]] = [("base", 0)] if lemma.inductive else []
    if lemma.inductive and is_plain(context.height):
        goals += [(f"level {j}", j) for j in range(1, context.height + 1)]
    else:
        goals.append(("step" if lemma.inductive else "every level", context.some_level("j")))
    for label, j in goals:
        query = context.copy()
        for level in (j, j - 1, j + 1, extra(j)):
            query.name(level)
        if lemma.inductive and label != "base":
            query.assume(j > 0)
            query.for_all(_below(lemma, low, j))
        query.assume(not_(lemma.claim(low, j)))
        yield f"{lemma.name} ({label})", query


def _below(lemma: Lemma, low: Term, j: Term) -> PerLevel:
    return lambda i: implies(i < j, lemma.claim(low, i))


def establish(context: Context, lemmas: list[Lemma], extra: PerLevel) -> str | None:
    """Prove lemmas in order, or say which is open. `extra` gives further levels to name."""
    met = context.pinned(context.height if is_plain(context.height) else 3)
    if (answer := met.solve("the lemmas' hypotheses can be met")).status != "sat":
        return f"the hypotheses of the level lemmas were not met ({answer.reason or 'unsat'})"
    for lemma in lemmas:
        for label, query in _queries(context, lemma, extra):
            answer = query.check(label, theory="integers")
            if answer.status != "unsat":
                return f"the lemma {label} is open ({answer.reason or 'satisfiable'})"
        context.for_all_pairs(lemma.claim)
    return None


def _lowest(context: Context, name: str, wanted: Pair) -> PerLevel:
    """Defines a function: the lowest level from l on that is wanted, or height + 1."""
    found: PerLevel = z3.Function(name, _INT, _INT)
    context.for_all(
        lambda low: and_(
            within(low, found(low), context.height + 2),
            implies(found(low) <= context.height, wanted(low, found(low))),
        )
    )
    context.for_all_pairs(lambda low, j: implies(within(low, j, found(low)), not_(wanted(low, j))))
    return found


def _ancestors(context: Context, name: str, start: PerLevel) -> Pair:
    """Defines a function: the index on level j of the ancestor of node start(l) of level l."""
    at: Pair = z3.Function(name, _INT, _INT, _INT)
    context.for_all(lambda low: at(low, low) == start(low))
    context.for_all_pairs(
        lambda low, j: implies(low < j, within(2 * at(low, j), at(low, j - 1), 2 * at(low, j) + 2))
    )
    return at


def _laid_out(solver: Solver, s: Shape) -> Context:
    context = well_formed(solver, s)
    context.for_all(s.compact)
    return context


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

    context = _laid_out(solver, s)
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
    return establish(context, lemmas, lambda j: j) or _prove_walks(solver, s)


def _prove_walks(solver: Solver, s: Shape) -> str | None:
    """Which nodes lie above the node after the last dead one, and above a tank's tail."""
    context = _laid_out(solver, s)
    stop = _lowest(context, "stop", lambda k, j: or_(s.spare(j), and_(j > k, s.occupied(j))))
    over_next = _ancestors(context, "over_next", s.end)

    def next_node(low: Term, j: Term) -> Term:
        at = over_next(low, j)
        return implies(low < j, ite(j <= stop(low), at == s.first(j), at < s.first(j)))

    problem = establish(context, [Lemma("the ancestors of the next node", next_node)], stop)
    context = _laid_out(solver, s)
    gap = _lowest(context, "block", lambda k, j: and_(j > k, not_(s.passable(j))))
    over_tail = _ancestors(context, "over_tail", lambda j: s.end(j) - 1)

    def tail(low: Term, j: Term) -> Term:
        reached = and_(s.spare(low), low < j, j <= gap(low))
        leftmost = over_tail(low, j - 1) == 2 * over_tail(low, j)
        blocked = and_(s.spare(low), j == gap(low) + 1, not_(s.occupied(j - 1)))
        return and_(
            implies(reached, and_(over_tail(low, j) == s.first(j) - 1, leftmost)),
            implies(blocked, not_(leftmost)),
        )

    return problem or establish(context, [Lemma("the ancestors of a tail", tail)], gap)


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
    size, idle = z3.Function("size", _INT, _INT), z3.Function("idle", _INT, _INT)

    def room(j: Term) -> Term:
        """At the root, the free bandwidth."""
        return idle(j) + ite(s.spare(j), size(j), 0)

    context = well_formed(solver, s)
    context.for_all_pairs(s.tank)
    context.assume(size(0) == 1, idle(0) == 0)
    context.for_all(lambda j: implies(j > 0, size(j) == 2 * size(j - 1)))
    context.for_all(lambda j: implies(j > 0, idle(j) == room(j - 1) + size(j) - size(s.tail(j))))
    source = _lowest(context, "source", lambda _, j: s.spare(j))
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
