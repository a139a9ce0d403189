"""That the forms of a property say the same, where it holds and where it fails."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import cast

import z3

from ovsf_checks.crosscheck import samples
from ovsf_checks.run.results import Check, Report, Trace, Verdict, plural
from ovsf_checks.run.user import guarded
from ovsf_checks.runtime import progress
from ovsf_specs import (
    PROPERTIES,
    Assignment,
    Catalogue,
    Code,
    Failure,
    Id,
    Ledger,
    Property,
    Rules,
    Transition,
)
from ovsf_specs.encoding import Encoding, Model, Term
from ovsf_specs.levelwise import Reading, failing_levels, readable
from ovsf_specs.property import Count, Tally
from ovsf_specs.spans import Span

NAME = "forms-agree"
FORMULAS_TO = 4
NOTIONS_TO = 3

Comparison = tuple[str, bool, bool, Trace]
"""A form, its verdict, the predicate's verdict, and what they were asked about."""

_tree = cache(Encoding.unknown)
_one_each = cache(lambda height: _tree(height).one_request_each())


@cache
def _appended(height: int, level: int) -> Encoding:
    return _tree(height).appended(level)


@cache
def _model(a: Assignment) -> Model:
    model = z3.Model()
    for level, index, wanted in a.codes():
        model.update_value(_tree(a.height).serves[level][index][wanted], z3.BoolVal(True))
    return cast(Model, model)


@cache
def _holds(prop: Property, a: Assignment, rules: Rules) -> bool:
    predicate = guarded(prop).on_state
    return predicate is not None and predicate(a, rules) is None


def _on_states(
    prop: Property, rules: Rules, thorough: bool, catalogue: Catalogue
) -> Iterator[Comparison]:
    formula = cache(lambda height: prop.encoded(_tree(height)))
    for a in samples.assignments(thorough):
        verdicts = {}
        if (
            prop.levelwise
            and readable(a)
            and all(_holds(catalogue[n], a, rules) for n in prop.given)
        ):
            failing = failing_levels(prop.levelwise, Reading(a, rules.keeps_tanks))
            verdicts["level-wise statement"] = failing is None
        if prop.formula and thorough and a.height <= FORMULAS_TO:
            value = _model(a).eval(formula(a.height), model_completion=True)
            verdicts["formula"] = z3.is_true(value)
        for form, verdict in verdicts.items():
            start: dict[Id, Code] = dict(enumerate(a.codes(), 1))
            yield form, verdict, _holds(prop, a, rules), Trace("", a.height, [], start=start)


def _on_steps(prop: Property) -> Iterator[Comparison]:
    assert prop.on_step and prop.in_numbers
    counts: tuple[Count, ...] = "changes", "calls", "codes"
    for number, (setup, step) in enumerate(samples.steps()):
        rules, after = Rules(1, counts[number % 3], max_release_cost=0), Ledger(2)
        for earlier in setup:
            after.apply(earlier)
        free, (id, level) = after.free, step.operation
        size = 1 << (after.wanted[id] if level is None else level)
        leaves = {r: index << j for r, (j, index, _) in after.held.items()}
        new_codes = [r for r, (j, index) in step.placed.items() if leaves.get(r) != index * 2**j]
        costs = {"changes": len(step.placed), "calls": step.calls, "codes": len(new_codes)}
        after.apply(step)
        tally = Tally(
            level is None,
            step.granted,
            size,
            free,
            len(step.placed) + len(step.lost),
            costs[rules.count],
            rules.bound(level is None),
            sum(after.held.get(r, (-1,))[0] < wanted for r, wanted in after.wanted.items()),
            sum(r not in after.wanted for r in step.placed),
        )
        holds = prop.on_step(Transition(step, after, free, rules, None)) is None
        trace = Trace("", 2, [*setup, step], answers=True)
        yield "statement in numbers", prop.in_numbers(tally), holds, trace


