"""Finds a trace's format, and turns its lines into records with the protocol's field names."""

import csv
import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from ovsf_checks.errors import UsageError, quoted
from ovsf_checks.traces import itf
from ovsf_checks.traces.cells import cell_to_id
from ovsf_checks.traces.text import MAX_LINE, display_name, lines

Record = dict[str, Any]
Lines = Iterator[tuple[int, str]]

COLUMNS = ("op", "id", "level", "sf", "index", "node_level", "height")
_ALIASES = {"operation": "op", "spreading_factor": "sf"}
_OPERATION = re.compile(
    r"""(^|[,;|\t\r\n])["'\s]*(request|release|move|reset)["'\s]*[,;|\t]""", re.I
)
_PREAMBLE = 100
"""The most lines that may come before the header."""


def field_name(text: str) -> str:
    name = re.sub(r"[\s-]+", "_", text.lstrip("#").strip().strip("\"'").casefold())
    return _ALIASES.get(name, name)


class Records:
    def __init__(self, path: str, encoding: str | None) -> None:
        self.name = display_name(path)
        self.columns: list[str] | None = None
        """Those of a table; None for JSON."""
        self.rows = self._detect(lines(path, encoding))

    def error(self, line: int, message: str) -> UsageError:
        return UsageError(f"{self.name}, line {line}: {message}")

    def _detect(self, source: Lines) -> Iterator[tuple[int, Record]]:
        first = None
        for number, line in islice(source, _PREAMBLE):
            if re.match(r'\s*\{\s*"#meta"', line):
                return self._itf(chain([(number, line)], source))
            if line.lstrip().startswith("{"):
                return self._json_lines(chain([(number, line)], source))
            if re.match(r"\s*\[\s*(\{|$)", line):
                raise self.error(number, "this is a JSON array; write one object per line")
            for delimiter in ",;\t| ":
                names = [field_name(cell) for cell in line.strip("\r\n").split(delimiter)]
                if delimiter == " ":
                    names = [name for name in names if name]
                if {"op", "id"} <= set(names) and {"level", "sf"} & set(names):
                    return self._table(chain([(number, line)], source), number, delimiter)
            if line.strip() and first is None:
                first = number, line
            if _OPERATION.search(line):
                break
        if first is None:
            raise UsageError(f"{self.name} is empty")
        raise self.error(
            first[0],
            "expected a JSON object, or before the first operation a header with the columns "
            f"op, id and level or sf; found {quoted(first[1].strip())}",
        )

    def _json(self, number: int, text: str) -> Any:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            found = quoted(text.split("\n")[error.lineno - 1].strip())
            message = f"not JSON ({error.msg}, column {error.colno}): {found}"
            raise self.error(number + error.lineno - 1, message) from None
        except (ValueError, RecursionError):
            raise self.error(number, "the JSON is nested too deeply or has a huge number") from None

    def _json_lines(self, source: Lines) -> Iterator[tuple[int, Record]]:
        for number, line in source:
            line = line.strip()
            if line and not line.startswith(("#", "//")):
                record = self._json(number, line)
                if not isinstance(record, dict):
                    raise self.error(number, f"expected a JSON object, found {quoted(record)}")
                if "op" not in record or not all(map(str.islower, record)):
                    record = {field_name(key): value for key, value in record.items()}
                yield number, record

    def _itf(self, source: Lines) -> Iterator[tuple[int, Record]]:
        numbers, texts = zip(*source, strict=True)
        document = self._json(numbers[0], "".join(texts))
        try:
            yield from enumerate(itf.records(document), numbers[0] + 1)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise self.error(numbers[0], "this ITF trace is not one that ovsf wrote") from None

    def _table(self, source: Lines, first: int, delimiter: str) -> Iterator[tuple[int, Record]]:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        texts = (line.lstrip(" ") if delimiter == " " else line for _, line in source)
        reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
        header = self.columns = [field_name(cell) for cell in next(reader)]
        for name in COLUMNS:
            if header.count(name) > 1:
                raise self.error(first, f"there are two columns named {name}")
        used = [(name, at) for at, name in enumerate(header) if name in COLUMNS]

        def rows() -> Iterator[tuple[int, Record]]:
            number = first + reader.line_num
            try:
                for cells in reader:
                    line, number = number, first + reader.line_num
                    if number - line > 1 and any(_OPERATION.search(c) and "\n" in c for c in cells):
                        raise self.error(line, "a quote opens here and swallows the next rows")
                    if not "".join(cells).strip() or self._is_remark(cells, header):
                        continue
                    if "".join(cells[len(header) :]).strip():
                        raise self.error(line, f"{len(cells)} cells under {len(header)} columns")
                    record: Record = {n: cells[at] for n, at in used if at < len(cells)}
                    record["id"] = cell_to_id(record.get("id", ""))
                    yield line, record
            except csv.Error as error:
                raise self.error(number, f"not a valid table row ({error})") from None

        return rows()

    @staticmethod
    def _is_remark(cells: list[str], header: list[str]) -> bool:
        """A comment, or the header again."""
        if cells[0].startswith("#") and (header[0] == "op" or len(cells) == 1):
            return True
        at = header.index("op") if "op" in header else 0
        return at < len(cells) and cells[at].strip().casefold() in ("op", "operation")
