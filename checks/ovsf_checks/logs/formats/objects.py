"""Reads JSON objects one at a time: from lines, or from an array or a trace in any layout."""

import json
import re
from collections.abc import Iterable
from typing import Any

import msgspec

from ovsf_checks.logs import itf
from ovsf_checks.logs.lines import COMMENT, ENDINGS, InputFile, Lines, NamedCells, NumberedRows
from ovsf_checks.logs.spelling import SEVERITIES, folded, words
from ovsf_checks.runtime.errors import UsageError, quoted

MAX_OBJECT_LENGTH = 1 << 24
"""In characters."""
MAX_KEY_DEPTH = 8
"""How deep a dotted name reaches."""

_TELLING = words(
    "op event action id ue level sf size bytes prefix index code offset ptr addr address page cidr "
    "subnet ok placed free"
)
"""The keys that may not be in a row twice."""
_CHUNK = 1 << 16
_GAP = re.compile(r"(?:\s+|(?:#|//).*\n)*")


class Twice(Exception):
    """A key that an object has twice, with two values."""


def one_of_each(pairs: list[tuple[str, Any]]) -> NamedCells:
    """Make a row of an object's members, with one value for a key that is there twice.

    A logger may put its own `level` beside the allocator's.
    """
    row = dict(pairs)
    if len(row) < len(pairs):
        row = {}
        for key, value in sorted(pairs, key=lambda pair: folded(pair[1]) in SEVERITIES):
            first = row.setdefault(key, value)
            if first != value and key in _TELLING and folded(value) not in SEVERITIES:
                raise Twice(key)
    return row


_decode = json.JSONDecoder().raw_decode
_decode_row = msgspec.json.Decoder(NamedCells).decode
_decode_checked = json.JSONDecoder(object_pairs_hook=one_of_each).raw_decode


def _problem(error: Exception) -> str:
    if isinstance(error, Twice):
        return f"there are two keys named {error}"
    return "the JSON is nested too deeply or has a huge number"


def flattened(row: NamedCells) -> NamedCells:
    """Adds the members of inner objects under dotted names, such as `event.action`."""
    inner = [(key, value, 1) for key, value in row.items() if type(value) is dict]
    for name, members, depth in inner:  # the list grows as deeper objects are met
        for key, value in members.items():
            row.setdefault(f"{name}.{key}", value)
            if type(value) is dict and depth < MAX_KEY_DEPTH:
                inner.append((f"{name}.{key}", value, depth + 1))
    return row


def json_lines(file: InputFile, lines: Iterable[tuple[int, str]]) -> NumberedRows:
    for number, line in lines:
        if line[:1] != "{":
            line = file.whole(number, line).lstrip()
            if line.startswith(file.comments):
                file.skipped["comments"] += 1
                continue
        if line:
            yield number, json_line(file, number, line)


def json_line(file: InputFile, number: int, line: str) -> NamedCells:
    """Read a line that is one JSON object.

    Looking for a key that is there twice is slow. It is left out if the line is strict JSON, and
    the row has a key for each colon that follows a quote, with none that follows a space.
    """
    try:
        row = _decode_row(line)
        if line[-1] == "\n" and " :" not in line and "\t" not in line:
            keys = line.count('":')
            if listed := row.get("placed"):
                keys -= sum(map(dict.__len__, listed))  # anything but objects is a TypeError
            if keys == len(row) or keys == len(flattened(row)):
                return row
    except (ValueError, RecursionError, TypeError):
        pass
    return _checked_line(file, number, file.whole(number, line).strip(), line.endswith(ENDINGS))


def _checked_line(file: InputFile, number: int, text: str, ended: bool) -> NamedCells:
    try:
        row, end = _decode_checked(text)
        if (rest := text[end:].lstrip(", \t")) and not rest.startswith(COMMENT):
            raise json.JSONDecodeError("Extra data", text, end)
    except json.JSONDecodeError as error:
        cut = "" if ended else "; is the last line cut off?"
        message = f"not JSON ({error.msg}, column {error.colno}): {quoted(text)}{cut}"
        raise file.error(number, message) from None
    except (ValueError, RecursionError, Twice) as error:
        raise file.error(number, _problem(error)) from None
    if not isinstance(row, dict):
        raise file.error(number, f"expected a JSON object, found {quoted(row)}")
    return flattened(row)


