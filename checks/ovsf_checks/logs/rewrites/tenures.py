"""Rows that each tell of one holding of a block: those of a snapshot, and intervals.

Such a row stands by itself, so one holder may have several. Each gets an id of its own.
"""

from collections.abc import Iterator

from ovsf_checks.logs.records import LineRecords, Records
from ovsf_checks.logs.rewrites.disk_sort import Keyed, sorted_on_disk
from ovsf_checks.logs.rewrites.ordering import Timing
from ovsf_checks.logs.schema import Record
from ovsf_checks.logs.spelling import folded, is_filled
from ovsf_checks.logs.values import CellReader
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Id

_ENDS, _PASSES, _STARTS = range(3)
"""What happens first at one time. An interval of no length passes between the others."""


class _Holders:
    """Gives each row an id: its holder's, with the line added if that is in use."""

    def __init__(self, records: Records, values: CellReader) -> None:
        self._file, self._values, self._role = records.file, values, records.schema.block_role
        self._lines: dict[tuple[Id, Id], int] = {}
        """For each id in use, with its tree, the row that has it."""
        self._blocks: dict[object, int] = {}
        """The same for each holder's blocks."""

    def _holding(self, line: int, record: Record) -> tuple[Id, Id, object]:
        tree = self._values.tree(line, record)
        id = self._values.id(line, record) if is_filled(record.get("id")) else f"line {line}"
        cells = (folded(record.get(role)) for role in (self._role, "sf", "level", "size"))
        return tree, id, (tree, id, *cells)

    def take(self, line: int, record: Record) -> Id:
        tree, id, block = self._holding(line, record)
        first = self._blocks.setdefault(block, line)
        if first != line and self._values.is_block(record.get(self._role)):
            problem = f"{quoted(id)} holds this block on line {first} too; is the row there twice?"
            raise self._file.error(line, problem)
        return id if self._lines.setdefault((tree, id), line) == line else f"{id} (line {line})"

    def give_back(self, line: int, record: Record) -> Id:
        tree, id, block = self._holding(line, record)
        self._blocks.pop(block, None)
        if self._lines.get((tree, id)) != line:
            return f"{id} (line {line})"
        del self._lines[tree, id]
        return id


def all_at_once(records: Records, values: CellReader, entries: LineRecords) -> LineRecords:
    """The rows of a snapshot, as requests that are never released."""
    holders, role = _Holders(records, values), records.schema.block_role
    for line, kind, record in entries:
        if values.is_block(record.get(role)):
            yield line, kind, record | {"id": values.settled(holders.take(line, record))}
        else:
            records.file.skipped["rows with no block"] += 1


def intervals(records: Records, values: CellReader, entries: LineRecords) -> LineRecords:
    """A request at each start and a release at each end, in time order. With no end, it is live."""
    holders = _Holders(records, values)
    for *_, line, kind, record in sorted_on_disk(_starts_and_ends(records, entries)):
        if kind == "release":
            id = values.settled(holders.give_back(line, record))
            yield line, kind, {"id": id, "by": record.get("by")}
        else:
            yield line, kind, record | {"id": values.settled(holders.take(line, record))}


def _starts_and_ends(records: Records, entries: LineRecords) -> Iterator[Keyed]:
    file, used = records.file, records.schema.used
    timing = Timing(records, used["start"])
    for position, (line, kind, record) in enumerate(entries):
        if kind not in ("request", "claim"):
            problem = f"a row with {used['start']} and {used['end']} is a request and its release"
            raise file.error(line, f"{problem}, but this is a {kind}. If not, add --column end=")
        start, end = timing.checked(line, record, "start"), timing.checked(line, record, "end")
        if start is None:
            raise file.error(line, f"{used['start']} is empty")
        if end is not None and end < start:
            raise file.error(line, f"{used['end']} is before {used['start']}")
        yield start, _PASSES if end == start else _STARTS, position, 0, line, kind, record
        if end is not None:
            yield end, _PASSES if end == start else _ENDS, position, 1, line, "release", record
