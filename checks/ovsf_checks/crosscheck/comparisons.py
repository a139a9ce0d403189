"""What it takes to hold any form of a property to its predicate, on samples."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ovsf_checks.run.results import Check, Trace, Verdict, plural
from ovsf_checks.run.user import guarded, is_built_in
from ovsf_checks.runtime import progress
from ovsf_specs import (
    Assignment,
    Code,
    Failure,
    Id,
    Ledger,
    Property,
    Rules,
    Transition,
)
from ovsf_specs.levelwise import readable
from ovsf_specs.property import Tally

NAME = "forms-agree"


class Comparison(NamedTuple):
    form: str
    form_holds: bool
    predicate_holds: bool
    sample: Assignment | Trace


class NeverFails(Exception):
    """A form is true of every sample, however broken, and so seems to say nothing."""


@cache
def predicate_holds(prop: Property, a: Assignment, rules: Rules) -> bool:
    predicate = guarded(prop).on_state
    return predicate is not None and predicate(a, rules) is None


def on_readable_states(
    prop: Property,
    says: Callable[[Assignment], bool],
    samples: Iterable[Assignment],
    given: Sequence[Property],
    rules: Rules,
) -> Iterator[Comparison]:
    """A level-wise statement, on the samples that have the properties `given`.

    A true lemma holds on all of those. So one of ours must be seen to fail on the others.
    """
    others, has_failed = [], not is_built_in(prop)
    for a in filter(readable, samples):
        if all(predicate_holds(other, a, rules) for other in given):
            verdict = says(a)
            has_failed = has_failed or not verdict
            yield Comparison("level-wise statement", verdict, predicate_holds(prop, a, rules), a)
        else:
            others.append(a)
    if not has_failed and all(map(says, others)):
        raise NeverFails(f"the level-wise statement of {prop.name} is true of every sample")


def tallied(prop: Property, sample: Trace, rules: Rules) -> tuple[Tally, bool]:
    """The numbers of a sample's last step, counted afresh, and the predicate's verdict on it."""
    assert prop.on_step is not None
    after, (*setup, step) = Ledger(sample.height), sample.steps
    for earlier in setup:
        after.apply(earlier)
    free, (id, level) = after.free, step.operation
    size = 1 << (after.wanted[id] if level is None else level)
    leaves = {r: index << j for r, (j, index, _) in after.held.items()}
    new_codes = [r for r, (j, index) in step.placed.items() if leaves.get(r) != index << j]
    costs = {"changes": len(step.placed), "calls": step.calls, "codes": len(new_codes)}
    after.apply(step)
    tally = Tally(
        releasing=level is None,
        granted=step.granted,
        size=size,
        free=free,
        changes=len(step.placed) + len(step.lost),
        cost=costs[rules.count],
        bound=rules.bound(level is None),
        unserved=sum(after.held.get(r, (-1,))[0] < wanted for r, wanted in after.wanted.items()),
        strays=sum(r not in after.wanted for r in step.placed),
    )
    return tally, prop.on_step(Transition(step, after, free, rules, None)) is None


def compared(
    by_property: Mapping[str, Iterable[Comparison]], height: int, must_fail: bool = False
) -> Check:
    """The row for these comparisons. With `must_fail`, each predicate has to fail on one."""
    total = failing = 0
    doubt = ""
    for done, (name, comparisons) in enumerate(by_property.items()):
        progress.show(f"comparing the forms of {name}", done, len(by_property))
        failed_before = failing
        try:
            for comparison in comparisons:
                total += 1
                failing += 0 if comparison.predicate_holds else 1
                if bool(comparison.form_holds) != comparison.predicate_holds:
                    return _difference(name, comparison, plural(total, "comparison"))
        except NeverFails as error:
            doubt = str(error)
        if must_fail and failing == failed_before:
            doubt = doubt or f"{name} never failed"
    doubt = doubt if total else "nothing was compared"
    bound = f"heights to {height}, {plural(total, 'comparison')}, {failing:,} where it fails"
    verdict = Verdict.INCONCLUSIVE if doubt else Verdict.HOLDS
    return Check(NAME, "samples", height, verdict, bound, doubt)


def _difference(name: str, comparison: Comparison, bound: str) -> Check:
    said, trace = "holds" if comparison.predicate_holds else "fails", comparison.sample
    detail = f"the predicate of {name} {said} here, but its {comparison.form} does not"
    if isinstance(trace, Assignment):
        start: dict[Id, Code] = dict(enumerate(trace.codes(), 1))
        trace = Trace("", trace.height, [], start=start)
    trace = replace(trace, title=f"Where the forms of {name} differ", failure=Failure(detail))
    return Check(NAME, "samples", trace.height, Verdict.VIOLATED, bound, detail, trace)
