"""Finds a table's header, and reads the rows under it."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from ovsf_checks.logs.columns import Columns, Row
from ovsf_checks.logs.lines import COMMENT, ENDINGS, MAX_LINE, Feed, Lines, Source
from ovsf_checks.logs.reading import KINDS, Reading
from ovsf_checks.logs.spelling import code, folded, label, plain, words
from ovsf_checks.runtime.errors import quoted

_NUMBERING = words("no nr n row seq line") | {""}
_REMARK = re.compile(r"(?<=\S)\s+(#|//)|^\s*(#|//)(\s|$)")
_REMARK_AFTER_NAME = re.compile(r"\s(#|//)\s+[^\W\d]")
_MARK = re.compile(r"(?:#|//|/\*|--|;|%)+(?=\s*\w)")
"""What starts a comment in some language, or did before a spreadsheet put it in quotes."""
_RULE = re.compile(r"[\s|+:]*---[-\s|+:]*")
_HALF_MARKED = (
    "some rows up to this one seem commented out; start those with a # that is not in quotes, or "
    "take the mark off"
)
_LOOK_AHEAD = 50


def is_operation(line: str, delimiter: str) -> bool:
    """Such a line must never be passed over as a title, or as part of a cell."""
    in_json = re.search(r"""\bop["']\s*:""", line, re.IGNORECASE)
    rows = ({folded(label(cell)) for cell in line.split(d)} - {""} for d in {*",;\t|", delimiter})
    return bool(in_json) or any(len(row) > 1 and not row.isdisjoint(KINDS) for row in rows)


