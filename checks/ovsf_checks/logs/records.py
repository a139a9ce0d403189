"""A file's rows as records, whatever its format."""

from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import chain, islice

from ovsf_checks.logs.columns import Columns, Record, Row
from ovsf_checks.logs.delimited import Table
from ovsf_checks.logs.lines import Feed, Source, lines
from ovsf_checks.logs.objects import Document, json_lines
from ovsf_checks.logs.reading import Reading
from ovsf_checks.logs.start import find_rows
from ovsf_checks.run.results import plural
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Pool

SAMPLE = 200
"""How many rows are looked at before the roles are given out."""


def _listed(names: Iterable[str]) -> str:
    """On one line, whatever is in them."""
    return ", ".join(names).replace("\n", "\\n") or "none"


class Records(Source):
    """Streams, so it can be read once."""

    def __init__(
        self, path: str, encoding: str | None, reading: Reading, pool: Pool | None
    ) -> None:
        super().__init__(path)
        self.path, self.encoding, self.reading = path, encoding, reading
        self.flags = reading.flags + (["--encoding", encoding] if encoding else [])
        self.columns = Columns(self, reading, pool)
        found = find_rows(self, lines(path, self.name, encoding), self.columns, reading)
        self.table = found if isinstance(found, Table) else None
        self.columns.in_table = self.table is not None
        rows = found.rows() if isinstance(found, Table | Document) else json_lines(self, found)
        self.sample: list[tuple[int, Row]] = []
        self._deferred: UsageError | None = None
        try:
            for row in islice(rows, SAMPLE):
                self.sample.append(row)
        except UsageError as error:  # an earlier row may have something to say first
            if not self.sample:
                raise
            self._deferred = error
        self.line = self.table.line if self.table else self.sample[0][0] if self.sample else 1
        """That of the header, or of the first object."""
        names = [dict.fromkeys(self.table.header, "")] if self.table else []
        self.columns.learn(self.line, [*names, *(row for _, row in self.sample)])
        self.check_names(reading.columns if self.table else {"op", "id", "by"})
        self.last_row: tuple[int, Row] | None = None
        """A table's, if no line break ends it."""
        self.row: Row = {}
        """That of the latest record, with the cells that have no role."""
        self.records = self._records(chain(self.sample, rows))
        feed = found.feed if isinstance(found, Table) else found
        self.feed = feed if isinstance(feed, Feed) and not self._deferred else None
        """The lines after the sample, where a row is a line."""

    def check_names(self, roles: Container[str]) -> None:
        """A column that the user has named for one of these roles must be there."""
        for role, name in self.reading.columns.items():
            if name and role in roles and role not in self.columns.used and self.columns.names:
                flag = f"--by {name}" if role == "by" else f"--column {role}={name}"
                found = ", ".join(self.columns.names[:30])
                raise self.error(self.line, f"{flag}: there is no such column, only {found}")

    def _records(self, rows: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Record]]:
        layouts, table = self.columns.layouts, self.table
        for line, row in rows:
            try:
                layout = layouts[tuple(row)]
            except KeyError:
                layout = self.columns.layout(line, row)
            if table and table.unended == line:
                self.last_row = line, row
            self.row = row
            yield line, row if layout is None else {role: row[key] for role, key in layout}
        if self._deferred:
            raise self._deferred
        self.check_names(self.reading.columns)

    def ignored_hint(self, advice: str) -> str:
        """For where a column that was not read may explain what seems wrong."""
        names = self.columns.ignored[:8]
        return f" These columns were ignored: {_listed(names)}. {advice}." if names else ""

    def account(self, counts: Mapping[str, int]) -> tuple[list[str], dict[str, object]]:
        """What was read: as lines, and for JSON."""
        used, ignored, skipped = self.columns.used, self.columns.ignored, +self.skipped
        roles = (name if name == role else f"{name} as {role}" for role, name in used.items())
        notes = [
            "Read: " + ", ".join(plural(count, noun[:-1]) for noun, count in counts.items()) + ".",
            f"Columns used: {_listed(roles)}.",
            f"Columns ignored: {_listed(ignored)}.",
        ]
        if skipped:
            notes.append(f"Skipped: {_listed(f'{r} ({n:,})' for r, n in skipped.items())}.")
        data = {"columns": used, "ignored": ignored, **counts, "skipped": dict(skipped)}
        return notes, {"read": data}
