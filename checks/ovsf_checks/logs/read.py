"""Joins the stages of the reader, and gives the operations of a trace."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from operator import itemgetter

from ovsf_checks.logs import spelling, suspicions
from ovsf_checks.logs.answers import Answers
from ovsf_checks.logs.contents import Contents
from ovsf_checks.logs.lines import InputFile
from ovsf_checks.logs.reading import ReadingOptions
from ovsf_checks.logs.records import LineRecords, Records
from ovsf_checks.logs.rewrites import ordering, tenures
from ovsf_checks.logs.rewrites.addresses import FORMER_ID, Addresses
from ovsf_checks.logs.rewrites.pairing import Pairing, asking_words
from ovsf_checks.logs.schema import Record, unread
from ovsf_checks.logs.spelling import folded, is_filled
from ovsf_checks.logs.trouble import Fix, Flags, Misread
from ovsf_checks.logs.values import CellReader, Unserved, spelled_number
from ovsf_checks.run.results import Report
from ovsf_checks.runtime.errors import UsageError, check_height
from ovsf_model import MAX_HEIGHT
from ovsf_specs import Claim, Event, Id, Pool, Release, Request, Restart, StaleRelease, Together


class TraceFile:
    """A trace or a log, and one way to read it. It streams, so it can be gone through once.

    Each stage is made on first use, so that `ambiguity.settled` sees its errors.
    """

    def __init__(
        self,
        path: str | Contents,
        height: Pool | int | None = None,
        encoding: str | None = None,
        reading: ReadingOptions | None = None,
    ) -> None:
        """With a pool in place of the height, it is read in the pool's terms."""
        contents = path if isinstance(path, Contents) else Contents(path)
        self.input = InputFile(contents, encoding, reading or ReadingOptions())
        self.path, self.name, self.reading = contents.path, contents.name, self.input.reading
        self.skipped = self.input.skipped
        self.terms = height
        self.pool = height if isinstance(height, Pool) and height.kind != "tree" else None
        self.flags = self.reading.flags + (["--encoding", encoding] if encoding else [])
        self.counts = {"requests": 0, "releases": 0}
        self.tree: Id = None
        """Under --by, that of the latest operation."""
        self._timed: LineRecords = iter(())
        self._check_gives_height()

    def _check_gives_height(self) -> None:
        """Fail early if the file gives no height.

        An error with fixes is left for the first use, where they are tried.
        """
        try:
            _ = self.height
        except Misread as error:
            if not error.fixes:
                raise

    def again(self, flags: Flags = (), pool: Pool | None = None) -> "TraceFile":
        """The same file from its start, with more options for the reader or in another pool."""
        reading = self.reading if pool else self.reading.also(flags)
        return TraceFile(self.input.contents, pool or self.terms, self.input.encoding, reading)

    @cached_property
    def records(self) -> Records:
        records = Records(self.input, self.pool)
        suspicions.check_no_op_is_missed(records)
        return records

    @cached_property
    def height(self) -> int:
        if self.terms is not None:
            height = self.terms.height if isinstance(self.terms, Pool) else self.terms
            check_height(height, MAX_HEIGHT, "a trace")
            return height
        line, first = next(iter(self.records.sample), (1, {}))
        given = spelled_number(self.records, line, first.get("height"), "height", spelling.number)
        if given is None:
            raise UsageError(f"{self.name} does not give the tree's height; add --height")
        if not 0 <= given <= MAX_HEIGHT:
            raise self.error(line, f"height {given} is not from 0 to {MAX_HEIGHT}")
        return given

    @cached_property
    def values(self) -> CellReader:
        return CellReader(self.records, self.pool, self.height)

    @cached_property
    def answers(self) -> Answers:
        return Answers(self.records, self.values)

    @cached_property
    def entries(self) -> LineRecords:
        """The records after all the rewrites that the schema calls for."""
        records, values, schema = self.records, self.values, self.records.schema
        entries = records.entries
        if schema.has_intervals:
            return tenures.intervals(records, values, entries)
        if schema.is_snapshot:
            return tenures.all_at_once(records, values, entries)
        if self.reading.order == "time":
            entries = ordering.by_time(records, entries)
        elif self.reading.order == "reverse":
            entries = ordering.backwards(entries)
        elif self.reading.order is None:
            for column in schema.times:
                entries = self._timed = ordering.watched(records, entries, column)
        words = asking_words(records)
        if words or any(records.kind_of(record) == "answer" for _, record in records.sample):
            entries = Pairing(records, values, words).joined(entries)
        if not schema.has_ids:
            entries = Addresses(records, values, self.answers).named(entries)
        return entries

    def look_at_remaining_times(self) -> None:
        """Read the times of the remaining rows, to see whether any is out of order.

        A row that comes after a fault in the file may have come before it in time.
        """
        with suppress(UsageError):
            deque(self._timed, maxlen=0)

    def error(self, line: int, problem: str, fixes: Iterable[Fix] = ()) -> Misread:
        return self.input.error(line, problem, fixes)

    def describe(self, report: Report) -> Report:
        """Add to a report the account of what `operations` has read."""
        notes, data = self.records.account(self.counts)
        report.notes += notes
        report.data |= data
        return report

    def release(self, line: int, record: Record) -> Release | StaleRelease:
        id = self.values.id(line, record)
        is_stale = "stale" in record and folded(record["stale"]) in spelling.TRUE
        return StaleRelease(id) if is_stale else Release(id)

    def claim(self, line: int, record: Record, request: Request) -> Claim | None:
        """The claim in a row, or None if what it asks for is no node of the request's level."""
        role, (id, level) = self.records.schema.block_role, request
        block = record["claimed"] if is_filled(record.get("claimed")) else record.get(role)
        wish = {role: block, "size": record.get("size")}
        if not (place := self.values.place(line, wish, id, level, is_request=True)):
            raise self.error(line, f"a claim needs the {role} that it asks for")
        _, (found, index), misplaced = place
        is_node = found == level and not misplaced and 0 <= index < 1 << self.height - level
        return Claim(id, level, index, request.size) if is_node else None

    def operations(self) -> Iterator[tuple[int, Event]]:
        """What the file asks, with its lines. Any answers are passed over."""
        if "batch" in self.records.schema.used:
            return self._batches()
        return map(itemgetter(0, 1), self._operations())

    def _batches(self) -> Iterator[tuple[int, Event]]:
        """Yield the events with their lines, with each batch as one event.

        Neighbouring rows with one value for `batch` were made at once.
        """
        for batch, group in groupby(self._operations(), lambda item: item[2].get("batch")):
            events = ((line, event) for line, event, _ in group)
            if is_filled(batch):
                lines, members = zip(*events, strict=True)
                yield lines[0], Together(members)
            else:
                yield from events

    def _operations(self) -> Iterator[tuple[int, Event, Record]]:
        values, counts, has_trees = self.values, self.counts, self.reading.by is not None
        for line, kind, record in self.entries:
            if "height" in record:
                values.check_height(line, record)
            if has_trees and kind not in ("reset", "move"):
                self.tree = values.tree(line, record)
            if kind == "release":
                counts["releases"] += 1
                yield line, self.release(line, record), record
            elif kind == "request":
                counts["requests"] += 1
                yield line, self._request(line, record), record
            else:
                yield from ((line, event, record) for event in self._rarer(line, kind, record))

    def _request(self, line: int, record: Record) -> Request:
        request = self.values.request(line, record, self.values.id(line, record))
        if type(request) is Unserved:
            raise self.values.unserved(line)
        return request

    def _rarer(self, line: int, kind: str, record: Record) -> list[Event]:
        """The events of a row of any kind but a release."""
        if kind == "reset":
            if any(self.counts.values()) and not record.get("no_reply"):
                raise self.error(line, "a trace can have a reset only at its start")
            return []
        if kind == Together.kind:
            return [Together(tuple(self._members(line, record)))]
        if kind == "restart":
            return [Restart()]
        if kind not in ("request", "claim", "realloc"):
            self.skipped["moves, which are answers" if kind == "move" else f"rows of {kind}"] += 1
            return []
        request = self._request(line, record)
        self.counts["requests"] += 1
        if kind == "claim":
            if claim := self.claim(line, record, request):
                return [claim]
            raise self.error(line, "the block that is claimed is no node of the size asked for")
        if kind == "request" or (former := record.get(FORMER_ID, request.id)) is None:
            return [request]
        self.counts["releases"] += 1
        return [Release(former), request]

    def _members(self, line: int, record: Record) -> Iterator[Event]:
        """The operations in a batch of the protocol, which are objects like any row."""
        rows = record.get(unread("ops"))
        if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
            raise self.error(line, '"ops" must be a list of objects')
        for row in rows:
            member = dict(zip(self.records.schema.layout(line, row), row.values(), strict=True))
            kind = self.records.kind_of(member)
            if kind == "release":
                self.counts["releases"] += 1
                yield self.release(line, member)
            elif kind in ("request", "claim"):
                yield from self._rarer(line, kind, member)
            else:
                raise self.error(line, "a batch has only requests, claims and releases")