class Table:
    def __init__(
        self, source: Source, columns: Columns, reading: Reading, lines: Lines, delimiter: str
    ) -> None:
        """The first of the lines is the header."""
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        self._source, self._reading, self.delimiter = source, reading, delimiter
        self.unended: int | None = None
        """The line at which the last row starts, once it is seen to have no line break."""
        self._start: int | None = None
        self._text = ""
        self.line, first = next(lines)
        ahead = list(islice(lines, _LOOK_AHEAD))
        first = re.sub(r"(?<=\w)\s+#\s+[^\W\d].*", "", first)
        self._names = first
        first = first.lstrip(" #/") if delimiter == " " else first
        self._hashes_are_data, self._op = False, 0
        self.feed = Feed(chain([(self.line, first)], ahead, lines))
        self._rows = self._cells(iter(self.feed))
        names = next(self._rows)[1]
        while not names[-1].strip() and delimiter == " ":
            names.pop()
        self._plain = [plain(name) for name in names]
        self.header: list[str] = []
        for at, name in enumerate(self._plain):
            again = name in self._plain[:at]
            if again and columns.could_be(name):
                problem = f"there are two columns named {label(names[at])}; rename one"
                raise source.error(self.line, problem)
            self.header.append(names[at] if name and not again else f"column {at + 1}")
        self._roles = [next(iter(columns.could_be(name)), "") for name in self.header]
        sure = [columns.could_be(name, usual=False)[:1] for name in self.header]
        self._op = sure.index(["op"]) if ["op"] in sure else self._roles.index("op")
        rows = [text.lstrip() for _, text in ahead if self.has_operation(text)]
        numbered = self._roles[0] == "id" or self._plain[0] in _NUMBERING
        self._hashes_are_data = bool(numbered and rows) and all(re.match(r"#\w", r) for r in rows)

    def has_operation(self, line: str, whole: bool = False) -> bool:
        """With `whole`, the line must also look like a full row, which a title does not."""
        cells = line.split(None if self.delimiter == " " else self.delimiter)
        word = folded(label("".join(cells[self._op : self._op + 1])))
        if whole and not (len(cells) == len(self.header) and any(map(str.isdigit, line))):
            return False
        return len([cell for cell in cells if cell.strip()]) > 1 and word in self._reading.kinds

    def _is_data(self, text: str) -> bool:
        """Where every row starts with an id or a number such as #7, those are no comments."""
        return self._hashes_are_data and text[1:2].isalnum() and self.has_operation(text)

    def _texts(self, lines: Lines) -> Iterator[str]:
        """Comments go before quotes are looked at, as one may hold a stray quote."""
        for number, line in lines:
            self._text = self._source.whole(number, line)
            if self._start is None:
                text = line.lstrip()
                if text.startswith(COMMENT) and number != self.line and not self._is_data(text):
                    self._source.skipped["comments"] += 1
                    continue
                if "--" in text and _RULE.fullmatch(text):
                    self._source.skipped["ruled lines"] += 1
                    continue
                self._start = number
                line = text if self.delimiter == " " else line
            if not line.endswith(ENDINGS):
                self.unended = self._start
            yield line
        if self._start is not None:
            problem = "a quote opens here and never closes; is the last row cut off?"
            raise self._source.error(self._start, problem)

    def _cells(self, lines: Lines) -> Iterator[tuple[int, list[str]]]:
        delimiter = self.delimiter
        try:
            for cells in csv.reader(self._texts(lines), delimiter=delimiter, skipinitialspace=True):
                line, self._start, joined = self._start or 0, None, "".join(cells)
                if "\n" in joined or "\r" in joined:
                    inner = (text for cell in cells for text in cell.splitlines())
                    if any(self._is_row(text) for text in inner):
                        raise self._source.error(line, "a quote opens here and swallows rows")
                if joined.strip():
                    yield line, cells
        except csv.Error as error:
            raise self._source.error(self._start or 0, f"not a valid table row ({error})") from None

    def _is_row(self, text: str) -> bool:
        return self.has_operation(text) or is_operation(text, self.delimiter)

    def rows(self) -> Iterator[tuple[int, Row]]:
        header, op, skipped = self.header, self._op, self._source.skipped
        width, op_names = len(header), {folded(label(header[op])), "op", "operation"}
        marks: set[bool] = set()
        for line, cells in self._rows:
            mark, hashed = _MARK.match(cells[0]), cells[0].startswith(COMMENT)
            if (hashed and op == 0) or ((mark or hashed) and not "".join(cells[1:]).strip()):
                skipped["comments"] += 1
                continue
            if "c" in self._text or "C" in self._text:
                cells = self._codes_rejoined(cells)
            if "#" in self._text or "//" in self._text:
                cells = self._without_remark(cells)
            if op < len(cells) and folded(cells[op]) in op_names:
                if [name for name in map(plain, cells) if name] != [n for n in self._plain if n]:
                    raise self._source.error(
                        line, "this header differs from the first; split the file"
                    )
                skipped["repeated headers"] += 1
            elif len(cells) > width and "".join(cells[width:]).strip():
                found = quoted(self._text.strip())
                raise self._source.error(line, f"{len(cells)} cells under {width} columns: {found}")
            else:
                marks.add(bool(mark))
                if len(marks) > 1 and self._roles[0] not in ("op", "id", "by"):
                    raise self._source.error(line, _HALF_MARKED)
                if self.delimiter == " " and len(cells) < width:
                    self._check_gaps(line, cells)
                yield line, dict(zip(header, cells, strict=False))

    def _check_gaps(self, line: int, cells: list[str]) -> None:
        """Between spaces an empty cell leaves no trace, and the next would pass for the code."""
        text, count = self._text.rstrip(), len(list(filter(None, cells)))
        is_request = self._reading.kinds.get(folded("".join(cells[self._op :][:1]))) == "request"
        if not is_request or {"index", "offset"}.isdisjoint(self._roles[:count]):
            return
        starts = [name.start() for name in re.finditer(r"\S+", self._names)]
        is_shifted = any(text.rfind(" ") + 1 >= start for start in starts[count:][:1])
        if is_shifted if "  " in self._names.strip() else "  " in text.strip():
            raise self._source.error(line, "a cell is missing, but which? Write - in empty ones")

    def _codes_rejoined(self, cells: list[str]) -> list[str]:
        """C(16,3) and Cch,16,3 hold the delimiter, and nobody quotes them."""
        for at, role in enumerate(self._roles[: len(cells) - 1]):
            if role == "index" and cells[at][:1] in ("c", "C"):
                for stop in range(at + 1, at + 4):
                    text = self.delimiter.join(cells[at:stop])
                    if code(_REMARK.split(text)[0]):
                        cells = [*cells[:at], text, *cells[stop:]]
                        break
        return cells

    def _without_remark(self, cells: list[str]) -> list[str]:
        for at, cell in enumerate(cells):
            if at >= len(self.header):
                return cells[:at] if cell.startswith(COMMENT) else cells
            role, is_last = self._roles[at], at in (len(self.header) - 1, len(cells) - 1)
            if role in ("id", "by"):
                found = is_last and f'{cell}"' not in self._text and _REMARK_AFTER_NAME.search(cell)
            elif role in ("", "no_reply"):
                found = is_last and not role and _REMARK.search(cell)
            else:
                found = f'{cell}"' not in self._text and _REMARK.search(cell)
            if found:
                self.unended = None  # the row was whole before its comment began
                return [*cells[:at], cell[: found.start()]]
        return cells