def compare_forms(
    names: Iterable[str], rules: Rules, thorough: bool = False, catalogue: Catalogue = PROPERTIES
) -> Check:
    """A quick run leaves out the formulas, which only the proofs node by node use."""
    compared = failing = 0
    check = Check(NAME, "samples", 64, Verdict.HOLDS, "")
    for prop in map(catalogue.__getitem__, dict.fromkeys(names)):
        progress.show(f"comparing the forms of {prop.name}")
        before = failing
        for form, verdict, holds, trace in (
            _on_steps(prop) if prop.in_numbers else _on_states(prop, rules, thorough, catalogue)
        ):
            compared, failing = compared + 1, failing + (not holds)
            if bool(verdict) != holds:
                said = "holds" if holds else "fails"
                detail = f"the predicate of {prop.name} {said} here, but its {form} does not"
                title = f"Where the forms of {prop.name} differ"
                trace = replace(trace, title=title, failure=Failure(detail))
                bound = plural(compared, "comparison")
                return Check(NAME, "samples", trace.height, Verdict.VIOLATED, bound, detail, trace)
        if thorough and failing == before:
            check = replace(check, verdict=Verdict.INCONCLUSIVE, detail=f"{prop.name} never failed")
    if not compared:
        check = replace(check, verdict=Verdict.INCONCLUSIVE, detail="nothing was compared")
    bound = f"heights to 64, {plural(compared, 'comparison')}, {failing:,} where it fails"
    return replace(check, bound=bound)


def _notions(a: Assignment) -> Iterator[tuple[str, object, object]]:
    """Each notion that the formulas are made of, as they have it and as the predicates do."""
    e, model, codes = _tree(a.height), _model(a), set(a.codes())

    def where(terms: Iterable[Term]) -> list[int]:
        values = (model.eval(term, model_completion=True) for term in terms)
        return [index for index, value in enumerate(values) if z3.is_true(value)]

    def members(spans: Iterable[Span]) -> list[int]:
        return [index for span in spans for index in range(*span)]

    yield "one request on each node", bool(where([_one_each(a.height)])), True
    yield "the captured leaves", where(e.captured), members(a.captured)
    yield "the rich levels", where(e.rich), list(filter(a.rich, a.levels))
    for j in a.levels:
        partial = sorted(index for level, index, wanted in codes if wanted < level == j)
        yield f"the partial nodes of level {j}", where(e.partial[j]), partial
        yield f"the dead nodes of level {j}", where(e.dead[j]), members(a.dead[j])
        free = (e.free(j, index) for index in range(1 << a.height - j))
        yield f"the free nodes of level {j}", where(free), members(a.free(j))
        if after := a.appended(j):
            yield f"the append on level {j}", _appended(a.height, j).decode(model), after


def compare_notions() -> Check:
    """A formula can come out right on every sample for a wrong reason."""
    small = [a for a in samples.assignments(False) if a.height <= NOTIONS_TO]
    bound = f"heights to {NOTIONS_TO}, {plural(len(small), 'assignment')}"
    for a in small:
        for notion, ours, theirs in _notions(a):
            if ours != theirs:
                detail = f"{notion}: the formulas have {ours}, and the predicates {theirs}"
                start: dict[Id, Code] = dict(enumerate(a.codes(), 1))
                trace = Trace("Where the forms differ", a.height, [], Failure(detail), start=start)
                return Check(NAME, "samples", a.height, Verdict.VIOLATED, bound, detail, trace)
    return Check(NAME, "samples", NOTIONS_TO, Verdict.HOLDS, bound)


def all_forms() -> Report:
    names = [p.name for p in PROPERTIES.values() if p.levelwise or p.formula or p.in_numbers]
    check = compare_forms(names, Rules(), thorough=True)
    if check.verdict is Verdict.HOLDS:
        other = compare_forms(["canonical"], Rules(keeps_tanks=False))
        check = next((c for c in (other, compare_notions()) if c.verdict != Verdict.HOLDS), check)
    return Report("The forms of each property", [check])
