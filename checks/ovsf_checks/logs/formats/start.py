"""Finds where a file's rows start, and in which format, below any comments and titles.

JSON at the start of a line, or a header with an op, an id and a size, settles it at once. Other
signs could be met in a title too, so they count only if no such line follows soon: keys and values,
JSON behind a prefix, or a header with no op or no id.
"""

import re
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from ovsf_checks.logs.formats.delimited import Table, is_operation
from ovsf_checks.logs.formats.objects import Document, is_json_line, json_lines
from ovsf_checks.logs.formats.patterns import Patterns
from ovsf_checks.logs.formats.prefixed import (
    LineReader,
    json_behind_prefix,
    logfmt,
    prefixed_rows,
    uncoloured,
)
from ovsf_checks.logs.formats.suggest import as_options, suggested_patterns
from ovsf_checks.logs.lines import InputFile, Lines, NumberedRows
from ovsf_checks.logs.naming import OF_A_LOGGER, OF_POOLS, SIZE_ROLES, Naming
from ovsf_checks.logs.spelling import folded, is_network, number, plain
from ovsf_checks.logs.trouble import Fix
from ovsf_checks.runtime.errors import UsageError, quoted

MAX_TITLE_LINES = 10_000
"""The most lines, other than comments, that may come before the first row."""

_PATIENCE = 50
"""The lines after a weak sign in which a sure one is looked for."""
_DELIMITERS = ",;\t| "
_JSON = re.compile(r"\{\s*(\"|\}|$)|\[\s*(\{|\]\s*$|$|#|//)")
_COMMENT = re.compile(r"\s*(#(?![,;\t|]\s*\w)|//)")
"""But `#` may be the name of a first column."""


class Format(NamedTuple):
    rows: NumberedRows
    table: Table | None = None
    is_text: bool = True
    """Whether every value is text, as it is in all but JSON."""


def find_rows(file: InputFile, naming: Naming) -> Format:
    if file.reading.patterns:
        return Format(Patterns(file, naming, file.reading.patterns).rows(file.lines()))
    return _Opening(file, naming).format()


def sentences_error(file: InputFile, naming: Naming, lines: Lines, problem: str) -> UsageError:
    """Says that the lines need patterns, and gives some that are made from them."""
    numbered = [(at, uncoloured(line)) for at, line in lines if line.strip()]
    texts = [line for _, line in numbered]
    patterns = suggested_patterns(texts, file.reading, naming)
    at = next((at for at, line in numbered if re.search(patterns[0], line[:1000])), numbered[0][0])
    flags = tuple(word for pattern in patterns for word in ("--pattern", pattern))
    fix = Fix("If it is a log of sentences", flags, fallback=f"start from {as_options(patterns)}")
    found = quoted(dict(numbered)[at].strip())
    return file.error(at, problem.replace("{}", found), [fix])


