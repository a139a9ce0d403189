"""A file's rows as records, whatever its format, each with its kind of operation."""

from collections.abc import Container, Iterable, Iterator, Mapping
from functools import cache
from itertools import chain, islice

from ovsf_checks.logs import cut, spelling
from ovsf_checks.logs.formats.start import find_rows, sentences_error
from ovsf_checks.logs.lines import InputFile, NamedCells, NumberedRows
from ovsf_checks.logs.naming import OF_A_LOGGER, Naming
from ovsf_checks.logs.reading import KINDS
from ovsf_checks.logs.schema import Record, Schema, unread
from ovsf_checks.logs.spelling import folded, is_filled, plain
from ovsf_checks.logs.trouble import Fix, Misread
from ovsf_checks.run.results import plural
from ovsf_checks.runtime.errors import UsageError, quoted
from ovsf_specs import Pool, Together

LineRecord = tuple[int, str, Record]
"""A line's number, its kind of operation, and its record.

The kind is one of `reading.KINDS`, "together" for the protocol's batch, or "answer" for a row that
answers an earlier request.
"""
LineRecords = Iterator[LineRecord]

SAMPLE_ROWS = 200
"""How many rows are looked at, from the first that has a block, before the schema is settled."""
MAX_SAMPLE_ROWS = 5_000
MAX_TRIED_COLUMNS = 8

_OF_AN_OPERATION = spelling.words("id sf index ok placed offset cidr")


def listed(names: Iterable[str]) -> str:
    """Join names with commas, on one line whatever is in them."""
    return ", ".join(names).replace("\n", "\\n") or "none"


class BadRow(Misread):
    """A row that is cut off or has no known op. What it does say may still end an earlier step."""

    def __init__(self, error: Misread, kind: str | None, record: Record) -> None:
        super().__init__(error.name, error.line, error.problem, error.fixes)
        self.kind, self.record = kind, record


