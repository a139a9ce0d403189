"""A short way through the plain lines of a long trace.

It decides nothing. A plain line means what the reader made of an earlier one that had the same
words for its operation and size; every other line goes to the reader.
"""

import json
import re
from collections.abc import Iterator

from ovsf_checks.logs.records import Records
from ovsf_checks.logs.spelling import label
from ovsf_specs import Event, Release, Request

_TELLING = ("op", "level", "sf", "height", "stale")
"""The roles that decide what a line asks, beside its id. A plain index gives no size."""
_MOST_MEANINGS = 1000

_WHOLE = "(?:0|[1-9][0-9]{0,17}+)"
_STRING = r'"[ !#-\[\]-~]{0,999}+"'
_SCALAR = rf"{_STRING}|-?{_WHOLE}(?:\.[0-9]{{1,30}}+)?|true|false|null"
_ENTRY = rf'\{{"id": ?(?:{_WHOLE}|{_STRING}), ?"level": ?{_WHOLE}, ?"index": ?{_WHOLE}\}}'
_VALUES = {
    "id": rf'(?P<number>{_WHOLE})|"(?P<text>[\w.:-]{{1,999}}+)"',
    "index": f"-?{_WHOLE}|null",
    "placed": rf"\[(?:{_ENTRY}(?:, ?{_ENTRY}){{0,99}}+)?\]",
}
_CELLS = {
    "id": rf" ?(?:(?P<number>{_WHOLE})|(?P<text>[A-Za-z][\w.:-]{{0,999}}+))",
    "index": " ?-?[0-9]{0,20}+",
}
_CELL = r"(?! *-)[\w .:+-]{0,999}+"


def _plain_line(file: Records) -> re.Pattern[str]:
    """A table's full row, or an object with some of the keys of the first ones, in their order."""
    roles = {name: role for role, name in file.columns.used.items()}

    def part(name: str, special: dict[str, str], usual: str) -> str:
        role = roles.pop(label(name), "")
        return f"(?P<{role}>{usual})" if role in _TELLING else f"(?:{special.get(role, usual)})"

    if file.table:
        cells = (part(name, _CELLS, _CELL) for name in file.table.header)
        return re.compile(re.escape(file.table.delimiter).join(cells) + r"\r?\n", re.ASCII)
    keys: list[str] = []
    for _, row in file.sample:
        at = 0
        for key in row:
            if key not in keys:
                keys.insert(at, key)
            at = keys.index(key) + 1
    members = "".join(
        rf'(?:{re.escape(json.dumps(key))}: ?{part(key, _VALUES, _SCALAR)}(?:, ?(?=")|(?=\}})))?+'
        for key in keys
    )
    return re.compile(rf"\{{{members}\}}\r?\n", re.ASCII)


def is_open(file: Records) -> bool:
    keys = {key for _, row in file.sample for key in row}
    has_one_spelling = len(keys) == len(file.columns.names) < 50
    if not (file.feed and has_one_spelling and {"op", "id"} <= file.columns.used.keys()):
        return False
    return file.reading.by is None and not (file.table and file.table.delimiter == " ")


def operations(
    file: Records, reader: Iterator[tuple[int, Event]], counts: dict[str, int]
) -> Iterator[tuple[int, Event]]:
    """Those that the reader would give."""
    assert file.feed
    for read in reader:
        yield read
        if read[0] >= file.sample[-1][0]:
            break
    used, pattern = file.columns.used, _plain_line(file)
    is_plain = pattern.fullmatch
    telling = [role for role in _TELLING if role in pattern.groupindex]
    levels: dict[object, int | None] = {}
    for line, text in file.feed.rest:
        if found := is_plain(text):
            words, number, name = found.group(*telling), found["number"], found["text"]
            if words in levels and (number or name):
                level = levels[words]
                counts["releases" if level is None else "requests"] += 1
                id = name or int(number)
                yield line, Release(id) if level is None else Request(id, level)
                continue
        file.feed.put_back(line, text)
        if (answer := next(reader, None)) is None:
            return
        yield answer
        if file.columns.used != used:
            break
        if found and answer[0] == line and not answer[1].stale and len(levels) < _MOST_MEANINGS:
            levels[words] = answer[1].level
    yield from reader
