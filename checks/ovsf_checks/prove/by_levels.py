"""Induction over the levels of a shape, as a base and a step query.

A lemma is a claim about a level j, with a level l as its parameter. Each may use those before it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import z3

from ovsf_checks.prove.context import Context
from ovsf_checks.prove.logic import PerLevel, and_, implies, is_plain, not_, within
from ovsf_checks.prove.shape import Shape, well_formed
from ovsf_checks.prove.solver import Solver
from ovsf_specs.encoding import Term

INT = z3.IntSort()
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


def lowest(context: Context, name: str, wanted: Pair) -> PerLevel:
    """Defines a function: the lowest level from l on that is wanted, or height + 1."""
    found: PerLevel = z3.Function(name, INT, INT)
    context.for_all(
        lambda low: and_(
            within(low, found(low), context.height + 2),
            implies(found(low) <= context.height, wanted(low, found(low))),
        )
    )
    context.for_all_pairs(lambda low, j: implies(within(low, j, found(low)), not_(wanted(low, j))))
    return found


def ancestors(context: Context, name: str, start: PerLevel) -> Pair:
    """Defines a function: the index on level j of the ancestor of node start(l) of level l."""
    at: Pair = z3.Function(name, INT, INT, INT)
    context.for_all(lambda low: at(low, low) == start(low))
    context.for_all_pairs(
        lambda low, j: implies(low < j, within(2 * at(low, j), at(low, j - 1), 2 * at(low, j) + 2))
    )
    return at


def laid_out(solver: Solver, s: Shape) -> Context:
    context = well_formed(solver, s)
    context.for_all(s.compact)
    return context