class Records:
    """The records of one file, with their schema. It streams, so `entries` can be read once."""

    def __init__(self, file: InputFile, pool: Pool | None) -> None:
        self.file, self._reading = file, file.reading
        naming = Naming(file.reading, pool)
        rows, self.table, self.is_text = find_rows(file, naming)
        self._kinds = dict.fromkeys(file.reading.replies, "answer")
        self._kinds |= {"reallocated": "realloc"} if pool and pool.kind == "bytes" else {}
        self._kinds |= {} if self.table else {Together.kind: Together.kind}
        self._kinds |= file.reading.kinds
        self._deferred: UsageError | None = None
        """An error within the sample. An earlier row may have something to say first."""
        first = self._first_rows(rows, naming)
        self.line = self.table.line if self.table else first[0][0] if first else 1
        """That of the header, or of the first row."""
        header = [dict.fromkeys(self.table.header, "")] if self.table else []
        cells = [*header, *(row for _, row in first)]
        self.schema = Schema(file, naming, pool, self.line, cells, self.table is not None)
        self._check_names(self._reading.columns if self.table else {"op", "id", "by"})
        self.sample = list(self._by_role(iter(first)))
        self._check_is_no_prose()
        self.last_record: Record = {}
        """The record of the last row, if no line break ends it."""
        if self.table:
            self.table.keys = self.schema.layout(self.line, header[0])
        copies = ((line, dict(record)) for line, record in self.sample)
        self.entries = self._entries(chain(copies, rows if self.table else self._by_role(rows)))

    def _first_rows(self, rows: NumberedRows, naming: Naming) -> list[tuple[int, NamedCells]]:
        first: list[tuple[int, NamedCells]] = []
        blocks = {naming.block_role, "placed"}
        is_of_blocks = cache(lambda name: not blocks.isdisjoint(naming.could_end_as(name)))
        try:
            for line, row in islice(rows, MAX_SAMPLE_ROWS):
                first.append((line, row))
                if any(is_filled(row[name]) for name in filter(is_of_blocks, row)):
                    for numbered in islice(rows, SAMPLE_ROWS - 1):
                        first.append(numbered)
                    break
        except UsageError as error:
            if not first:
                raise
            self._deferred = error
        return first

    def _check_names(self, roles: Container[str]) -> None:
        """Refuse a `--column` for one of these roles that names no column of the file."""
        schema = self.schema
        for role, name in self._reading.columns.items():
            if name and role in roles and role not in schema.used and schema.columns:
                flag = f"--by {name}" if role == "by" else f"--column {role}={name}"
                problem = f"there is no such column, only {', '.join(schema.columns[:30])}"
                if plain(name) in map(plain, schema.columns) and role in ("start", "end"):
                    problem = "an interval needs both a start and an end"
                raise self.file.error(self.line, f"{flag}: {problem}")

    def _check_is_no_prose(self) -> None:
        """Refuse a file whose operations are told in sentences, and suggest patterns.

        A logger's objects may have all that matters inside one sentence.
        """
        messages = [str(record.get("op", "")) for _, record in self.sample]
        is_prose = plain(self.schema.used.get("op", "")) in OF_A_LOGGER and not self.table
        if is_prose and not any(self.kind_of(record) for _, record in self.sample):
            lines = zip((line for line, _ in self.sample), messages, strict=True)
            if telling := [(at, text) for at, text in lines if self._reading.operations_in(text)]:
                problem = "the operations seem to be told in sentences, such as {}"
                raise sentences_error(self.file, self.schema.naming, iter(telling), problem)

    def kind_of(self, record: Record) -> str | None:
        if "op" not in record and (self.schema.is_snapshot or self.schema.has_intervals):
            return (
                "request"
                if self.table or self.schema.block_role in record or "start" in record
                else None
            )
        return self._kinds.get(folded(record.get("op", "")))

    def _by_role(self, rows: NumberedRows) -> Iterator[tuple[int, Record]]:
        layouts = self.schema.layouts
        for line, row in rows:
            names = tuple(row)
            keys = layouts.get(names) or self.schema.layout(line, row)
            if keys != names:
                row = dict(zip(keys, row.values()))  # noqa: B905  (a key for each value)
            yield line, row

    def _entries(self, records: Iterable[tuple[int, Record]]) -> LineRecords:
        file = self.file
        usual = {word: kind for word, kind in self._kinds.items() if kind not in ("skip", "answer")}
        for line, record in records:
            word = record.get("op")
            kind = usual.get(word) if type(word) is str else None
            if kind is None or line == file.unended:
                kind = self._checked_kind(line, record)
            if kind != "skip":
                yield line, kind, record
        if self._deferred:
            raise self._deferred
        self._check_names(self._reading.columns)

    def _checked_kind(self, line: int, record: Record) -> str:
        """The kind of a row that may be cut off, or of no use, or not understood."""
        file, kind = self.file, self.kind_of(record)
        if line == file.unended:
            self.last_record = record
            if cut.is_cut(self, line, record):
                raise BadRow(self.cut_off(line), kind, record)
        words = [folded(value) for value in ([record["op"]] if "op" in record else record.values())]
        if kind is None and self.is_text and not self.table:
            words += [word for text in words for word in spelling.words_of(text)]
        if skipped := [word for word in words if self._kinds.get(word) == "skip"]:
            file.skipped[f"rows of {skipped[0]}"] += 1
            return "skip"
        if kind in (None, "answer") and self._is_chatter(record):
            file.skipped["objects with no operation"] += 1
            return "skip"
        if kind is None:
            raise BadRow(self.unknown_op(line, record), None, record)
        return kind

    def _is_chatter(self, record: Record) -> bool:
        """Whether a row is a logger's own message, among others that are operations."""
        schema, kinds = self.schema, self._reading.kinds
        is_implied = schema.is_snapshot or schema.has_intervals
        if self.table or not ("op" in schema.used or is_implied):
            return False
        if not _OF_AN_OPERATION.isdisjoint(record):
            return False
        if "op" in record and plain(schema.used["op"]) not in OF_A_LOGGER:
            return False
        if any(kinds.get(folded(value), "restart") != "restart" for value in record.values()):
            return False
        if self.is_text and any(map(self._tells_of_a_block, record.values())):
            return False
        is_logger = not OF_A_LOGGER.isdisjoint(map(plain, schema.columns))
        return is_logger or self.is_text or bool(schema.times)

    def _tells_of_a_block(self, text: str) -> bool:
        """Whether a message may be a request or a release in words, such as "freed block 7"."""
        kinds = {self._kinds[word] for word in self._reading.operations_in(text)}
        return not kinds.isdisjoint(["request", "release"]) and any(map(str.isdigit, text))

    def unknown_op(self, line: int, record: Record) -> Misread:
        if "op" not in record and not self.table:
            return self.file.error(
                line,
                "there is no op; name its key with --column op=NAME, or pass over such rows with "
                "--word skip=WORD, for a word that they have",
            )
        kinds = self._reading.kinds
        others = [n for n in self.schema.ignored if folded(record.get(unread(n))) in kinds]
        fixes = [Fix(f"If {name} is the op", ("--column", f"op={name}")) for name in others]
        if not any(self.kind_of(record) for _, record in self.sample):
            fixes.append(Fix("If all rows are live at once", ("--column", "op=")))
        return self.file.error(
            line,
            f"op must be one of {', '.join(KINDS)}; found {quoted(record.get('op', ''))}. "
            "Say which it is with --word request=WORD, or pass it over with --word skip=WORD",
            fixes,
        )

    def fixes_by_column(self, role: str) -> list[Fix]:
        """Each ignored column that could have the role, or that could tell trees apart."""
        schema, rows = self.schema, len(self.sample)
        columns = [name for name in schema.ignored if name not in (*schema.times, schema.date)]
        if role != "by":
            fixes = [Fix(f"If {n} is the {role}", ("--column", f"{role}={n}")) for n in columns]
            return [] if role in self._reading.columns else fixes[:MAX_TRIED_COLUMNS]
        kinds = {name: len(set(map(folded, schema.sample(name)))) for name in columns}
        most = max(rows // 2, 4) if schema.has_ids else rows // 2  # or it names the holders
        few = [name for name in columns if 1 < kinds[name] <= most]
        fixes = [Fix(f"If {name} tells trees apart", ("--by", name)) for name in few]
        return [] if self._reading.by else fixes[:MAX_TRIED_COLUMNS]

    def cut_off(self, line: int) -> Misread:
        problem = "the last row is cut off; if it is whole, end it with a line break"
        return self.file.error(line, problem)

    def account(self, counts: Mapping[str, int]) -> tuple[list[str], dict[str, object]]:
        """What was read: as lines, and for JSON. Times count as used if they gave the order."""
        schema, skipped = self.schema, +self.file.skipped
        used = schema.used | (
            {"time": schema.times[0]} if self._reading.order == "time" and schema.times else {}
        )
        ignored = [name for name in schema.ignored if name not in used.values()]
        roles = (name if name == role else f"{name} as {role}" for role, name in used.items())
        notes = [
            "Read: " + ", ".join(plural(count, noun[:-1]) for noun, count in counts.items()) + ".",
            f"Columns used: {listed(roles)}.",
            f"Columns ignored: {listed(ignored)}.",
        ]
        if skipped:
            notes.append(f"Skipped: {listed(f'{r} ({n:,})' for r, n in skipped.items())}.")
        data = {"columns": used, "ignored": ignored, **counts, "skipped": dict(skipped)}
        return notes, {"read": data}
