"""Rows that each tell of one holding of a block: those of a snapshot, and intervals.

Such a row stands by itself, so one holder may have several. Each gets an id of its own.
"""

from collections.abc import Iterator

from ovsf_checks.logs.records import LineRecords, Records
from ovsf_checks.logs.rewrites.disk_sort import Keyed, sorted_on_disk
from ovsf_checks.logs.rewrites.ordering import Timing
from ovsf_checks.logs.schema import Record
from ovsf_checks.logs.spelling import folded, is_filled
from ovsf_checks.logs.trouble import Fix
from ovsf_checks.logs.values import CellReader
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Id

_ENDS, _PASSES, _STARTS = range(3)
"""What happens first at one time. An interval of no length passes between the others."""
_NO_INTERVALS = Fix("If they mean something else", ("--column", "end="))


class _Holders:
    """Gives each row an id: its holder's or its line's, with a number added if that is in use."""

    def __init__(self, records: Records, values: CellReader) -> None:
        self._file, self._values, self._role = records.file, values, records.schema.block_role
        self._rows: dict[int, tuple[Id, Id, object]] = {}
        """By its position, each row that is live: its tree, its id and its block."""
        self._ids: set[tuple[Id, Id]] = set()
        self._lines: dict[object, int] = {}
        """For each block of each holder, the line of its row."""

    def take(self, position: int, line: int, record: Record) -> Record:
        """The row's request."""
        values, has_holder = self._values, is_filled(record.get("id"))
        tree = values.tree(line, record)
        id = holder = values.id(line, record) if has_holder else f"line {line}"
        block = tree, id, *(folded(record.get(r)) for r in (self._role, "sf", "level", "size"))
        if has_holder and block in self._lines and values.is_block(record.get(self._role)):
            problem = f"{quoted(id)} holds this block on line {self._lines[block]} too"
            raise self._file.error(line, f"{problem}; is the row there twice?")
        if (tree, id) in self._ids:
            id = f"{holder} (row {position + 1})"
        self._rows[position], self._lines[block] = (tree, id, block), line
        self._ids.add((tree, id))
        return record | {"id": values.settled(id)}

    def give_back(self, position: int, record: Record) -> Record:
        """The row's release."""
        tree, id, block = self._rows.pop(position)
        self._ids.remove((tree, id))
        self._lines.pop(block, None)
        return {"id": self._values.settled(id), "by": record.get("by")}


def all_at_once(records: Records, values: CellReader, entries: LineRecords) -> LineRecords:
    """The rows of a snapshot, as requests that are never released."""
    holders, role = _Holders(records, values), records.schema.block_role
    for position, (line, kind, record) in enumerate(entries):
        if values.is_block(record.get(role)):
            yield line, kind, holders.take(position, line, record)
        else:
            records.file.skipped["rows with no block"] += 1


def intervals(records: Records, values: CellReader, entries: LineRecords) -> LineRecords:
    """A request at each start and a release at each end, in time order. With no end, it is live."""
    holders = _Holders(records, values)
    for *_, position, _, line, kind, record in sorted_on_disk(_starts_and_ends(records, entries)):
        if kind == "release":
            yield line, kind, holders.give_back(position, record)
        else:
            yield line, kind, holders.take(position, line, record)


def _starts_and_ends(records: Records, entries: LineRecords) -> Iterator[Keyed]:
    file, used = records.file, records.schema.used
    timing = Timing(records, used["start"])
    for position, (line, kind, record) in enumerate(entries):
        if kind not in ("request", "claim"):
            problem = f"a row with {used['start']} and {used['end']} is a request and its release"
            raise file.error(line, f"{problem}, but this is a {kind}", [_NO_INTERVALS])
        start, end = timing.checked(line, record, "start"), timing.checked(line, record, "end")
        if start is None:
            raise file.error(line, f"{used['start']} is empty")
        if end is not None and end < start:
            raise file.error(line, f"{used['end']} is before {used['start']}")
        yield start, _PASSES if end == start else _STARTS, position, 0, line, kind, record
        if end is not None:
            yield end, _PASSES if end == start else _ENDS, position, 1, line, "release", record
