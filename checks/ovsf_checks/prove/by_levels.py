"""Induction over the levels of a shape, as a base and a step query. Each lemma may use the last."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ovsf_checks.lang.smt.context import Context, PerLevel
from ovsf_checks.lang.smt.terms import Number, Truth, implies, not_, within
from ovsf_checks.prove.view import Claim, View
from ovsf_specs.levelwise import arity

VERY_TALL = 10**9

Hint = Callable[[View, Number], Number]


class Lemma(NamedTuple):
    name: str
    claim: Claim
    inductive: bool = True
    """On its last level. The others are parameters."""


def _queries(s: View, lemma: Lemma, hints: Sequence[Hint]) -> Iterator[tuple[str, Context]]:
    """Contexts that must all be unsatisfiable."""
    for part in ("base", "step") if lemma.inductive else ("every level",):
        query = s.fork()
        context = query.context
        levels = [context.some_level("j") for _ in range(arity(lemma.claim))]
        if part == "base":
            levels[-1] = context.name(0)
        elif part == "step":
            _assume_below(query, lemma.claim, levels)
        context.assume(not_(query.says(lemma.claim, *levels)))
        for level in levels:
            for hint in hints:
                context.name(hint(query, level))
            for other in context.nearby:
                context.name(other(level))
        yield f"{lemma.name} ({part})", context


def _assume_below(s: View, claim: Claim, levels: Sequence[Number]) -> None:
    *parameters, j = levels
    s.context.assume(j > 0)
    s.context.for_all(lambda i: implies(i < j, s.says(claim, *parameters, i)))


def establish(s: View, lemmas: Sequence[Lemma], *hints: Hint) -> str | None:
    """Prove lemmas in order, or say which is open. The hints give further levels to name."""
    context = s.context
    tried = [context.pinned(3 if context.fixed is None else context.fixed)]
    if context.fixed is None:
        tried.append(context.copy())
        tried[-1].assume(context.height >= VERY_TALL)
    for met in tried:
        answer = met.check("the lemmas' hypotheses can be met", theory="integers")
        if answer.status != "sat":
            return f"the hypotheses of the level lemmas were not met ({answer.reason or 'unsat'})"
    for lemma in lemmas:
        for label, query in _queries(s, lemma, hints):
            answer = query.refute(label, theory="integers")
            if answer.status != "unsat":
                return f"the lemma {label} is open ({answer.reason or 'satisfiable'})"
        s.assume(lemma.claim)
    return None


def define_ancestors(s: View, start: PerLevel) -> None:
    """Say what `ancestor` means, for the node of each level whose index `start` gives."""

    def halves(low: Number, j: Number) -> Truth:
        parent, child = s.ancestor(low, start(low), j), s.ancestor(low, start(low), j - 1)
        return implies(low < j, within(2 * parent, child, 2 * parent + 2))

    s.context.for_all(lambda low: s.ancestor(low, start(low), low) == start(low))
    s.context.for_all(halves, 2)
