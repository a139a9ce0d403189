"""The report as text. Colour marks the verdicts on a terminal, and never carries meaning alone."""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from ovsf_checks.report.drawing import drawing, legend
from ovsf_checks.report.scene import scenes
from ovsf_checks.report.words import (
    extent,
    inductions,
    paragraphs,
    printable,
    remarks,
    replay_line,
    start_lines,
    step_lines,
    table_rows,
    verdict_word,
)
from ovsf_checks.run.results import Check, Report, Trace, Verdict

Paint = Callable[[str, str], str]
"""Gives a text the colour of a verdict, or of a finding."""

_COLOURS = {"holds": "32", "violated": "1;31", "inconclusive": "33", "finding": "36"}
_ALL_STEPS_TO, _LAST_STEPS = 60, 12


def _steps(trace: Trace) -> Iterator[str]:
    return step_lines(trace, _LAST_STEPS if len(trace.steps) > _ALL_STEPS_TO else None)


def _ending(trace: Trace, before: bool) -> Iterator[str]:
    """The tree at the end, and with `before`, one step earlier too."""
    if trace.end is not None and not before:
        trace = replace(trace, steps=[], start=trace.end)
    last, key = len(trace.steps), ""
    for scene in scenes(trace, last - before):
        if scene.step is None or scene.step.fault is None:
            yield "Before the last step:" if scene.number < last else "At the end:"
            yield from drawing(scene)
            key = legend(scene)
    yield f"  {key}"


def _failure(check: Check, saved_as: str | None, recap: bool = False) -> Iterator[str]:
    trace = check.counterexample
    assert trace is not None
    yield paragraphs(f"Violated: {check.property}: {check.detail}")
    yield ""
    yield f"{printable(trace.title)} ({extent(trace)})"
    yield from _steps(trace)
    yield from _ending(trace, before=True)
    if recap:
        yield printable(f"Violated: {check.property}")
    if line := replay_line(trace, saved_as):
        yield line


def counterexample(check: Check) -> Iterator[str]:
    """For a test runner, which may show only the end: the property is named there again."""
    return _failure(check, None, recap=True)


def induction(trace: Trace, broken: str) -> Iterator[str]:
    yield paragraphs(broken)
    yield ""
    yield f"{printable(trace.title)} ({extent(trace)})"
    yield "The state:" if trace.start else "The state is the empty tree."
    yield from (f"  {line}" for line in start_lines(trace))
    if len(trace.steps):
        yield "The operation:"
        yield from _steps(trace)
    yield from _ending(trace, before=True)


def _table(report: Report, paint: Paint) -> Iterator[str]:
    rows = list(table_rows(report.checks))
    verdicts = max((len(verdict_word(check)) for check, _, _ in rows), default=0)
    titles = max((len(title) for _, title, _ in rows), default=0)
    engines = max((len(check.engine) for check, _, _ in rows), default=0)
    for check, title, members in rows:
        word, said = verdict_word(check), check.bound
        if check.verdict is Verdict.INCONCLUSIVE and report.verdict is Verdict.VIOLATED:
            said = check.detail.partition("\n")[0]
        rest = f"  {title:<{titles}}  {check.engine:<{engines}}  {said}"
        rest += f": {members}" if members else ""
        colour = word if word == "finding" else check.outcome()
        yield paint(f"{word:<{verdicts}}", colour) + printable(rest)


def lines(
    report: Report, saved_as: str | None, listing: bool, paint: Paint = lambda text, _: text
) -> Iterator[str]:
    """The answer first, and figures last. With `listing`, the report's own trace is shown whole."""
    verdict = paint(f"Verdict: {report.verdict}", report.verdict)
    yield verdict
    yield printable(report.title)
    failures = report.failures()
    for position, check in enumerate(failures):
        yield ""
        yield from _failure(check, saved_as if position == 0 else None)
    if reasons := list(remarks(report)):
        yield ""
        yield from map(paragraphs, reasons)
    for trace, broken in inductions(report):
        yield ""
        yield from induction(trace, broken)
    product = report.product if listing else None
    is_long = product is not None and len(product.steps) > _ALL_STEPS_TO
    if product and (is_long or not failures):
        yield "\nEvery step:" if failures else ""
        yield from step_lines(product)
        if not failures:
            yield from _ending(product, before=False)
    yield ""
    yield from _table(report, paint)
    for trace in report.traces:
        yield f"\n{printable(trace.title)}:"
        yield from step_lines(trace, _ALL_STEPS_TO)
    if report.notes:
        yield ""
        yield from map(paragraphs, report.notes)
    if is_long:  # the first line has scrolled away
        yield f"\n{verdict}"


def show(report: Report, saved_as: str | None = None, listing: bool = False) -> None:
    plain = not sys.stdout.isatty() or os.getenv("NO_COLOR") or os.getenv("TERM") == "dumb"

    def paint(text: str, colour: str) -> str:
        return text if plain else f"\x1b[{_COLOURS[colour]}m{text}\x1b[0m"

    remaining = lines(report, saved_as, listing, paint)
    while batch := list(islice(remaining, 1000)):
        print("\n".join(batch))
