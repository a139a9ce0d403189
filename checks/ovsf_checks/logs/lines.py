"""Turns a file's bytes into numbered lines. Every format takes its lines from here."""

import codecs
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from ovsf_checks.logs.contents import Contents
from ovsf_checks.logs.reading import ReadingOptions
from ovsf_checks.logs.spelling import has_two_values
from ovsf_checks.logs.trouble import Doubt, Fix, Flags, Misread
from ovsf_checks.runtime.errors import UsageError, quoted

MAX_LINE_LENGTH = 1 << 20
"""In characters."""
COMMENT = ("#", "//")
ENDINGS = ("\n", "\r")

Lines = Iterator[tuple[int, str]]
NamedCells = dict[str, Any]
"""A row: its values, by the names that the file has for them."""
NumberedRows = Iterator[tuple[int, NamedCells]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _encoding(head: bytes, asked: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if asked:
        return asked
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) // 4 else "utf-8"


class InputFile:
    """One reading of a file: its lines, and what the stages have had to say of them."""

    def __init__(self, contents: Contents, encoding: str | None, reading: ReadingOptions) -> None:
        self.contents, self.encoding, self.reading = contents, encoding, reading
        self.name = contents.name
        self.comments = (*COMMENT, *reading.comments)
        """What a comment starts with."""
        self.skipped = Counter[str]()
        """The lines that were passed over, by reason."""
        self.doubts: dict[Flags, Doubt] = {}
        """The first doubt of each kind."""
        self.unended: int | None = None
        """The line at which the last row starts, once it is seen to have no line break."""

    def lines(self) -> Lines:
        """Yield each line with its number.

        Bytes that do not decode become lone surrogates, to be refused only where they matter. A
        line past the limit comes in pieces that have one number, the first longer than the limit.
        """
        number = 1
        try:
            with self.contents.opened() as (head, stream):
                encoding = _encoding(head, self.encoding)
                text = io.TextIOWrapper(stream, encoding, "surrogateescape", newline="")
                for line in iter(partial(text.readline, MAX_LINE_LENGTH + 1), ""):
                    if line[-1] == "\n":
                        yield number, line if line[0] != "\ufeff" else line.lstrip("\ufeff")
                        number += 1
                    else:
                        yield number, line.lstrip("\ufeff").rstrip("\x1a")
                        number += line[-1] == "\r"
        except LookupError:
            raise UsageError(f"--encoding: there is no text encoding {self.encoding!r}") from None
        except UnicodeError as error:
            where = f"{self.name}, line {number} or later"
            raise UsageError(f"{where}: damaged text ({error})") from None

    def error(self, line: int, problem: str, fixes: Iterable[Fix] = ()) -> Misread:
        return Misread(self.name, line, problem, fixes)

    def doubt(self, doubt: Doubt) -> None:
        self.doubts.setdefault(doubt.other, doubt)

    def whole(self, number: int, line: str) -> str:
        """The line, unless it is only a piece of one that is too long."""
        if len(line) > MAX_LINE_LENGTH:
            raise self.error(number, f"longer than {MAX_LINE_LENGTH:,} characters")
        return line

    def takes_as_row(self, number: int, text: str) -> bool:
        """Decides on a line that starts with #, and that would make a row with or without it."""
        if self.reading.has_named_comments:
            return not text.startswith(self.reading.comments)
        cause = f"{quoted(text.strip(), 40)} may be a comment or a row"
        self.doubt(Doubt(number, cause, ("--comment", "#"), ("--comment", "")))
        return False

    def decimal_mark(self, number: int, text: str) -> str:
        """The mark that starts a fraction, for a number on this line."""
        if self.reading.decimal is None and has_two_values(text):
            cause = f"the mark in {text} may end its thousands or start its fraction"
            choices = ("--decimal", "."), ("--decimal", ",")
            self.doubt(Doubt(number, cause, *choices, is_of_notation=True))
        return self.reading.decimal or "."
