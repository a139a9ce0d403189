"""Reads the rows of a table, whose cells lie between commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from ovsf_checks.logs.lines import COMMENT, ENDINGS, MAX_LINE_LENGTH, InputFile, Lines, NumberedRows
from ovsf_checks.logs.naming import OF_DATES, OF_TIMES, Naming
from ovsf_checks.logs.spelling import code, folded, is_network, label, plain, words
from ovsf_checks.runtime.errors import quoted

_NUMBERING = words("no nr n row seq line") | {""}
_PLAINEST_WORDS = words("request release move reset")
_REMARK = re.compile(r"(?<=\S)\s+(#|//)|^\s*(#|//)(\s|$)")
_REMARK_AFTER_NAME = re.compile(r"\s(#|//)\s+[^\W\d]")
_MARK = re.compile(r"(?:#|//|/\*|--|;|%)+(?=\s*\w)")
"""What starts a comment in some language, or did before a spreadsheet put it in quotes."""
_FAILED_FORMULA = re.compile(r"#(N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)")
"""What a spreadsheet leaves in a cell. It starts no comment."""
_RULE = re.compile(r"[\s|+:]*---[-\s|+:]*")
_HALF_MARKED = (
    "some rows up to this one seem commented out; start those with a # that is not in quotes, "
    "name their mark with --comment, or take it off"
)
_LOOK_AHEAD = 50


def is_operation(line: str, delimiter: str) -> bool:
    """Whether a line has an operation in any column. It is then no title, nor part of a cell."""
    in_json = re.search(r"""\bop["']\s*:""", line, re.IGNORECASE)
    rows = ({folded(label(cell)) for cell in line.split(d)} - {""} for d in {*",;\t|", delimiter})
    return bool(in_json) or any(len(row) > 1 and row & _PLAINEST_WORDS for row in rows)


