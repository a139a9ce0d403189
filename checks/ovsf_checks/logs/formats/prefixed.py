"""Reads logfmt, and JSON, behind whatever a logger or syslog puts at the start of a line."""

import re
from collections.abc import Callable

from ovsf_checks.logs.formats.objects import Twice, json_line, one_of_each
from ovsf_checks.logs.lines import ENDINGS, InputFile, Lines, NamedCells, NumberedRows
from ovsf_checks.logs.naming import OF_TIMES
from ovsf_checks.logs.spelling import folded, plain
from ovsf_checks.logs.times import TIMESTAMP
from ovsf_checks.runtime.errors import quoted

LineReader = Callable[[InputFile, int, str], NamedCells | None]
"""Gives the row on a line, or None if it has none."""

_OBJECT = re.compile(r'\{\s*"')
_PAIR = re.compile(
    r"""(?<![^\s,;(\[{|])([^\W\d][\w.-]*+|@\w++)="""
    r"""(?:"((?:[^"\\]|\\.)*+)"|'([^']*+)'|([cC]\(\d+, ?\d+\)|(?:[^\s,;|]|[,;](?=\d))*+))"""
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")
_ESCAPE = re.compile(r'\\(["\\])')


def uncoloured(line: str) -> str:
    """The line without the codes that colour it on a terminal."""
    return _COLOUR.sub("", line) if "\x1b" in line else line


def json_behind_prefix(file: InputFile, number: int, line: str) -> NamedCells | None:
    if not (found := _OBJECT.search(line)):
        return None
    row = json_line(file, number, line[found.start() :])
    return _with_prefix(file, row, line[: found.start()])


def logfmt(file: InputFile, number: int, line: str) -> NamedCells | None:
    pairs, rest, at = [], "", 0
    for found in _PAIR.finditer(line):
        key, in_quotes, in_apostrophes, bare = found.groups()
        if in_quotes is not None:
            pairs.append((key, _ESCAPE.sub(r"\1", in_quotes)))
        elif bare and bare[0] == '"':
            raise file.error(number, f"a quote opens after {key}= and never closes")
        elif bare and bare[-1] in ")]}" and not any(sign in bare for sign in "([{"):
            pairs.append((key, bare[:-1]))
        else:
            pairs.append((key, in_apostrophes or bare or ""))
        rest, at = rest + line[at : found.start()], found.end()
    if not pairs:
        return None
    try:
        row = one_of_each(pairs)
    except Twice as error:
        raise file.error(number, f"there are two keys named {error}") from None
    return _with_prefix(file, row, rest + line[at:])


def _with_prefix(file: InputFile, row: NamedCells, text: str) -> NamedCells:
    """Complete a row from the rest of its line.

    The text outside the keys gives the time and the operation, unless the keys do.
    """
    if text.strip():
        time = TIMESTAMP.search(text)
        if time and not any(OF_TIMES.fullmatch(plain(key)) for key in row):
            row["time"] = time[0]
        kinds = file.reading.kinds
        has_op = "op" in row or any(folded(value) in kinds for value in row.values())
        if not has_op and (word := operation_of(file, text)):
            row["op"] = word
    return row


def operation_of(file: InputFile, text: str) -> str:
    """The op cell for a text with no such column: its words for operations, if it has any.

    Words of several kinds, as in "alloc: free list empty", make a cell that is no known word.
    """
    kinds = file.reading.kinds
    words = {kinds[word]: word for word in file.reading.operations_in(text)}
    if "skip" in words:
        return words["skip"]
    if "reset" in words:  # to take "connection reset" for one would hide every clash across it
        return text.strip()
    return " ".join(words.values())


def pass_over(file: InputFile, number: int, line: str, why: str, advice: str) -> None:
    """Skips a line of text that has no row, unless it speaks of an operation."""
    words = file.reading.operations_in(line)
    if words and "skip" not in (file.reading.kinds[word] for word in words):
        problem = f"{why}, but it has the word {words[0]!r}: {quoted(line.strip())}. {advice}"
        raise file.error(number, problem)
    if line.strip():
        file.skipped["lines with no operation"] += 1


def is_comment(file: InputFile, number: int, line: str, is_row: Callable[[str], object]) -> bool:
    """Whether a line of text is a comment, which is then counted. `#8 alloc` may be a row."""
    if not (text := line.lstrip()).startswith(file.comments):
        return False
    if text[0] == "#" and text[1:2].isdigit() and is_row(text) and file.takes_as_row(number, text):
        return False
    file.skipped["comments"] += 1
    return True


def prefixed_rows(file: InputFile, lines: Lines, read: LineReader) -> NumberedRows:
    advice = "Read it with --pattern, or pass over such lines with --word skip=WORD"
    for number, line in lines:
        line = uncoloured(file.whole(number, line))
        if is_comment(file, number, line, file.reading.operations_in):
            continue
        if (row := read(file, number, line)) is None:
            pass_over(file, number, line, "this line has no keys", advice)
            continue
        if not line.endswith(ENDINGS):
            file.unended = number
        yield number, row
