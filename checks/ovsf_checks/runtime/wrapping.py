"""Breaks text into lines that fit a terminal. A width of None means that there is no limit."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import TextIO

_NARROWEST = 30
_QUOTED_OPTION = re.compile(r"--[\w-]+ '[^']*'\S*")
"""Such text is meant to be pasted, so it is never broken."""
_WORD = re.compile(rf" *(?:{_QUOTED_OPTION.pattern}|\S+)")


def width_of(stream: TextIO) -> int | None:
    """The width that COLUMNS asks for, or else that of the terminal behind the stream."""
    columns = os.getenv("COLUMNS", "")
    if columns.isdecimal() and int(columns):
        return max(int(columns), _NARROWEST)
    if not stream.isatty():
        return None
    return max(os.get_terminal_size(stream.fileno()).columns or 80, _NARROWEST)


def columns_of(text: str) -> int:
    """The columns that a text takes up, where some characters take two and some none."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def shortened(text: str, room: int) -> str:
    """Cut a text to so many columns. A star marks the cut."""
    if columns_of(text) <= room:
        return text
    from rich.cells import set_cell_size

    return set_cell_size(text, room - 1) + "*"


def _parts(phrase: str, room: int) -> Iterator[str]:
    """The phrase if it fits a line. Otherwise its words, and the pieces of any that is too long."""
    if columns_of(phrase.lstrip()) <= room:
        yield phrase
        return
    for word in _WORD.findall(phrase):
        if columns_of(word.lstrip()) <= room or _QUOTED_OPTION.match(word.lstrip()):
            yield word
        else:
            from rich.cells import chop_cells

            yield from chop_cells(word, room)


def flowed(head: str, phrases: Iterable[str], width: int | None, indent: int) -> Iterator[str]:
    """The head and the phrases, broken between phrases where possible.

    Each phrase brings the space that goes before it. Later lines are indented.
    """
    if width is None:
        yield head + "".join(phrases)
        return
    line = head
    for phrase in phrases:
        for part in _parts(phrase, width - indent):
            if line.strip() and columns_of(line + part) > width:
                yield line.rstrip()
                line = " " * indent + part.lstrip()
            else:
                line += part
    yield line


def words_of(text: str) -> list[str]:
    """The words as phrases for `flowed`, each with the space before it."""
    return _WORD.findall(text)


def wrapped(text: str, width: int | None) -> Iterator[str]:
    """Each line of the text, continued where it is too long on lines that are indented further."""
    for line in text.split("\n"):
        if width is None or columns_of(line) <= width:
            yield line
        else:
            margin = min(len(line) - len(line.lstrip(" ")), width // 4)
            yield from flowed(" " * margin, words_of(line.lstrip(" ")), width, margin + 2)