class Table:
    """A header and the rows under it."""

    def __init__(self, file: InputFile, naming: Naming, lines: Lines, delimiter: str) -> None:
        """The first of the lines is the header."""
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))
        self._file, self._kinds, self.delimiter = file, file.reading.kinds, delimiter
        self._start: int | None = None
        """The line at which the row that is being read starts."""
        self._text = ""
        self._is_spread = False
        """Whether that row has more than one line."""
        self.line, first = next(lines)
        ahead = list(islice(lines, _LOOK_AHEAD))
        self._header_text = first = re.sub(r"(?<=\w)\s+#\s+[^\W\d].*", "", first)
        first = first.lstrip(" #/") if delimiter == " " else first
        self.header: list[str] = []
        self.keys: Sequence[str] = self.header
        """What the cells of a row go by. Once the roles are known, it can be set to those."""
        self._op: int | None = None
        self._block: int | None = None
        texts = self._texts(chain([(self.line, first)], ahead, lines))
        self._rows = self._cells(texts)
        self._read_header(next(self._rows)[1], naming)
        rows = [text.lstrip() for _, text in ahead if self.has_operation(text)]
        numbered = self._roles[0] == "id" or self._plain[0] in _NUMBERING
        self._all_are_hashed = bool(numbered and rows) and all(re.match(r"#\w", r) for r in rows)

    def _read_header(self, names: list[str], naming: Naming) -> None:
        while not names[-1].strip() and self.delimiter == " ":
            names.pop()
        self._plain = [plain(name) for name in names]
        for at, name in enumerate(self._plain):
            again = name in self._plain[:at]
            if again and naming.could_be(name):
                problem = f"there are two columns named {label(names[at])}; rename one"
                raise self._file.error(self.line, problem)
            self.header.append(names[at] if name and not again else f"column {at + 1}")
        self._roles = roles = [next(iter(naming.could_be(name)), "") for name in self.header]
        ops = [at for at, name in enumerate(self.header) if naming.is_own(name, "op")]
        self._op = next(iter(ops), roles.index("op") if "op" in roles else None)
        blocks = (at for at, name in enumerate(names) if naming.block_role in naming.could_be(name))
        self._block = next(blocks, None)
        self._codes = [at for at, role in enumerate(roles) if role == "index"]

    def _split(self, line: str) -> list[str]:
        return line.split(None if self.delimiter == " " else self.delimiter)

    def _kind(self, cells: list[str]) -> str | None:
        """The kind of operation in a row, if it has one.

        In a table with no op column, a row with a block is a request.
        """
        at = self._block if self._op is None else self._op
        cell = label(cells[at]) if at is not None and at < len(cells) else ""
        if self._op is None:
            return "request" if code(cell) or is_network(cell) else None
        return self._kinds.get(word := folded(cell), "answer" if word == "granted" else None)

    def has_operation(self, line: str, whole: bool = False) -> bool:
        """Whether a line is a row with an operation.

        With `whole`, the line must also look like a full row, which a title does not.
        """
        cells = self._split(line)
        if whole and not (len(cells) == len(self.header) and any(map(str.isdigit, line))):
            return False
        filled = [cell for cell in cells if cell.strip()]
        return len(filled) >= min(2, len(self.header)) and self._kind(cells) is not None

    def _is_hashed_row(self, number: int, text: str) -> bool:
        """Whether a line that starts like a comment is a row, whose first cell is such as #7."""
        if _FAILED_FORMULA.match(text):
            return True
        role, name = self._roles[0], self._plain[0]
        is_time = OF_TIMES.fullmatch(name) or name in OF_DATES
        if role not in ("id", "by", "") or is_time or text.startswith(self._file.reading.comments):
            return False
        if not (text[0] == "#" and text[1:2].isalnum() and self.has_operation(text)):
            return False
        if self._all_are_hashed:
            return True
        if role == "id" and self._kind(self._split(text)) in ("release", "move"):
            return self._file.reading.has_named_comments  # only its request can raise a doubt
        return self._file.takes_as_row(number, text)

    def _texts(self, lines: Lines) -> Iterator[str]:
        """Yield the lines for the CSV reader, without comments and ruled lines.

        Comments go before quotes are looked at, as one may hold a stray quote.
        """
        file, comments, is_spaced = self._file, self._file.comments, self.delimiter == " "
        for number, line in lines:
            self._text = line if len(line) <= MAX_LINE_LENGTH else file.whole(number, line)
            self._is_spread = self._start is not None
            if not self._is_spread:
                text = line.lstrip()
                is_marked = text.startswith(comments) and number != self.line
                if is_marked and not self._is_hashed_row(number, text):
                    file.skipped["comments"] += 1
                    continue
                if "--" in text and _RULE.fullmatch(text):
                    file.skipped["ruled lines"] += 1
                    continue
                self._start = number
                line = text if is_spaced else line
            if not line.endswith(ENDINGS):
                file.unended = self._start
            yield line
        if self._start is not None:
            problem = "a quote opens here and never closes; is the last row cut off?"
            raise file.error(self._start, problem)

    def _cells(self, texts: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
        try:
            for cells in csv.reader(texts, delimiter=self.delimiter, skipinitialspace=True):
                line, self._start = self._start or 0, None
                if self._is_spread:
                    inner = (text for cell in cells for text in cell.splitlines())
                    if any(self.has_operation(t) or is_operation(t, self.delimiter) for t in inner):
                        raise self._file.error(line, "a quote opens here and swallows rows")
                if cells and (cells[0].strip() or "".join(cells).strip()):
                    yield line, cells
        except csv.Error as error:
            raise self._file.error(self._start or 0, f"not a valid table row ({error})") from None

    def rows(self) -> NumberedRows:
        header, width, is_spaced = self.header, len(self.header), self.delimiter == " "
        telling = next(at for at in (self._op, self._block, 0) if at is not None)
        as_in_header = {folded(label(header[telling])), "op", "operation"}
        kinds = self._kinds.keys() - as_in_header
        first_is_free = self._roles[0] in ("op", "id", "by")
        first_code = min(self._codes, default=MAX_LINE_LENGTH)
        were_marked: bool | None = None
        for line, cells in self._rows:
            is_marked = False
            if cells[0][:1] in "#/-;%":
                is_marked = bool(_MARK.match(cells[0])) and not _FAILED_FORMULA.match(cells[0])
                if self._is_quoted_comment(cells, is_marked):
                    self._file.skipped["comments"] += 1
                    continue
            if len(cells) > first_code + 1:
                cells = self._codes_rejoined(cells)
            if "#" in self._text or "//" in self._text:
                cells = self._without_remark(cells)
            word = cells[telling] if telling < len(cells) else ""
            if word not in kinds and folded(word) in as_in_header:
                self._pass_over_header(line, cells)
                continue
            if len(cells) > width and "".join(cells[width:]).strip():
                found = quoted(self._text.strip())
                raise self._file.error(line, f"{len(cells)} cells under {width} columns: {found}")
            if is_marked is not were_marked:
                if were_marked is not None and not first_is_free:
                    raise self._file.error(line, _HALF_MARKED)
                were_marked = is_marked
            if is_spaced and len(cells) < width:
                self._check_gaps(line, cells)
            yield line, dict(zip(self.keys, cells))  # noqa: B905  (a row may be short)

    def _is_quoted_comment(self, cells: list[str], is_marked: bool) -> bool:
        if _FAILED_FORMULA.match(cells[0]):
            return False
        is_hashed = cells[0].startswith(COMMENT)
        is_alone = not "".join(cells[1:]).strip()
        return (is_hashed and self._op == 0) or ((is_marked or is_hashed) and is_alone)

    def _pass_over_header(self, line: int, cells: list[str]) -> None:
        if [name for name in map(plain, cells) if name] != [name for name in self._plain if name]:
            raise self._file.error(line, "this header differs from the first; split the file")
        self._file.skipped["repeated headers"] += 1

    def _check_gaps(self, line: int, cells: list[str]) -> None:
        """Refuse a row of a table with spaces in which a cell is missing.

        Between spaces an empty cell leaves no trace, and the next would pass for the code.
        """
        text, count = self._text.rstrip(), len(list(filter(None, cells)))
        is_request = self._op is None or self._kind(cells) == "request"
        if not is_request or {"index", "offset", "end"}.isdisjoint(self._roles[:count]):
            return
        starts = [name.start() for name in re.finditer(r"\S+", self._header_text)]
        is_shifted = any(text.rfind(" ") + 1 >= start for start in starts[count:][:1])
        if is_shifted if "  " in self._header_text.strip() else "  " in text.strip():
            raise self._file.error(line, "a cell is missing, but which? Write - in empty ones")

    def _codes_rejoined(self, cells: list[str]) -> list[str]:
        """Put back together a code that was split over several cells.

        C(16,3) and Cch,16,3 hold the delimiter, and nobody quotes them.
        """
        for at in self._codes:
            if at < len(cells) - 1 and cells[at][:1] in ("c", "C"):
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
            elif role in ("", "no_reply", "batch"):
                found = is_last and role != "no_reply" and _REMARK.search(cell)
            else:
                found = f'{cell}"' not in self._text and _REMARK.search(cell)
            if found:
                self._file.unended = None  # the row was whole before its comment began
                return [*cells[:at], cell[: found.start()]]
        return cells