class _Opening:
    """The first lines of a file, which are kept until its format is known."""

    def __init__(self, file: InputFile, naming: Naming) -> None:
        self._file, self._naming, self._lines = file, naming, file.lines()
        self._seen: list[tuple[int, str]] = []
        self._header: tuple[int, str] | None = None
        """The place of a header among those lines, and its delimiter."""
        self._lesser_headers: list[tuple[int, int, str]] = []
        """For each header that lacks an op or an id: its count of roles, place and delimiter."""
        self._keyed: LineReader | None = None

    def format(self) -> Format:
        file, seen, most = self._file, self._seen, MAX_TITLE_LINES
        for at, line in self._lines:
            if _JSON.match(text := line.strip()):
                return self._json(at, line)
            if self._note(at, file.whole(at, line), text) or len(seen) > most:
                break
            if self._keyed or self._lesser_headers:
                most = min(most, len(seen) + _PATIENCE)
        if self._header:
            return self._table(*self._header)
        if self._lesser_headers:
            _, place, delimiter = max(self._lesser_headers, key=lambda header: header[0])
            if not (self._keyed and any(self._reader_of(*line) for line in seen[place:])):
                return self._table(place, delimiter)
        if self._keyed:
            rows = prefixed_rows(file, chain(seen, self._lines), self._keyed)
            return Format(rows, is_text=self._keyed is logfmt)
        raise self._no_header()

    def _is_comment(self, line: str) -> bool:
        return bool(_COMMENT.match(line)) or line.lstrip().startswith(self._file.reading.comments)

    def _note(self, at: int, line: str, text: str) -> bool:
        """Takes in a line. True if no later one can change what the header is.

        A header in a comment, or one with spaces between its names, may be mere prose. It counts
        only if no better one comes before the first row.
        """
        seen, header, is_comment = self._seen, self._header, self._is_comment(line)
        delimiter = next((d for d in _DELIMITERS if len(self._roles(text, d)) == 3), None)
        may_be_row = re.match(r"#\d", text) and not self._file.reading.comments
        if is_comment and not (delimiter or may_be_row or header or self._lesser_headers):
            self._file.skipped["comments"] += 1
            return False
        if not text:
            return False
        seen.append((at, line))
        if delimiter and not (is_comment and header and not self._is_comment(seen[header[0]][1])):
            self._header = len(seen) - 1, delimiter
            return not is_comment and delimiter != " "
        if header:
            cells = [] if is_comment else text.split(header[1])
            return any(plain(cell) in self._file.reading.kinds for cell in cells)
        self._keyed = self._keyed or self._reader_of(at, line)
        self._lesser_headers += [] if is_comment else self._as_lesser_header(text)
        return False

    def _names(self, line: str, delimiter: str) -> list[str]:
        return [plain(name.partition(" #")[0]) for name in line.split(delimiter)[:1000]]

    def _roles(self, line: str, delimiter: str) -> set[str]:
        """Which of op, id and size the line has a name for."""
        if delimiter not in line:
            return set()
        names = self._names(line, delimiter)
        roles = {role for name in names for role in self._naming.could_be(name)}
        is_sized = roles & SIZE_ROLES or not OF_POOLS.isdisjoint(names)
        return roles & {"op", "id"} | ({"size"} if is_sized else set())

    def _as_lesser_header(self, line: str) -> list[tuple[int, int, str]]:
        """The ways to take a line as a header, though it names no op or id.

        A header needs no op or id if it names a block, or a start and an end.
        """
        found, naming = [], self._naming
        for delimiter in [d for d in _DELIMITERS if d in line] or ",":
            names = [name for name in self._names(line, delimiter) if name]
            known = [name for name in names if naming.could_be(name) or name in OF_POOLS]
            roles = {role for name in names for role in naming.could_be(name)}
            is_enough = naming.block_role in roles or roles >= {"start", "end"}
            is_enough |= len(known) > 1 and len(OF_POOLS.intersection(known)) > 0
            cells = line.split(delimiter)[:1000]
            has_values = any(number(cell) is not None or is_network(cell) for cell in cells)
            is_prose = delimiter == " " and 2 * len(known) < len(names)
            if is_enough and not (has_values or is_prose):
                found.append((len(known), len(self._seen) - 1, delimiter))
        return found

    def _reader_of(self, at: int, line: str) -> LineReader | None:
        """The reader that finds an operation's keys on the line, if one does."""
        naming, kinds = self._naming, self._file.reading.kinds
        for read in (json_behind_prefix, logfmt):
            with suppress(UsageError):
                row = read(self._file, at, uncoloured(line[:10_000])) or {}
                names = {plain(key) for key in row}
                keys = [key for key in row if plain(key.rpartition(".")[2]) not in OF_A_LOGGER]
                roles = {role for key in keys for role in naming.could_end_as(key)}
                roles |= {"op"} if any(folded(value) in kinds for value in row.values()) else set()
                roles |= {"size"} if "op" in roles and names & OF_POOLS else set()
                if "cidr" in roles or len(roles & {"op", "id", "offset", *SIZE_ROLES}) > 1:
                    return read
        return None

    def _titles(self, stop: int | None = None) -> list[tuple[int, str]]:
        return [(at, line) for at, line in self._seen[:stop] if not self._is_comment(line)]

    def _pass_over(self, stop: int | None = None) -> None:
        for _, line in self._seen[:stop]:
            self._file.skipped["comments" if self._is_comment(line) else "title lines"] += 1

    def _json(self, at: int, line: str) -> Format:
        file, rest = self._file, chain([(at, line)], self._lines)
        if self._keyed is json_behind_prefix or any(
            is_operation(t, ",") for _, t in self._titles()
        ):
            if self._header:
                return self._table(*self._header, chain([(at, line)], self._lines))
            raise self._no_header()
        self._pass_over()
        is_lines = is_json_line(line.strip())
        rows = json_lines(file, rest) if is_lines else Document(file, rest, at).rows()
        return Format(rows, is_text=False)

    def _table(self, place: int, delimiter: str, rest: Lines | None = None) -> Format:
        lines = chain(self._seen[place:], rest or self._lines)
        table = Table(self._file, self._naming, lines, delimiter)
        for at, title in self._titles(place):
            if is_operation(title, delimiter) or table.has_operation(title, whole=True):
                problem = f"an operation above the header: {quoted(title.strip())}"
                raise self._file.error(at, problem)
        self._pass_over(place)
        return Format(table.rows(), table)

    def _no_header(self) -> UsageError:
        """Names the line that is most like a header, or else offers a pattern."""
        file, titles = self._file, self._titles()
        if not titles:
            has_comments = file.skipped or self._seen
            return UsageError(f"{file.name} is empty{' but for comments' if has_comments else ''}")
        roles, at, line = max(
            ((self._roles(x, d), at, x) for at, x in titles[:1000] for d in _DELIMITERS),
            key=lambda candidate: 0 if re.search(r"\b\d", candidate[2]) else len(candidate[0]),
        )
        size = "size" if self._naming.could_be("size") else "sf"
        missing = [role.replace("size", size) for role in ("op", "id", "size") if role not in roles]
        within = f" within {MAX_TITLE_LINES:,} lines" if len(titles) > MAX_TITLE_LINES else ""
        expected = (
            "expected JSON, keys and values, or a header with the columns op, id and level or "
            f"{size}{within}; found "
        )
        advice = ". If that is the header, name its columns with "
        advice += " ".join(f"--column {role}=NAME" for role in missing)
        has_names = roles or any(delimiter in line for delimiter in ",;\t|")
        if has_names and not re.search(r"\b\d", line):
            return file.error(at, expected + quoted(line.strip()) + advice)
        return sentences_error(file, self._naming, iter(titles[:1000]), expected + "{}")
