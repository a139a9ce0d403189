"""Finds where a file's rows start, and in which format, below any comments and titles."""

import re
from itertools import chain

from ovsf_checks.logs.columns import Columns
from ovsf_checks.logs.delimited import Table, is_operation
from ovsf_checks.logs.lines import Feed, Lines, Source
from ovsf_checks.logs.objects import Document, is_json_line
from ovsf_checks.logs.reading import Reading
from ovsf_checks.logs.spelling import plain, words
from ovsf_checks.runtime.errors import UsageError, quoted

MAX_TITLES = 10_000
"""The most lines, other than comments, that may come before the header."""

_DELIMITERS = ",;\t| "
_JSON = re.compile(r"\{\s*(\"|\}|$)|\[\s*(\{|\]\s*$|$|#|//)")
_COMMENT = re.compile(r"\s*(#(?![,;\t|]\s*\w)|//)")
"""But `#` may be the name of a first column."""
_SIZES = {"level", "sf", "size", "cidr", "index"}
_OF_POOLS = words("size offset cidr prefix network subnet")


def _roles(line: str, delimiter: str, columns: Columns) -> set[str]:
    """Which of op, id and size the line has a name for."""
    names = [plain(name.partition(" #")[0]) for name in line.split(delimiter)[:1000]]
    roles = {role for name in names for role in columns.could_be(name)}
    sized = roles & _SIZES or not _OF_POOLS.isdisjoint(names)
    return roles & {"op", "id"} | ({"size"} if sized else set())


def _delimiter(line: str, columns: Columns) -> str | None:
    """That which makes the line a header."""
    return next((d for d in _DELIMITERS if d in line and len(_roles(line, d, columns)) == 3), None)


def find_rows(
    source: Source, lines: Lines, columns: Columns, reading: Reading
) -> Table | Document | Feed:
    """For JSON Lines, the lines themselves.

    A header in a comment, or one with spaces between its names, may be mere prose.
    It counts only if no better one comes before the first row.
    """
    seen: list[tuple[int, str]] = []
    header: tuple[int, str] | None = None
    for number, line in lines:
        text = line.strip()
        if _JSON.match(text):
            if any(is_operation(title, ",") for _, title in _titles(seen)):
                break
            _pass_over(source, seen)
            rest = chain([(number, line)], lines)
            return Feed(rest) if is_json_line(text) else Document(source, rest, number)
        commented = _COMMENT.match(source.whole(number, line))
        delimiter = _delimiter(text, columns)
        if commented and not delimiter:
            source.skipped["comments"] += 1
        elif text:
            seen.append((number, line))
            if delimiter and not (commented and header and not _COMMENT.match(seen[header[0]][1])):
                header = len(seen) - 1, delimiter
                if not commented and delimiter != " ":
                    break
            elif header and any(plain(cell) in reading.kinds for cell in text.split(header[1])):
                break
        if len(seen) > MAX_TITLES:
            break
    if header is None:
        raise _no_header(source, _titles(seen), columns)
    at, delimiter = header
    table = Table(source, columns, reading, chain(seen[at:], lines), delimiter)
    for number, title in _titles(seen[:at]):
        if is_operation(title, delimiter) or table.has_operation(title, whole=True):
            raise source.error(number, f"an operation above the header: {quoted(title.strip())}")
    _pass_over(source, seen[:at])
    return table


def _titles(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    return [(number, line) for number, line in lines if not _COMMENT.match(line)]


def _pass_over(source: Source, lines: list[tuple[int, str]]) -> None:
    source.skipped.update("comments" if _COMMENT.match(x) else "title lines" for _, x in lines)


def _no_header(source: Source, titles: list[tuple[int, str]], columns: Columns) -> UsageError:
    """Names the line that is most like one."""
    if not titles:
        return UsageError(f"{source.name} is empty" + " but for comments" * bool(source.skipped))
    roles, number, line = max(
        ((_roles(x, d, columns), n, x) for n, x in titles[:1000] for d in _DELIMITERS if d in x),
        key=lambda candidate: len(candidate[0]),
        default=(set[str](), *titles[0]),
    )
    size = "size" if columns.could_be("size") else "sf"
    missing = [role.replace("size", size) for role in ("op", "id", "size") if role not in roles]
    within = f" within {MAX_TITLES:,} lines" * (len(titles) > MAX_TITLES)
    return source.error(
        number,
        f"expected a JSON object, or a header with the columns op, id and level or {size}{within}; "
        f"found {quoted(line.strip())}. If that is the header, name its columns with "
        + " ".join(f"--column {role}=NAME" for role in missing),
    )
