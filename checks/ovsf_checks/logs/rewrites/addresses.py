"""Gives ids to a log that has none, such as one of malloc and free: a block is its own id."""

from ovsf_checks.logs import spelling
from ovsf_checks.logs.answers import Answers
from ovsf_checks.logs.records import LineRecords, Records
from ovsf_checks.logs.schema import Record
from ovsf_checks.logs.spelling import folded
from ovsf_checks.logs.trouble import Misread
from ovsf_checks.logs.values import CellReader
from ovsf_specs import Id, PoolError
from ovsf_specs.arenas import Arena

FORMER_ID = "former id"
"""The key of a realloc's record for the id that it gives up, or None if that was a null pointer."""

_NULL = spelling.words("null nil (nil) (null) nullptr")


class Addresses:
    """Makes an id of each block's place.

    A block that is granted while it is live gets a second id, so that the judge sees both.
    """

    def __init__(self, records: Records, values: CellReader, answers: Answers) -> None:
        self._records, self._values, self._answers = records, values, answers
        self._file, self._role = records.file, records.schema.block_role
        self._live: dict[Id, set[Id]] = {}
        """By tree."""

    def named(self, entries: LineRecords) -> LineRecords:
        values, role = self._values, self._role
        for line, kind, record in entries:
            if kind == "reset":
                is_of_one = spelling.is_filled(record.get("by"))
                trees = [values.tree(line, record)] if is_of_one else list(self._live)
                self._live |= {tree: set() for tree in trees}
            if kind in ("reset", "restart"):
                yield line, kind, record
                continue
            live = self._live.setdefault(values.tree(line, record), set())
            if kind == "move":
                raise self._needs_ids(line, "a move needs an id")
            if kind == "realloc":
                record = self._realloc(line, record, live)
            elif kind in ("request", "claim"):
                record["id"] = self._granted(line, record, live)
            elif self._is_null(record.get(role)):
                self._file.skipped["releases of a null pointer"] += 1
                continue
            else:
                record["id"] = id = self._id(line, record, role, live)
                if kind == "renew":
                    live.add(id)
                elif self._answers.ok(line, record, is_request=False) is not False:
                    live.discard(id)
            record["id"] = values.settled(record["id"])
            yield line, kind, record

    def _needs_ids(self, line: int, problem: str) -> Misread:
        advice = "if there is one, name it with --column id=NAME"
        return self._file.error(line, f"{problem}; {advice}", self._records.fixes_by_column("id"))

    def _is_null(self, value: object) -> bool:
        is_zero = spelling.number(value) == 0 and not self._values.is_block(value)
        return is_zero or (folded(value) in _NULL and value is not None)

    def _is_granted(self, line: int, record: Record) -> bool:
        has_block = self._values.is_block(record.get(self._role))
        return has_block and self._answers.ok(line, record, is_request=True) is not False

    def _granted(self, line: int, record: Record, live: set[Id]) -> Id:
        if not self._is_granted(line, record):
            return f"line {line}"
        if (id := self._id(line, record, self._role, set())) in live:
            return f"{id} (line {line})"
        live.add(id)
        return id

    def _realloc(self, line: int, record: Record, live: set[Id]) -> Record:
        if "new" in record and "old" not in record:
            record |= {"old": record.get(self._role), self._role: record.pop("new")}
        if "old" not in record:
            problem = "a realloc needs an id, or the block that it gives up"
            raise self._file.error(line, f"{problem}; name that with --column old=NAME")
        former = None
        if self._values.is_block(record["old"]):
            former = self._id(line, {self._role: record["old"]}, self._role, live)
        if self._is_granted(line, record) or self._values.amount(line, record) == 0:
            live.discard(former)
        return record | {FORMER_ID: former, "id": self._granted(line, record, live)}

    def _id(self, line: int, record: Record, role: str, live: set[Id]) -> Id:
        """The one spelling of a block's place. A code with no size is looked for among the live."""
        values, pool = self._values, self._values.pool
        if not values.is_block(record.get(role)):
            raise self._needs_ids(line, "this row has neither an id nor a block")
        if isinstance(pool, Arena):
            offset = values.offset(line, record, role)
            return f"{offset:#x}" if pool.base else offset
        if pool is not None and role == "cidr":
            try:
                node, block = pool.locate({"cidr": str(record[role]).strip()}, 0)
            except PoolError as error:
                raise self._file.error(line, str(error)) from None
            return pool.position(block.start if block else node[1] << node[0] + pool.leaf)
        sf, index = values.code(line, record, is_request=True) or (None, 0)
        if sf is None and (level := values.level(line, record)) is not None:
            sf = 1 << max(values.height - level, 0)
        if sf is not None:
            return f"C({sf},{index})"
        codes = live.intersection(f"C({1 << depth},{index})" for depth in range(values.height + 1))
        if len(codes) > 1:
            raise self._needs_ids(line, f"several live codes have the index {index}")
        return codes.pop() if codes else f"code {index}"
