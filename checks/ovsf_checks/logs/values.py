"""Reads the cells of a record: ids, numbers, sizes and blocks, in the terms of the pool."""

import re
from collections.abc import Callable

from ovsf_checks.logs import spelling
from ovsf_checks.logs.cells import cell_to_id, id_to_cell
from ovsf_checks.logs.records import Records
from ovsf_checks.logs.schema import Record, rivalry, second
from ovsf_checks.logs.spelling import folded
from ovsf_checks.logs.trouble import Fix, Misread
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Block, Id, Node, Pool, PoolError, Request
from ovsf_specs.arenas import Arena

Placement = tuple[Id, Node, Block | None]
"""A request's node, and the block as it was given if that is not just the node."""

REMEMBERED_CODES = 2048

_MOST_DIGITS = 40
_SECOND_INDEX = second("index")
_PLAIN_CELLS = str, int
_UNDECODED = re.compile("[\ud800-\udfff]")
_ZERO_PADDED = re.compile(r"0+[1-9]\d+")
_ALL_ONES = frozenset((1 << bits) - 1 for bits in (8, 16, 32, 64))


class Unserved(Request):
    """A request for a size, or a claim of a block, that the pool's tree has no node for."""


class CellReader:
    """Each method takes the number of the line, for its errors."""

    def __init__(self, records: Records, pool: Pool | None, height: int) -> None:
        """There is no pool for a bare tree."""
        self._records, self._schema, self._file = records, records.schema, records.file
        self._reading, self._is_text = records.file.reading, records.is_text
        self.pool, self.height, self._role = pool, height, records.schema.block_role
        self._base = pool.base if isinstance(pool, Arena) else 0
        self._codes: dict[object, tuple[int | None, int]] = {}
        """The cells that have been read as codes."""
        self._trees: dict[object, Id] = {}
        """By their cells, and by their loose spellings."""

    def number(
        self,
        line: int,
        record: Record,
        role: str,
        parse: Callable[[object], int | None] = spelling.number,
    ) -> int | None:
        """The whole number in a cell, or None if the cell is empty."""
        value = record.get(role)
        if type(value) is str and value.isdecimal() and len(value) < _MOST_DIGITS:
            return int(value)
        if value is None or type(value) is int:
            return value
        if value == "":
            return None
        return spelled_number(self._records, line, value, role, parse)

    def id(self, line: int, record: Record, role: str = "id") -> Id:
        id = record.get(role, "")
        if self._is_text and type(id) is str:
            id = cell_to_id(id)
        if type(id) is int or (type(id) is str and id and id.isascii()):
            return id
        if type(id) is float and id.is_integer():
            return int(id)
        if type(id) is not str or not id:
            name = self._reading.by if role == "by" else role
            hint = "" if role in self._schema.used else "; name its key with --column id=NAME"
            problem = f"{name} must be a whole number or text, found {quoted(id)}{hint}"
            raise self._file.error(line, problem)
        if _UNDECODED.search(id):
            raise self._file.error(
                line,
                f"the id {quoted(id.encode('utf-8', 'replace').decode())} is in another encoding. "
                "Save the file as UTF-8, or name its code page, as in --encoding cp1252",
            )
        return id

    def settled(self, id: Id) -> object:
        """The cell from which `id` reads just this id."""
        return id_to_cell(id) if self._is_text and type(id) is str else id

    def tree(self, line: int, record: Record) -> Id:
        """Under --by, the tree that a row belongs to."""
        if self._reading.by is None:
            return None
        tree = self.id(line, record, "by")
        if (tree,) not in self._trees:
            if tree != (first := self._trees.setdefault(spelling.loosely(tree), tree)):
                both = f"{self._reading.by} {quoted(first)} and {quoted(tree)}"
                raise self._file.error(line, f"{both} may be one tree; spell them alike")
            self._trees[tree,] = tree
        return tree

    def check_height(self, line: int, record: Record) -> None:
        """Refuse a row that gives another height. A range of lengths has many."""
        has_one = not (self.pool and self.pool.lengths)
        if has_one and self.number(line, record, "height") not in (None, self.height):
            problem = (
                f"the height is {quoted(record['height'])} here, but {self.height} is in force"
            )
            raise self._file.error(line, problem)

    def request(self, line: int, record: Record, id: Id) -> Request:
        """The request in a row.

        The size may be a level, a spreading factor or an amount, or follow from the block.
        """
        level, pool = self.level(line, record), self.pool
        if self._role != "index" and (amount := self.amount(line, record, level)) is not None:
            assert pool is not None
            try:
                request = pool.request(id, amount)
            except PoolError as error:
                if amount < 1:
                    raise self._file.error(line, str(error)) from None
                return Unserved(id, 0)
            if level is not None and level != request.level:
                raise self._file.error(line, f"{pool.amount_name(amount)} is not of level {level}")
            return request
        if level is None and (code := spelling.code(record.get("index"))) and code[0] is not None:
            level = self.level_of_sf(line, code[0])
        if level is None:
            raise self._no_size(line)
        if not 0 <= level <= self.height:
            if pool and "sf" in record:
                return Unserved(id, 0)
            problem = f"level {level} is not from 0 to the height, {self.height}"
            raise self._file.error(line, problem, self._records.fixes_by_column("level"))
        return Request(id, level)

    def amount(self, line: int, record: Record, level: int | None = None) -> int | None:
        """Bytes, an order, or a prefix length, for which the row's network may have to do."""
        amount = self.number(line, record, "size", spelling.size)
        if amount is None and level is None and spelling.is_network(record.get("cidr")):
            return spelling.number(record["cidr"].rpartition("/")[2])
        return amount

    def _no_size(self, line: int) -> Misread:
        if self.pool and self._role != "index":
            what = {"bytes": "a size", "pages": "an order"}.get(self.pool.kind, "a prefix length")
            role = "order" if self.pool.kind == "pages" else "size"
            problem = f"a request needs {what}; name its column with --column {role}=NAME"
        else:
            role, problem = (
                "sf",
                "a request needs a level or an sf; name its column with --column sf=NAME. "
                "Bytes and networks need validate --pool",
            )
        is_missing = self._schema.used.keys().isdisjoint(["level", "sf", "size"])
        fixes: list[Fix] = self._records.fixes_by_column(role) if is_missing else []
        return self._file.error(line, problem, fixes)

    def unserved(self, line: int) -> Misread:
        problem = f"{self.pool} has no block of this size; see --pool and --sizes"
        return self._file.error(line, problem)

    def level(self, line: int, record: Record) -> int | None:
        """The level that the row's `level` or `sf` gives, if it has one."""
        level = self.number(line, record, "level") if "level" in record else None
        if "sf" not in record or self._role != "index":
            return level
        if (sf := self.number(line, record, "sf", spelling.spreading_factor)) is None:
            return level
        from_sf = self.level_of_sf(line, sf)
        if level is not None and level != from_sf:
            raise self._file.error(
                line,
                f"sf {sf} is level {from_sf} at this height, not level {level}. "
                "If the level is something else, add --column level=",
            )
        return from_sf

    def level_of_sf(self, line: int, sf: int) -> int:
        if sf < 1 or sf & sf - 1 or (not self.pool and sf > 1 << self.height):
            most = self.pool.size if self.pool else 1 << self.height
            raise self._file.error(line, f"sf {sf} is not a power of two up to {most}")
        return self.height + 1 - sf.bit_length()

    def is_block(self, value: object, is_request: bool = True) -> bool:
        """Whether a cell names a block, and is no stand-in for none.

        False for what stands in place of a block. Beside addresses, 0 is a null pointer.
        """
        word = value if type(value) is str and value.isdecimal() else folded(value)
        if not is_request:
            return word not in spelling.NOTHING
        if word in self._reading.no_code:
            return False
        if word[0] in "-\u2212":
            return spelling.number(word) != -1
        return not (self._base and word[0] == "0" and spelling.number(word) == 0)

    def place(
        self, line: int, record: Record, id: Id, level: int | None, is_request: bool
    ) -> Placement | None:
        """The block in a row, if it has one. `level` is that which the id asked for."""
        if self._role == "index":
            return self._code(line, record, id, level, is_request)
        if not self.is_block(value := record.get(self._role), is_request):
            return None
        assert self.pool is not None
        entry: Record
        if self._role == "offset":
            entry = {"offset": self.offset(line, record, "offset")}
            size = None
            if "block_size" in record:
                size = self.number(line, record, "block_size", spelling.size)
            if size is None and not is_request:
                size = self.number(line, record, "size", spelling.size)
            if size is not None:
                entry[self.pool.size_key] = size
        elif "/" in (text := str(value).strip()):
            entry = {"cidr": text}
        elif (prefix := self.number(line, record, "size", spelling.size)) is not None:
            entry = {"cidr": f"{text}/{prefix}"}
        else:
            raise self._file.error(line, f"{quoted(value)} is not a network, such as 10.8.0.0/28")
        try:
            node, block = self.pool.locate(entry, level or 0)
        except PoolError as error:
            raise self._file.error(line, str(error)) from None
        return id, node, block

    def offset(self, line: int, record: Record, role: str) -> int | None:
        value = record.get(role)
        if (
            type(value) is str
            and value[:1] in "0 "
            and value[1:2] != "x"
            and _ZERO_PADDED.fullmatch(value.strip())
        ):
            problem = f"offset {value.strip()} may be hexadecimal: add 0x, or drop the zeros"
            raise self._file.error(line, problem)
        offset = self.number(line, record, role)
        if offset in _ALL_ONES:
            self._check_is_no_sentinel(line, offset)
        return offset

    def _check_is_no_sentinel(self, line: int, number: int) -> None:
        if number >= self._base + (self.pool.size if self.pool else 1 << self.height):
            problem = f"{number:#x} may be -1; if so, add it with --word refused=WORD"
            raise self._file.error(line, problem)

    def code(self, line: int, record: Record, is_request: bool) -> tuple[int | None, int] | None:
        """The spreading factor, where the cell spells it out, and the index."""
        value, code = record.get("index"), None
        if type(value) in _PLAIN_CELLS and (known := self._codes.get(value)):
            code = known
        elif self.is_block(value, is_request) and not (code := spelling.code(value)):
            name = self._schema.used.get("index", "index")
            if (index := self._grouped(line, value)) is not None:
                return None, index
            raise self._file.error(
                line,
                f"{name} must be a whole number or a code such as C(16,3), found {quoted(value)}. "
                "If it is a refusal, add --word refused=WORD",
            )
        elif code and is_request and len(self._codes) < REMEMBERED_CODES:
            self._codes[value] = code
        if _SECOND_INDEX not in record:
            return code
        is_given = self.is_block(other := record[_SECOND_INDEX], is_request)
        witness = spelling.code(other) if is_given else None
        has_a_say = "index" in record and (witness or not is_given)
        if has_a_say and (code and code[1]) != (witness and witness[1]):
            raise self.disagreement(line, "index")
        return witness if witness and (witness[0] or not code) else code

    def _grouped(self, line: int, value: object) -> int | None:
        return _with_thousands(self._records, line, value, spelling.number)

    def _code(
        self, line: int, record: Record, id: Id, level: int | None, is_request: bool
    ) -> Placement | None:
        if (code := self.code(line, record, is_request)) is None:
            return None
        sf, index = code
        stated = self.number(line, record, "node_level") if "node_level" in record else None
        if "node_sf" in record and (
            granted := self.number(line, record, "node_sf", spelling.spreading_factor)
        ):
            stated = self.level_of_sf(line, granted)
        if stated is None:
            stated = level if is_request else self.level(line, record)
        if sf is not None:
            level = self.level_of_sf(line, sf)
            if stated not in (None, level):
                problem = f"the code C({sf},{index}) disagrees with the row's spreading factor"
                raise self._file.error(line, problem)
        level = level if stated is None else stated
        if level is None and self._reading.partial:
            problem = f"{quoted(id)} is from before the log, so its move needs an sf"
            raise self._file.error(line, problem)
        if index in _ALL_ONES:
            self._check_is_no_sentinel(line, index)
        return id, (level or 0, index), None

    def disagreement(self, line: int, role: str) -> Misread:
        """The error for two columns of one role that say different things."""
        columns = [self._schema.used[role], self._schema.used[second(role)]]
        return self._file.error(line, f"they disagree here, and {rivalry(role, columns)}")


def spelled_number(
    records: Records, line: int, value: object, role: str, parse: Callable[[object], int | None]
) -> int | None:
    """A whole number in any spelling that `parse` reads, or with marks between its thousands."""
    if (number := parse(value)) is not None or not spelling.is_filled(value):
        return number
    if (number := _with_thousands(records, line, value, parse)) is None:
        name = records.schema.used.get(role, role)
        raise records.file.error(line, f"{name} must be a whole number, found {quoted(value)}")
    return number


def _with_thousands(
    records: Records, line: int, value: object, parse: Callable[[object], int | None]
) -> int | None:
    if type(value) is not str:
        return None
    text = folded(value)
    return parse(spelling.ungrouped(text, records.file.decimal_mark(line, text)))
