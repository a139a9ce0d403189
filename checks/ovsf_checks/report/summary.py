"""Folds a report's checks into a few rows, and counts them for the line that gives the verdict."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple, TypeVar

from ovsf_checks.run.results import Check, Report, Verdict, plural

T = TypeVar("T")

_MOST_CASES_NAMED = 3


class Standing(StrEnum):
    """How a check came out, beside what was expected of it."""

    VIOLATED = "violated"
    UNREFUTED = "unexpectedly holds"
    INCONCLUSIVE = "inconclusive"
    HOLDS = "holds"
    REFUTED = "refuted"

    @staticmethod
    def of(check: Check) -> "Standing":
        if check.expected is Verdict.VIOLATED and check.verdict is Verdict.VIOLATED:
            return Standing.REFUTED
        if check.expected is Verdict.VIOLATED and check.verdict is Verdict.HOLDS:
            return Standing.UNREFUTED
        return Standing(check.verdict.value)


class FoldedRow(NamedTuple):
    """Checks that came out alike, and so can be shown as one."""

    checks: list[Check]
    subject: str
    """The properties or claims."""
    scopes: tuple[str, ...]
    """Each engine that checked them, with its bound."""

    @property
    def standing(self) -> Standing:
        return Standing.of(self.checks[0])


def _grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _reach(check: Check) -> str:
    """The bound of a check, or for one that was left open, the reason."""
    if check.verdict is Verdict.INCONCLUSIVE and check.detail and not check.induction:
        return check.detail.partition("\n")[0]
    return check.bound


def _scopes(checks: list[Check]) -> tuple[str, ...]:
    scopes = []
    for alike in _grouped(checks, _reach):
        engines = ", ".join(dict.fromkeys(check.engine for check in alike))
        scopes.append(f"{engines}: {_reach(alike[0])}")
    return tuple(scopes)


def _title(check: Check) -> str:
    """The title, without what the heading above it already says."""
    return check.title().removeprefix(f"{check.topic}: ") if check.topic else check.title()


def _property_names(checks: list[Check], cases_in_all: Counter[str]) -> Iterator[str]:
    """The names of the properties. One that is here for only some of its cases says so."""
    for alike in _grouped(checks, lambda check: check.property):
        name, cases = alike[0].property, [check.case for check in alike if check.case]
        if not cases or len(cases) == cases_in_all[name] > 1:
            yield name
        elif len(cases) <= _MOST_CASES_NAMED:
            yield f"{name} ({', '.join(cases)})"
        else:
            yield f"{name} ({len(cases)} of {cases_in_all[name]} cases)"


def _with_shared_bound(check: Check) -> Check:
    """Move what only this check's bound says to its name, so that it can share a row."""
    shared, _, own = check.bound.partition("; ")
    if not own or check.verdict is not Verdict.HOLDS:
        return check
    return replace(check, property=f"{check.property} ({own})", bound=shared)


def _rows_by_bound(checks: list[Check]) -> Iterator[FoldedRow]:
    checks = list(map(_with_shared_bound, checks))
    cases_in_all = Counter(check.property for check in checks if check.case)
    for alike in _grouped(checks, lambda check: (Standing.of(check), _reach(check))):
        yield FoldedRow(alike, ", ".join(_property_names(alike, cases_in_all)), _scopes(alike))


def _rows_by_claim(checks: list[Check]) -> Iterator[FoldedRow]:
    """Fold the checks of `verify` into rows.

    A row has all the bounds of its claim, and claims that hold with the same bounds share it.
    """
    claims = _grouped(checks, lambda check: (check.claim, Standing.of(check)))

    def sharing(claim: list[Check]) -> Hashable:
        return _scopes(claim) if Standing.of(claim[0]) is Standing.HOLDS else id(claim)

    for alike in _grouped(claims, sharing):
        subject = "; ".join(_title(claim[0]) for claim in alike)
        yield FoldedRow([check for claim in alike for check in claim], subject, _scopes(alike[0]))


def sections(
    checks: list[Check], fold: bool = True
) -> Iterator[tuple[str | None, list[FoldedRow]]]:
    """Each topic with its rows. Most reports have only the topic None."""
    for topic in _grouped(checks, lambda check: check.topic):
        if fold:
            claims = _rows_by_claim([check for check in topic if check.claim])
            rows = [*claims, *_rows_by_bound([check for check in topic if not check.claim])]
        else:
            rows = [FoldedRow([check], _title(check), _scopes([check])) for check in topic]
        yield topic[0].topic, rows


def tally(report: Report) -> str:
    """A sentence that counts the checks, such as "52 checks hold, 6 fail as expected."."""
    counts = Counter(map(Standing.of, report.checks))
    kinds = [
        (counts[Standing.VIOLATED] + counts[Standing.UNREFUTED], "fails", "fail"),
        (counts[Standing.HOLDS], "holds", "hold"),
        (counts[Standing.REFUTED], "fails as expected", "fail as expected"),
        (counts[Standing.INCONCLUSIVE], "left open", "left open"),
    ]
    parts: list[str] = []
    for count, of_one, of_several in kinds:
        if count:
            number = f"{count:,}" if parts else plural(count, "check")
            parts.append(f"{number} {of_one if count == 1 else of_several}")
    return f"{', '.join(parts) or 'Nothing was checked'}."