def is_json_line(text: str) -> bool:
    """Whether a line is a whole row in JSON, and not the start of something larger."""
    try:
        row = _decode(text)[0]
    except (ValueError, RecursionError):
        return False
    return isinstance(row, dict) and "states" not in row


class Document:
    """Reads JSON that is not one object a line: arrays, spread objects and ITF. It streams."""

    def __init__(self, file: InputFile, lines: Lines, line: int) -> None:
        self._file, self._lines = file, lines
        self._text, self._at, self._line = "", 0, line
        self._filled = 0

    def rows(self) -> NumberedRows:
        while start := self._next():
            if start == "[":
                yield from ((line, flattened(row)) for line, row in self._array())
            else:
                yield from self._members()
            self._take(",")

    def _array(self) -> NumberedRows:
        self._expect("[")
        while not self._take("]"):
            line, row = self._value()
            if not isinstance(row, dict):
                raise self._file.error(line, f"expected a JSON object, found {quoted(row)}")
            yield line, row
            if self._next() != "]":
                self._expect(",")

    def _members(self) -> NumberedRows:
        """Yield the rows of the object that comes next.

        An object is a row, unless it has states. The last state waits for the description.
        """
        line, last = self._line, None
        pairs: list[tuple[str, Any]] = []
        self._expect("{")
        while not self._take("}"):
            key = str(self._value()[1])
            self._expect(":")
            if key == "states" and self._next() == "[":
                for line, state in self._array():
                    yield from [last] if last else []
                    last = line, itf.row(self._file, line, state)
            else:
                pairs.append((key, self._value()[1]))
            if len(pairs) > _CHUNK:
                raise self._file.error(line, f"an object has more than {_CHUNK:,} keys")
            if self._next() != "}":
                self._expect(",")
        try:
            members = one_of_each(pairs)
        except Twice as error:
            raise self._file.error(line, _problem(error)) from None
        if last:
            yield from ((line, row) for row in itf.ending(last[1], members.get("#meta")))
        elif "vars" not in members:
            yield line, flattened(members)

    def _fill(self) -> bool:
        """At least doubles what is there to read, unless the file has ended."""
        parts = [self._text[self._at :]]
        wanted = max(_CHUNK, len(parts[0]))
        for number, line in self._lines:
            if number > self._filled and line.lstrip().startswith(self._file.comments):
                self._file.skipped["comments"] += 1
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
            if found not in ("", "#", "/") or len(self._text) - self._at > MAX_OBJECT_LENGTH:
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
                value, end = _decode_checked(self._text, self._at)
                if end < len(self._text):  # a number at the very end may go on
                    self._advance(end)
                    return line, value
                problem, offset = "Expecting more", end - self._at
            except json.JSONDecodeError as error:
                problem, offset = error.msg, error.pos - self._at
            except (ValueError, RecursionError, Twice) as error:
                raise self._file.error(line, _problem(error)) from None
            is_final = "\n" in self._text[self._at + offset :]
            if not is_final and len(self._text) - self._at > MAX_OBJECT_LENGTH:
                raise self._file.error(
                    line, f"an object is longer than {MAX_OBJECT_LENGTH:,} characters"
                )
            if is_final or not self._fill():
                raise self._not_json(problem, self._at + offset)

    def _not_json(self, problem: str, at: int) -> UsageError:
        self._advance(at)
        found = self._text[at : at + 200].partition("\n")[0]
        where = f"at {quoted(found)}" if found.strip() else "at the end"
        cut = "" if "\n" in self._text[at:].rstrip() else "; is the file cut off?"
        return self._file.error(self._line, f"not JSON ({problem}) {where}{cut}")
