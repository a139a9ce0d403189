"""The report as text.

A terminal shows the end of a long text, so what matters most comes last: first the rows and the
figures, then each failure, and on the last line the verdict. Colour marks the verdicts, and never
carries meaning alone.
"""

import os
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from ovsf_checks.report.bars import bars
from ovsf_checks.report.drawing import trees
from ovsf_checks.report.summary import FoldedRow, Standing, sections, tally
from ovsf_checks.report.words import (
    answer_phrases,
    branches,
    extent,
    inductions,
    paragraphs,
    printable,
    question,
    remarks,
    replay_line,
    start_lines,
)
from ovsf_checks.run.results import Check, Report, Trace, Verdict
from ovsf_checks.runtime.wrapping import columns_of, flowed, width_of, words_of, wrapped
from ovsf_specs import Step

_COLOURS = {
    Standing.HOLDS: "32",
    Standing.REFUTED: "32",
    Standing.VIOLATED: "1;31",
    Standing.UNREFUTED: "1;31",
    Standing.INCONCLUSIVE: "33",
}
_MOST_STEPS_IN_FULL = 60
_LAST_STEPS = 12
"""So many steps are shown of a counterexample that is too long to show in full."""
_PICTURE_WIDTH = 110
"""The width of a picture where lines have no limit."""


