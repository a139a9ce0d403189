"""Gives a file a verdict only if every way to read it agrees, and tries a hint before giving it.

The file is first read in the way that each stage takes by itself. Every doubt that was noted on the
way names another reading, which is judged in turn, and may meet doubts of its own. If the outcomes
differ, the user is told of two of them, and of the option that decides.
"""

import shlex
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ovsf_checks.logs.pace import seldom_collecting
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.trouble import Doubt, Fix, Flags, Misread
from ovsf_checks.run.results import Report, Verdict
from ovsf_checks.runtime.errors import UsageError

Work = Callable[[TraceFile], Report]
"""Judges one reading of a file."""


class TwoReadings(Misread):
    """The outcome depends on how the file is read."""


class _Attempt(NamedTuple):
    """One reading, and how it came out."""

    choices: dict[Flags, tuple[Doubt, Flags]]
    """For each doubt that it met, known by its `other`, the way that it went."""
    outcome: Report | Misread

    def verdict(self) -> Verdict | None:
        return self.outcome.verdict if isinstance(self.outcome, Report) else None

    def differences(self, other: "_Attempt") -> list[tuple[Doubt, Flags, Flags]]:
        """The doubts at which the two went different ways."""
        return [
            (doubt, way, other.choices[key][1])
            for key, (doubt, way) in self.choices.items()
            if key in other.choices and other.choices[key][1] != way
        ]

    def flags(self) -> Flags:
        return tuple(flag for _, way in self.choices.values() for flag in way)


def settled(file: TraceFile, work: Work) -> Report:
    """The report on which all readings agree. An error gets the first of its fixes that works."""
    try:
        return _agreed(file, work)
    except Misread as error:
        if not error.fixes:
            raise
        advice = _advice(file, work, error)
        raise Misread(error.name, error.line, f"{error.problem}{advice}") from None


def _attempts(
    file: TraceFile, work: Work, choices: dict[Flags, tuple[Doubt, Flags]]
) -> Iterator[_Attempt]:
    outcome: Report | Misread
    try:
        with seldom_collecting():
            outcome = work(file)
    except Misread as error:
        outcome = error.with_traceback(None)
    file.look_at_remaining_times()
    doubts = [doubt for key, doubt in file.input.doubts.items() if key not in choices]
    yield _Attempt(choices | {doubt.other: (doubt, doubt.taken) for doubt in doubts}, outcome)
    taken: Flags = ()
    for doubt in doubts:
        other = file.again((*taken, *doubt.other))
        yield from _attempts(other, work, choices | {doubt.other: (doubt, doubt.other)})
        choices, taken = choices | {doubt.other: (doubt, doubt.taken)}, (*taken, *doubt.taken)


def _is_ruled_out(attempt: _Attempt, attempts: list[_Attempt]) -> bool:
    """Whether the file makes no sense in this notation, though it does in another."""
    return attempt.verdict() is None and any(
        other.verdict() and all(doubt.is_of_notation for doubt, _, _ in attempt.differences(other))
        for other in attempts
    )


def _agreed(file: TraceFile, work: Work) -> Report:
    attempts = list(_attempts(file, work, {}))
    first, *others = [attempt for attempt in attempts if not _is_ruled_out(attempt, attempts)]
    for other in others:
        if other.verdict() != first.verdict():
            raise _disagreement(file, first, other)
    if isinstance(first.outcome, Misread):
        raise _with_others(first.outcome, others)
    if others:
        ways = " and ".join(shlex.join(attempt.flags()) for attempt in (first, *others))
        first.outcome.details.append(f"The verdict is the same with {ways}.")
    return first.outcome


def _with_others(error: Misread, others: list[_Attempt]) -> Misread:
    """Add to the first reading's error that of another reading, if one fails differently."""
    for attempt in others:
        if isinstance(other := attempt.outcome, Misread) and other.problem != error.problem:
            also = f". With {shlex.join(attempt.flags())}, {_in_words(other)}"
            return Misread(error.name, error.line, error.problem + also, error.fixes + other.fixes)
    return error


def _disagreement(file: TraceFile, one: _Attempt, other: _Attempt) -> TwoReadings:
    doubt, mine, theirs = one.differences(other)[0]
    more = (way for key, (d, way) in other.choices.items() if d != doubt and way != d.taken)
    theirs += tuple(flag for way in more for flag in way)
    return TwoReadings(
        file.name,
        doubt.line,
        f"{doubt.cause}, so the file has two readings. "
        f"With {shlex.join(mine)}, {_in_words(one.outcome)}. "
        f"With {shlex.join(theirs)}, {_in_words(other.outcome)}. Add the option that is right",
    )


def _in_words(outcome: Report | Misread) -> str:
    if isinstance(outcome, Misread):
        return f"line {outcome.line} is an error: {outcome.problem.partition('. ')[0]}"
    if failures := outcome.failures():
        line = outcome.data.get("line")
        return f"it violates {failures[0].property}" + (f" at line {line}" if line else "")
    return "it holds" if outcome.verdict is Verdict.HOLDS else "it is inconclusive"


def _tried(
    file: TraceFile, work: Work, fixes: Iterable[Fix]
) -> Iterator[tuple[Fix, Report | Misread]]:
    for fix in dict.fromkeys(fixes):
        try:
            yield fix, _agreed(file.again(fix.flags, fix.pool), work)
        except Misread as error:
            yield fix, error
        except UsageError as error:  # such as options that do not go together
            yield fix, file.error(0, str(error))


def _offer(fix: Fix, outcome: Report | Misread) -> str:
    if isinstance(outcome, TwoReadings):
        then = f"at line {outcome.line}, {outcome.problem}"
    else:
        then = _in_words(outcome)
    verb = "use" if fix.pool or "--order" in fix.flags else "add"
    return f"{fix.condition}, {verb} {shlex.join(fix.flags)}; then {then}"


def _advice(file: TraceFile, work: Work, error: Misread) -> str:
    """Try an error's fixes, and word the best as advice.

    The fix under which the file holds; or else has a verdict; or else is read further.
    """
    worth: list[tuple[int, str]] = []
    for fix, outcome in _tried(file, work, error.fixes):
        if isinstance(outcome, Report):
            if outcome.verdict is Verdict.HOLDS:
                return f". {_offer(fix, outcome)}"
            worth.append((0, _offer(fix, outcome)))
        elif isinstance(outcome, TwoReadings) or (
            fix.flags == ("--partial",) and outcome.line > error.line
        ):
            worth.append((1, _offer(fix, outcome)))
        elif fix.fallback:
            worth.append((2, f"{fix.condition}, {fix.fallback}"))
    return f". {min(worth, key=lambda offer: offer[0])[1]}" if worth else ""


def fix_that_holds(file: TraceFile, work: Work, fixes: Iterable[Fix]) -> str | None:
    """A hint for a file that violates a property: the first fix under which it holds."""
    for fix, outcome in _tried(file, work, fixes):
        if isinstance(outcome, Report) and outcome.verdict is Verdict.HOLDS:
            return f"{_offer(fix, outcome)}."
    return None
