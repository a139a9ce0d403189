"""Reads any text, with the user's regular expressions. Their named groups are the columns."""

import re
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from ovsf_checks.logs.formats.prefixed import is_comment, operation_of, pass_over, uncoloured
from ovsf_checks.logs.lines import ENDINGS, InputFile, Lines, NamedCells, NumberedRows
from ovsf_checks.logs.naming import OF_TIMES, Naming
from ovsf_checks.logs.spelling import folded, plain
from ovsf_checks.logs.times import TIMESTAMP
from ovsf_checks.runtime.errors import UsageError, quoted

MAX_MATCHING_SECONDS = 1.0
"""The processor time for one batch of lines. A sound pattern takes about a thousandth of it."""

_BATCH_LINES = 100
_ADVICE = (
    "Add a --pattern for such lines; one with no named group passes them over, "
    "as --word skip=WORD does"
)


class _Backtracking(Exception):
    """The time for matching has run out."""


def _give_up(*_: object) -> None:
    raise _Backtracking


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    """Limit the processor time of the matching within this.

    Only a signal can stop a match, and only the main thread gets one.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGVTALRM, _give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)


def _compiled(pattern: str) -> re.Pattern[str]:
    """Compile a user's pattern.

    Most other languages name a group as (?<name>...), so that is taken too.
    """
    try:
        return re.compile(re.sub(r"(?<!\\)\(\?<(?=[^\W\d]\w*>)", "(?P<", pattern))
    except (re.error, RecursionError, OverflowError) as error:
        raise UsageError(f"--pattern {quoted(pattern)}: {error}") from None


class Patterns:
    """Makes rows of lines. The first pattern that is found in a line gives its row."""

    def __init__(self, file: InputFile, naming: Naming, patterns: Sequence[str]) -> None:
        self._file, self._patterns = file, [_compiled(pattern) for pattern in patterns]
        self.names = list(dict.fromkeys(name for p in self._patterns for name in p.groupindex))
        if not self.names:
            raise UsageError(r"--pattern needs named groups, such as (?P<size>\d+)")
        self._op = next((name for name in self.names if "op" in naming.could_be(name)), "op")
        self._has_time = any(OF_TIMES.fullmatch(plain(name)) for name in self.names)

    def rows(self, lines: Lines) -> NumberedRows:
        file = self._file
        while batch := [(number, uncoloured(line)) for number, line in islice(lines, _BATCH_LINES)]:
            for (number, line), found in zip(batch, self._matches(batch), strict=True):
                if is_comment(file, number, line, lambda _: found):  # noqa: B023  (called at once)
                    continue
                if not found:
                    pass_over(file, number, line, "no pattern matches this line", _ADVICE)
                elif not found[0].re.groupindex:
                    file.skipped["lines that a pattern passes over"] += 1
                else:
                    if not line.endswith(ENDINGS):
                        file.unended = number
                    yield from ((number, self._row(match)) for match in found)

    def _matches(self, batch: list[tuple[int, str]]) -> list[list[re.Match[str]]]:
        found: list[list[re.Match[str]]] = []
        try:
            with _within(MAX_MATCHING_SECONDS):
                for number, line in batch:
                    found.append(self._in_line(self._file.whole(number, line).rstrip("\r\n")))
        except _Backtracking:
            raise self._file.error(
                batch[min(len(found), len(batch) - 1)][0],
                f"a --pattern backtracks: it takes more than {MAX_MATCHING_SECONDS:g} s here. "
                "Take out nested repeats such as (a+)+, and any .* at its start",
            ) from None
        return found

    def _in_line(self, text: str) -> list[re.Match[str]]:
        """The first match, and any further ones that are operations too."""
        for pattern in self._patterns:
            matches = pattern.finditer(text)
            if first := next(matches, None):
                kinds = self._file.reading.kinds
                more = (
                    (m, m.groupdict().get(self._op) or operation_of(self._file, m[0]))
                    for m in matches
                )
                return [first, *(match for match, word in more if folded(word) in kinds)]
        return []

    def _row(self, match: re.Match[str]) -> NamedCells:
        """The cells of a match.

        Where no group gives the operation or the time, the line's own text does.
        """
        row = {name: value for name, value in match.groupdict().items() if value is not None}
        for text in (match[0], match.string):
            if self._op not in row and (word := operation_of(self._file, text)):
                row[self._op] = word
        if not self._has_time and (time := TIMESTAMP.search(match.string)):
            row["time"] = time[0]
        return row