@dataclass(frozen=True)
class Screen:
    """Writes reports for one kind of output. The defaults suit a file."""

    width: int | None = None
    colour: bool = False
    verbose: bool = False

    @staticmethod
    def of_stdout(verbose: bool) -> "Screen":
        plain = not sys.stdout.isatty() or os.getenv("NO_COLOR") or os.getenv("TERM") == "dumb"
        return Screen(width_of(sys.stdout), not plain, verbose)

    def lines(self, report: Report, saved_as: str | None, listing: bool) -> Iterator[str]:
        """The whole report. With `listing`, every step of the report's own trace is shown."""
        yield from self._text(printable(report.title))
        if listing and report.product:
            yield from self._listing(report.product, bool(report.failures()))
        for trace in report.traces:
            if self.verbose or listing or trace is report.product:
                yield from self._text(f"\n{printable(trace.title)}:")
                yield from self._steps(trace, None if self.verbose else _MOST_STEPS_IN_FULL)
        yield from self._rows(report)
        if notes := [*report.notes, *(report.details if self.verbose else ())]:
            yield from self._text("\n".join(["", *notes]))
        if reasons := list(remarks(report)):
            yield from self._text("\n".join(["", *reasons]))
        for trace, broken in inductions(report):
            yield ""
            yield from self.induction(trace)
            yield from self._text(f"\n{broken}")
        for check in report.failures():
            assert check.counterexample is not None
            yield ""
            yield from self.story(check.counterexample)
            yield from self._text(f"\nViolated: {check.property}: {check.detail}")
            if line := replay_line(check.counterexample, saved_as):
                yield line
            saved_as = None  # only the first is saved
        yield ""
        yield from self._verdict(report)

    def story(self, trace: Trace) -> Iterator[str]:
        """The steps of a counterexample, and a picture of how it ends."""
        yield from self._text(f"{printable(trace.title)} ({extent(trace)})")
        yield from self._last_steps(trace)
        yield from self._picture(trace, with_before=True)

    def induction(self, trace: Trace) -> Iterator[str]:
        """The state and the operation that break an induction."""
        yield from self._text(f"{printable(trace.title)} ({extent(trace)})")
        yield "The state:" if trace.start else "The state is the empty tree."
        for line in start_lines(trace):
            yield from self._text(f"  {line}")
        if len(trace.steps):
            yield "The operation:"
            yield from self._last_steps(trace)
        yield from self._picture(trace, with_before=True)

    def _text(self, text: str) -> Iterator[str]:
        return wrapped(paragraphs(text), self.width)

    def _painted(self, line: str, word: str, standing: Standing) -> str:
        if not self.colour:
            return line
        return line.replace(word, f"\x1b[{_COLOURS[standing]}m{word}\x1b[0m", 1)

    def _listing(self, trace: Trace, has_failed: bool) -> Iterator[str]:
        """Every step, unless a counterexample is about to show them all."""
        if not has_failed or len(trace.steps) > _MOST_STEPS_IN_FULL:
            yield ""
            yield from self._steps(trace, None)
        if not has_failed:
            yield from self._picture(trace, with_before=False)

    def _last_steps(self, trace: Trace) -> Iterator[str]:
        is_whole = self.verbose or len(trace.steps) <= _MOST_STEPS_IN_FULL
        return self._steps(trace, None if is_whole else _LAST_STEPS)

    def _steps(self, trace: Trace, most: int | None) -> Iterator[str]:
        """A line for each step, or for the last `most`."""
        steps = enumerate(trace.steps, 1)
        digits = len(str(len(trace.steps)))
        if most is not None and len(trace.steps) > most:
            yield f"  ({len(trace.steps) - most:,} earlier steps)"
        for number, step in steps if most is None else deque(steps, most):
            margin = f"  {str(number).rjust(digits)}."
            if step.parts:
                yield f"{margin} {question(step, trace.pool)}:"
                margin = " " * (len(margin) + 2)
            for part in step.parts or [step]:
                yield from self._step(margin, part, trace)

    def _step(self, margin: str, step: Step, trace: Trace) -> Iterable[str]:
        asked = f" {question(step, trace.pool).ljust(22)}"
        phrases = [asked, *answer_phrases(trace.height, step, trace.pool)]
        if step.cases:
            phrases.append(f"  [{branches(step)}]")
        line = margin + "".join(phrases)
        return [line] if self._fits(line) else flowed(margin, phrases, self.width, len(margin) + 5)

    def _picture(self, trace: Trace, with_before: bool) -> Iterator[str]:
        width = self.width or _PICTURE_WIDTH
        if trace.pool and trace.pool.has_addresses:
            return bars(trace, width)
        return trees(trace, width, with_before)

    def _rows(self, report: Report) -> Iterator[str]:
        topics = list(sections(report.checks, fold=not self.verbose))
        longest = max((len(row.standing) for _, rows in topics for row in rows), default=0)
        yield ""
        for topic, rows in topics:
            if topic:
                yield from self._text(topic)
            for row in rows:
                yield from self._row(row, f"{'  ' if topic else ''}{row.standing:<{longest}} ")

    def _row(self, row: FoldedRow, head: str) -> Iterator[str]:
        scopes = [f" [{printable(scope)}]" for scope in row.scopes]
        phrases = [*words_of(f" {printable(row.subject)}"), *scopes]
        first, *others = flowed(head, phrases, self.width, len(head) + 1)
        yield self._painted(first, row.standing, row.standing)
        yield from others

    def _verdict(self, report: Report) -> Iterator[str]:
        """The last line, which names what is violated if there is room."""
        verdict, counted = f"Verdict: {report.verdict}", tally(report)
        failed = [check for check in report.checks if check.outcome() is Verdict.VIOLATED]
        names = printable(", ".join(dict.fromkeys(check.property for check in failed)))
        line = f"{verdict} ({names}). {counted}" if names else f"{verdict}. {counted}"
        if not self._fits(line):
            line = f"{verdict}. {counted}"
        if not self._fits(line):
            yield from self._text(counted)
            line = f"{verdict}."
        yield self._painted(line, verdict, Standing(report.verdict.value))

    def _fits(self, line: str) -> bool:
        return self.width is None or columns_of(line) <= self.width


def counterexample(check: Check) -> Iterator[str]:
    """A failure for a test runner. That may show only the start or the end, so both name it."""
    assert check.counterexample is not None
    yield paragraphs(f"Violated: {check.property}: {check.detail}")
    yield ""
    yield from Screen().story(check.counterexample)
    yield printable(f"Violated: {check.property}")
    if line := replay_line(check.counterexample):
        yield line


def lines(report: Report, saved_as: str | None = None, listing: bool = False) -> Iterator[str]:
    """The report as it would be written to a file."""
    return Screen().lines(report, saved_as, listing)


def show(report: Report, saved_as: str | None, listing: bool, verbose: bool) -> None:
    remaining = Screen.of_stdout(verbose).lines(report, saved_as, listing)
    while batch := list(islice(remaining, 1000)):
        print("\n".join(batch))
