"""That the forms of a property say the same, where it holds and where it fails."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import cycle
from typing import cast

import z3

from ovsf_checks.crosscheck import samples
from ovsf_checks.crosscheck.comparisons import (
    NAME,
    Comparison,
    compared,
    on_readable_states,
    predicate_holds,
    tallied,
)
from ovsf_checks.run.results import Check, Report, Trace, Verdict, plural
from ovsf_specs import PROPERTIES, Assignment, Code, Failure, Id, Property, Rules
from ovsf_specs.encoding import Encoding, Model, Term
from ovsf_specs.levelwise import Reading, failing_levels
from ovsf_specs.property import Count
from ovsf_specs.spans import Span

MAX_FORMULA_HEIGHT = 4
MAX_NOTION_HEIGHT = 3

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


def _on_states(prop: Property, rules: Rules, thorough: bool) -> Iterator[Comparison]:
    sample = samples.assignments(thorough)
    if statement := prop.levelwise:

        def says(a: Assignment) -> bool:
            return failing_levels(statement, Reading(a, rules.keeps_tanks)) is None

        given = [PROPERTIES[name] for name in prop.given]
        yield from on_readable_states(prop, says, sample, given, rules)
    if prop.formula and thorough:
        formula = cache(lambda height: prop.encoded(_tree(height)))
        for a in sample:
            if a.height <= MAX_FORMULA_HEIGHT:
                value = _model(a).eval(formula(a.height), model_completion=True)
                yield Comparison("formula", z3.is_true(value), predicate_holds(prop, a, rules), a)


def _on_steps(prop: Property) -> Iterator[Comparison]:
    assert prop.in_numbers is not None
    counts: tuple[Count, ...] = "changes", "calls", "codes"
    for sample, count in zip(samples.steps(), cycle(counts)):
        tally, holds = tallied(prop, sample, Rules(1, count, max_release_cost=0))
        yield Comparison("statement in numbers", prop.in_numbers(tally), holds, sample)


def compare_forms(names: Iterable[str], rules: Rules, thorough: bool = False) -> Check:
    """Compare the forms of the named properties on samples.

    A `thorough` run has more samples and the formulas too, and must see each property fail.
    """
    comparisons = {
        prop.name: _on_steps(prop) if prop.in_numbers else _on_states(prop, rules, thorough)
        for prop in map(PROPERTIES.__getitem__, names)
    }
    return compared(comparisons, height=64, must_fail=thorough)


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
    """Compare each notion of the formulas with that of the predicates.

    A formula can come out right on every sample for a wrong reason.
    """
    small = [a for a in samples.assignments(False) if a.height <= MAX_NOTION_HEIGHT]
    bound = f"heights to {MAX_NOTION_HEIGHT}, {plural(len(small), 'assignment')}"
    for a in small:
        for notion, ours, theirs in _notions(a):
            if ours != theirs:
                detail = f"{notion}: the formulas have {ours}, and the predicates {theirs}"
                start: dict[Id, Code] = dict(enumerate(a.codes(), 1))
                trace = Trace("Where the forms differ", a.height, [], Failure(detail), start=start)
                return Check(NAME, "samples", a.height, Verdict.VIOLATED, bound, detail, trace)
    return Check(NAME, "samples", MAX_NOTION_HEIGHT, Verdict.HOLDS, bound)


def all_forms() -> Report:
    names = [p.name for p in PROPERTIES.values() if p.levelwise or p.formula or p.in_numbers]
    check = compare_forms(names, Rules(), thorough=True)
    if check.verdict is Verdict.HOLDS:
        other = compare_forms(["canonical"], Rules(keeps_tanks=False))
        check = next((c for c in (other, compare_notions()) if c.verdict != Verdict.HOLDS), check)
    return Report("The forms of each property", [check])
