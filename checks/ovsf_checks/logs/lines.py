"""Turns a file's bytes into numbered lines."""

import codecs
import io
import sys
from collections import Counter
from collections.abc import Iterator
from functools import partial

from ovsf_checks.runtime.errors import UsageError

MAX_LINE = 1 << 20
"""In characters."""
COMMENT = ("#", "//")
ENDINGS = ("\n", "\r")

Lines = Iterator[tuple[int, str]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it, or pipe it in and name the file as -",
}


class Feed:
    """Lines, of which a second reader may take some, and put back one that it cannot read."""

    def __init__(self, rest: Lines) -> None:
        self.rest = rest
        self._back: list[tuple[int, str]] = []

    def put_back(self, number: int, line: str) -> None:
        self._back.append((number, line))

    def __iter__(self) -> Lines:
        back, rest = self._back, self.rest
        while line := back.pop() if back else next(rest, None):
            yield line


class Source:
    """A file, and the lines that were passed over in it."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else path
        self.skipped = Counter[str]()
        """By reason."""

    def error(self, line: int, message: str) -> UsageError:
        return UsageError(f"{self.name}, line {line}: {message}")

    def whole(self, number: int, line: str) -> str:
        if len(line) > MAX_LINE:
            raise self.error(number, f"longer than {MAX_LINE:,} characters")
        return line


def _encoding(head: bytes, asked: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if asked:
        return asked
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) // 4 else "utf-8"


def lines(path: str, name: str, encoding: str | None) -> Lines:
    """Bytes that do not decode become lone surrogates, to be refused only where they matter.

    A line past the limit comes in pieces that have one number, the first longer than the limit.
    """
    number = 1
    try:
        with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as raw:
            head = raw.peek(256)[:256]
            for mark, what in _NOT_TEXT.items():
                if head.startswith(mark):
                    raise UsageError(f"{name} is {what}")
            text = io.TextIOWrapper(raw, _encoding(head, encoding), "surrogateescape", newline="")
            for line in iter(partial(text.readline, MAX_LINE + 1), ""):
                if line[-1] == "\n":
                    yield number, line if line[0] != "\ufeff" else line.lstrip("\ufeff")
                    number += 1
                else:
                    yield number, line.lstrip("\ufeff").rstrip("\x1a")
                    number += line[-1] == "\r"
    except OSError as error:
        raise UsageError(f"cannot read {name}: {error.strerror}") from None
    except LookupError:
        raise UsageError(f"--encoding: there is no text encoding {encoding!r}") from None
    except UnicodeError as error:
        raise UsageError(f"{name}, line {number} or later: damaged text ({error})") from None
