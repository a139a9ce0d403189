"""Reads JSON objects one at a time: from lines, or from an array or a trace in any layout."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ovsf_checks.logs import itf
from ovsf_checks.logs.columns import Row
from ovsf_checks.logs.lines import COMMENT, ENDINGS, Lines, Source
from ovsf_checks.logs.reading import ROLES
from ovsf_checks.logs.spelling import SEVERITIES, folded
from ovsf_checks.runtime.errors import UsageError, quoted

MAX_OBJECT = 1 << 24
"""In characters."""

_CHUNK = 1 << 16
_GAP = re.compile(r"(?:\s+|(?:#|//).*\n)*")


class _Twice(Exception):
    """A key that an object has twice, with two values."""


def _object(pairs: list[tuple[str, Any]]) -> Row:
    """A logger may put its own `level` beside the allocator's."""
    row = dict(pairs)
    if len(row) < len(pairs):
        row = {}
        for key, value in sorted(pairs, key=lambda pair: folded(pair[1]) in SEVERITIES):
            first = row.setdefault(key, value)
            if first != value and key in (*ROLES, "placed") and folded(value) not in SEVERITIES:
                raise _Twice(key)
    return row


_quick = json.JSONDecoder().raw_decode
_careful = json.JSONDecoder(object_pairs_hook=_object).raw_decode


def _problem(error: Exception) -> str:
    if isinstance(error, _Twice):
        return f"there are two keys named {error}"
    return "the JSON is nested too deeply or has a huge number"


def json_lines(source: Source, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, Row]]:
    for number, line in lines:
        try:  # with as many colons as keys, no key is there twice
            row, end = _quick(line)
            keys = len(row) + 3 * len(row.get("placed", ()))
            clean = line.count('":') == keys and line[end:] in ("\n", "\r\n")
        except (ValueError, RecursionError, AttributeError, TypeError):
            clean = False
        if clean:
            yield number, row
        elif (text := source.whole(number, line).strip()).startswith(COMMENT):
            source.skipped["comments"] += 1
        elif text:
            yield number, _line(source, number, text, line.endswith(ENDINGS))


def _line(source: Source, number: int, text: str, ended: bool) -> Row:
    try:
        row, end = _careful(text)
        if (rest := text[end:].lstrip(", \t")) and not rest.startswith(COMMENT):
            raise json.JSONDecodeError("Extra data", text, end)
    except json.JSONDecodeError as error:
        cut = "" if ended else "; is the last line cut off?"
        message = f"not JSON ({error.msg}, column {error.colno}): {quoted(text)}{cut}"
        raise source.error(number, message) from None
    except (ValueError, RecursionError, _Twice) as error:
        raise source.error(number, _problem(error)) from None
    if not isinstance(row, dict):
        raise source.error(number, f"expected a JSON object, found {quoted(row)}")
    return row


def is_json_line(text: str) -> bool:
    """As against the start of something larger."""
    try:
        row = _quick(text)[0]
    except (ValueError, RecursionError):
        return False
    return isinstance(row, dict) and "states" not in row


class Document:
    """Arrays of objects, objects over several lines, and ITF. None is ever held whole."""

    def __init__(self, source: Source, lines: Lines, line: int) -> None:
        self._source, self._lines = source, lines
        self._text, self._at, self._line = "", 0, line
        self._filled = 0

    def rows(self) -> Iterator[tuple[int, Row]]:
        while start := self._next():
            yield from self._array() if start == "[" else self._members()
            self._take(",")

    def _array(self) -> Iterator[tuple[int, Row]]:
        self._expect("[")
        while not self._take("]"):
            line, row = self._value()
            if not isinstance(row, dict):
                raise self._source.error(line, f"expected a JSON object, found {quoted(row)}")
            yield line, row
            if self._next() != "]":
                self._expect(",")

    def _members(self) -> Iterator[tuple[int, Row]]:
        """An object is a row, unless it has states. The last state waits for the description."""
        line, last = self._line, None
        pairs: list[tuple[str, Any]] = []
        self._expect("{")
        while not self._take("}"):
            key = str(self._value()[1])
            self._expect(":")
            if key == "states" and self._next() == "[":
                for line, state in self._array():
                    yield from [last] if last else []
                    last = line, itf.row(self._source, line, state)
            else:
                pairs.append((key, self._value()[1]))
            if len(pairs) > _CHUNK:
                raise self._source.error(line, f"an object has more than {_CHUNK:,} keys")
            if self._next() != "}":
                self._expect(",")
        try:
            members = _object(pairs)
        except _Twice as error:
            raise self._source.error(line, _problem(error)) from None
        if last:
            yield from ((line, row) for row in itf.ending(last[1], members.get("#meta")))
        elif "vars" not in members:
            yield line, members

    def _fill(self) -> bool:
        """At least doubles what is there to read, unless the file has ended."""
        parts = [self._text[self._at :]]
        wanted = max(_CHUNK, len(parts[0]))
        for number, line in self._lines:
            if number > self._filled and line.lstrip().startswith(COMMENT):
                self._source.skipped["comments"] += 1
                line = "\n"
            self._filled = number
            parts.append(line[:-1] + "\n" if line.endswith("\r") else line)
            if (wanted := wanted - len(line)) < 0:
                break
        self._text, self._at = "".join(parts), 0
        return len(parts) > 1

    def _advance(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _next(self) -> str:
        """The next character that counts, or none at the end."""
        while True:
            if gap := _GAP.match(self._text, self._at):
                self._advance(gap.end())
            found = self._text[self._at : self._at + 1]
            if found not in ("", "#", "/") or len(self._text) - self._at > MAX_OBJECT:
                return found
            if not self._fill():
                return "" if self._text.startswith(COMMENT) else found

    def _take(self, sign: str) -> bool:
        found = self._next() == sign
        self._at += found
        return found

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self._not_json(f"Expecting {sign!r}", self._at)

    def _value(self) -> tuple[int, Any]:
        self._next()
        line = self._line
        while True:
            try:
                value, end = _careful(self._text, self._at)
                if end < len(self._text):  # a number at the very end may go on
                    self._advance(end)
                    return line, value
                problem, offset = "Expecting more", end - self._at
            except json.JSONDecodeError as error:
                problem, offset = error.msg, error.pos - self._at
            except (ValueError, RecursionError, _Twice) as error:
                raise self._source.error(line, _problem(error)) from None
            is_final = "\n" in self._text[self._at + offset :]
            if not is_final and len(self._text) - self._at > MAX_OBJECT:
                raise self._source.error(
                    line, f"an object is longer than {MAX_OBJECT:,} characters"
                )
            if is_final or not self._fill():
                raise self._not_json(problem, self._at + offset)

    def _not_json(self, problem: str, at: int) -> UsageError:
        self._advance(at)
        found = self._text[at : at + 200].partition("\n")[0]
        where = f"at {quoted(found)}" if found.strip() else "at the end"
        cut = "" if "\n" in self._text[at:].rstrip() else "; is the file cut off?"
        return self._source.error(self._line, f"not JSON ({problem}) {where}{cut}")
