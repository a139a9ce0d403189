"""Reads the operations of a trace or a log."""

import re
from collections.abc import Callable, Iterator

from ovsf_checks.logs import spelling
from ovsf_checks.logs.cells import cell_to_id, code_role
from ovsf_checks.logs.columns import Record
from ovsf_checks.logs.cut import is_cut
from ovsf_checks.logs.events import Unserved
from ovsf_checks.logs.reading import Reading
from ovsf_checks.logs.records import Records
from ovsf_checks.logs.spelling import folded
from ovsf_checks.run.results import Report
from ovsf_checks.runtime.errors import UsageError, check_height, quoted
from ovsf_model import MAX_HEIGHT
from ovsf_specs import (
    Event,
    Id,
    Pool,
    PoolError,
    Release,
    Request,
    StaleRelease,
)

_UNDECODED = re.compile("[\ud800-\udfff]")
_OF_A_LOGGER = spelling.words("msg message level severity levelname")
_OF_AN_OPERATION = spelling.words("id sf index ok placed offset cidr")


class TraceFile(Records):
    def __init__(
        self,
        path: str,
        height: Pool | int | None = None,
        encoding: str | None = None,
        reading: Reading | None = None,
    ) -> None:
        """With a pool in place of the height, it is read in the pool's terms."""
        self.pool = height if isinstance(height, Pool) and height.kind != "tree" else None
        height = height.height if isinstance(height, Pool) else height
        if height is not None:
            check_height(height, MAX_HEIGHT, "a trace")
        super().__init__(path, encoding, reading or Reading(), self.pool)
        if height is None and (name := self.columns.used.get("height")):
            line, row = next(iter(self.sample), (1, {}))
            given = next((value for key, value in row.items() if spelling.label(key) == name), None)
            height = self.number(line, {"height": given}, "height")
            if height is not None and not 0 <= height <= MAX_HEIGHT:
                raise self.error(line, f"height {height} is not from 0 to {MAX_HEIGHT}")
        if height is None:
            raise UsageError(f"{self.name} does not give the tree's height; add --height")
        self.height = height
        self.code_role = code_role(self.pool)
        self.counts = {"requests": 0, "releases": 0}
        self.tree: Id = None
        """Under --by, that of the latest operation."""
        self.trees: dict[str, Id] = {}
        """Those met so far, by their loose spelling."""

    def operations(self) -> Iterator[tuple[int, Event]]:
        """Any answers are passed over."""
        counts = self.counts
        for line, record in self.records:
            kind = self.kind(line, record)
            if kind == "reset" and any(counts.values()) and not record.get("no_reply"):
                raise self.error(line, "a trace can have a reset only at its start")
            if kind == "move":
                self.skipped["moves, which are answers"] += 1
            elif kind in ("request", "release"):
                operation = self.operation(line, record, kind)
                if isinstance(operation, Unserved):
                    raise self.unserved(line)
                counts[f"{kind}s"] += 1
                self.tree = self.tree_of(line, record)
                yield line, operation

    def describe(self, report: Report) -> Report:
        """Add what was read."""
        notes, data = self.account(self.counts)
        report.notes += notes
        report.data |= data
        return report

    def kind(self, line: int, record: Record) -> str:
        """One of `KINDS`, or skip."""
        if self.last_row and self.last_row[0] == line and is_cut(self):
            raise self.cut_off(line)
        kind = self.reading.kinds.get(word := folded(record.get("op", "")))
        if kind == "skip":
            self.skipped[f"rows of {word}"] += 1
            return kind
        if kind is None and self.is_chatter(record):
            self.skipped["objects with no operation"] += 1
            return "skip"
        if kind is None and "op" not in record and not self.table:
            raise self.error(line, "there is no op; name its key with --column op=NAME")
        if kind is None:
            raise self.error(
                line,
                f"op must be request, release, move or reset, found {quoted(record.get('op', ''))}."
                " Say which it is with --word request=WORD, or pass it over with --word skip=WORD."
                + self.ignored_hint("If one of them is the op, add --column op=NAME"),
            )
        if "height" in record and self.number(line, record, "height") not in (None, self.height):
            found = quoted(record["height"])
            raise self.error(line, f"the height is {found} here, but {self.height} is in force")
        return kind

    def is_chatter(self, record: Record) -> bool:
        """A logger's own object, which has nothing of an operation, among others that have."""
        if self.table or "op" not in self.columns.used or not _OF_AN_OPERATION.isdisjoint(record):
            return False
        if "op" in record and spelling.plain(self.columns.used["op"]) not in _OF_A_LOGGER:
            return False
        groups = (v.values() if isinstance(v, dict) else [v] for v in self.row.values())
        if any(folded(value) in self.reading.kinds for group in groups for value in group):
            return False
        return not _OF_A_LOGGER.isdisjoint(map(spelling.plain, self.columns.names))

    def cut_off(self, line: int) -> UsageError:
        return self.error(line, "the last row is cut off; if it is whole, end it with a line break")

    def unserved(self, line: int) -> UsageError:
        return self.error(line, f"{self.pool} has no block of this size; see --pool and --sizes")

    def tree_of(self, line: int, record: Record) -> Id:
        if self.reading.by is None:
            return None
        tree = self.id(line, record, "by")
        if tree != (first := self.trees.setdefault(spelling.loosely(tree), tree)):
            both = f"{quoted(first)} and {quoted(tree)}"
            raise self.error(line, f"{self.reading.by} {both} may be one tree; spell them alike")
        return tree

    def operation(self, line: int, record: Record, kind: str) -> Event:
        id = self.id(line, record)
        if kind == "release":
            stale = "stale" in record and folded(record["stale"]) in spelling.TRUE
            return StaleRelease(id) if stale else Release(id)
        level, pool = self.level(line, record), self.pool
        if pool and (amount := self._amount(line, record, level)) is not None:
            try:
                request = pool.request(id, amount)
            except PoolError as error:
                if amount < 1:
                    raise self.error(line, str(error)) from None
                return Unserved(id, 0)
            if level not in (None, request.level):
                raise self.error(line, f"{pool.amount_name(amount)} is not of level {level}")
            return request
        if level is None and (code := spelling.code(record.get("index"))) and code[0] is not None:
            level = self.level_of_sf(line, code[0])
        if level is None:
            raise self.error(line, self._needs_size())
        if not 0 <= level <= self.height:
            if pool and "sf" in record:
                return Unserved(id, 0)
            hint = self.ignored_hint("If one of them is the level, add --column level=NAME")
            raise self.error(
                line, f"level {level} is not from 0 to the height, {self.height}.{hint}"
            )
        return Request(id, level)

    def _amount(self, line: int, record: Record, level: int | None) -> int | None:
        """Bytes, or a prefix length, for which the granted network may have to do."""
        amount = self.number(line, record, "size", spelling.size)
        if amount is None and level is None and spelling.is_network(record.get("cidr")):
            return spelling.number(record["cidr"].rpartition("/")[2])
        return amount

    def _needs_size(self) -> str:
        if self.code_role != "index":
            what = "size" if self.code_role == "offset" else "prefix length"
            return f"a request needs a {what}; name its column with --column size=NAME"
        return (
            "a request needs a level or an sf; name its column with --column sf=NAME. "
            "Bytes and networks need validate --pool"
        )

    def id(self, line: int, record: Record, role: str = "id") -> Id:
        id = record.get(role, "")
        if self.table:
            id = cell_to_id(id)
        elif isinstance(id, float) and id.is_integer():
            return int(id)
        if isinstance(id, bool) or not isinstance(id, int | str) or id == "":
            name = self.reading.by if role == "by" else role
            hint = "" if role in self.columns.used else "; name its key with --column id=NAME"
            raise self.error(
                line, f"{name} must be a whole number or text, found {quoted(id)}{hint}"
            )
        if isinstance(id, str) and not id.isascii() and _UNDECODED.search(id):
            raise self.error(
                line,
                f"the id {quoted(id.encode('utf-8', 'replace').decode())} is in another encoding. "
                "Save the file as UTF-8, or name its code page, as in --encoding cp1252",
            )
        return id

    def level(self, line: int, record: Record) -> int | None:
        level = self.number(line, record, "level")
        if self.code_role != "index":
            return level
        sf = self.number(line, record, "sf", spelling.spreading_factor)
        if sf is None:
            return level
        from_sf = self.level_of_sf(line, sf)
        if level not in (None, from_sf):
            raise self.error(
                line,
                f"sf {sf} is level {from_sf} at this height, not level {level}. "
                "If the level is something else, add --column level=",
            )
        return from_sf

    def level_of_sf(self, line: int, sf: int) -> int:
        most = self.pool.size if self.pool else 1 << self.height
        if sf < 1 or sf.bit_count() != 1 or (sf > most and not self.pool):
            raise self.error(line, f"sf {sf} is not a power of two up to {most}")
        return self.height + 1 - sf.bit_length()

    def number(
        self,
        line: int,
        record: Record,
        role: str,
        parse: Callable[[object], int | None] = spelling.number,
    ) -> int | None:
        value = record.get(role)
        if value is None or type(value) is int:
            return value
        if isinstance(value, str) and value.isdecimal() and len(value) < 40:
            return int(value)
        if folded(value) in spelling.NOTHING:
            return None
        if (number := parse(value)) is None:
            name = self.columns.used.get(role, role)
            raise self.error(line, f"{name} must be a whole number, found {quoted(value)}")
        return number
