"""Reads the size and the block that a release or a renewal names, so that it is held to them."""

from contextlib import suppress
from typing import NamedTuple

from ovsf_checks.logs import spelling
from ovsf_checks.logs.records import Records
from ovsf_checks.logs.schema import Record
from ovsf_checks.logs.values import CellReader
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Node, Pool, PoolError
from ovsf_specs.arenas import Arena

_SIZE_ROLES = "sf", "level", "size"
_ZEROS_THAT_TELL = 3
"""So many releases that all name block 0 show that the log writes 0 for none."""


class Mention(NamedTuple):
    """What a row says of a block that is held. Any part may be missing."""

    levels: tuple[int, ...]
    """The levels that its size may stand for."""
    code: int | None
    """The index of a code."""
    start: int | None
    """The first unit of a block with an address."""
    size: str
    """The size in words, or nothing."""

    def has_size_of(self, node: Node, wanted: int) -> bool:
        return not self.levels or wanted in self.levels or node[0] in self.levels

    def is_at(self, node: Node, wanted: int, pool: Pool) -> bool:
        """Whether this names the node.

        A request on a node that is too large may go by its own code, at the node's start.
        """
        level, index = node
        if self.start is not None:
            return self.start == pool.extent(node).start
        return self.code in (None, index) or (
            level > wanted and self.code == index << level - wanted
        )

    def node(self, pool: Pool, level: int | None = None) -> Node | None:
        """The node that is named. With no size, `level` is taken, or else a leaf."""
        level = self.levels[0] if self.levels else level
        if self.start is not None:
            return level or 0, self.start >> (level or 0) + pool.leaf
        return None if self.code is None or level is None else (level, self.code)

    def words(self, pool: Pool, level: int | None) -> str:
        if self.start is not None:
            return f"{self.size} at {pool.position(self.start)}".removeprefix(" at ")
        node = self.node(pool, level)
        return pool.name(node) if node else self.size or f"code {self.code}"


class Mentions:
    """Reads the `Mention` in a row.

    Many logs fill the cells that a release has no use for, with 0, -1 or a word.
    """

    def __init__(self, records: Records, values: CellReader) -> None:
        self._values, self._role = values, records.schema.block_role
        self._telling = self._role, *_SIZE_ROLES
        self._has_ids = records.schema.has_ids
        releases = [row for _, row in records.sample if records.kind_of(row) == "release"]
        blocks = [(row, spelling.code(row.get(self._role))) for row in releases]
        zeros = [row for row, code in blocks if code == (None, 0)]
        is_sized = any(spelling.number(row.get(r)) for row in zeros for r in _SIZE_ROLES)
        self._zero_is_a_block = any(code and code[1] > 0 for _, code in blocks) or (
            is_sized and len(zeros) < _ZEROS_THAT_TELL
        )

    def beyond(self, grant: Record, line: int, record: Record) -> Mention | None:
        """What a row says that the row of its grant did not. Most releases only repeat that."""
        for role in self._telling:
            if role in record and (cell := record[role]) != "" and cell != grant.get(role):
                return self.of(line, record)
        return None

    def of(self, line: int, record: Record, role: str | None = None) -> Mention | None:
        """What a row says of a size or a block, if anything.

        None if the row names neither. With a `role`, only the block in that is read.
        """
        sizes = () if role else _SIZE_ROLES
        block = record.get(role or self._role)
        size_role = next((r for r in sizes if record.get(r) not in (None, "")), None)
        if size_role is None and block in (None, ""):
            return None
        levels: tuple[int, ...] = ()
        index = start = None
        size, is_padding = "", False
        with suppress(UsageError, PoolError):
            if size_role:
                levels, size, is_padding = self._size(line, record, size_role)
        with suppress(UsageError, PoolError):
            if self._values.is_block(block):
                stated, index, start = self._block(line, record, role or self._role, is_padding)
                levels = stated or levels
        if size_role == "level" and levels == (0,) and not index and not start:
            levels, size = (), ""  # a level of 0 beside no block is padding too
        if not levels and index is None and start is None:
            return None
        return Mention(levels, index, start, size)

    def _size(self, line: int, record: Record, role: str) -> tuple[tuple[int, ...], str, bool]:
        """The levels and the words for a size, and whether it is a mere 0 or -1."""
        values, pool = self._values, self._values.pool
        parse = spelling.spreading_factor if role == "sf" else spelling.size
        if (amount := values.number(line, record, role, parse)) is None:
            return (), "", False
        zero_is_a_size = role == "level" or (pool is not None and pool.kind == "pages")
        if amount < (0 if zero_is_a_size else 1):
            return (), "", True
        if role == "level":
            return (amount,), f"level {amount}", False
        if role == "sf":
            level = values.height + 1 - amount.bit_length()
            return (level if amount.bit_count() == 1 else -1,), f"SF {amount}", False
        if pool is None:
            return (), "", False
        try:
            levels: tuple[int, ...] = (pool.request(None, amount).level,)
        except PoolError:
            levels = (-1,)
        if isinstance(pool, Arena) and pool.header and amount.bit_count() == 1:
            levels += (amount.bit_length() - 1 - pool.leaf,)  # the whole block, with its header
        return levels, pool.amount_name(amount), False

    def _block(
        self, line: int, record: Record, role: str, is_padded: bool
    ) -> tuple[tuple[int, ...], int | None, int | None]:
        """The level that the block itself spells out, if it does; and its index or its start."""
        values, pool = self._values, self._values.pool
        if pool is not None and self._role == "cidr":
            text = str(record[role]).strip()
            node, block = pool.locate({"cidr": text}, 0)
            start = block.start if block else node[1] << node[0] + pool.leaf
            return (node[0],) if "/" in text else (), None, start
        if isinstance(pool, Arena):
            sf, number = None, values.offset(line, record, role)
        else:
            sf, number = spelling.code(record[role]) or (None, None)
        self._zero_is_a_block |= bool(number)
        is_none = number == 0 and not sf and (is_padded or not self._zero_is_a_block)
        if number is None or (is_none and self._has_ids):
            return (), None, None
        if isinstance(pool, Arena):
            return (), None, number - pool.header - pool.offset(0)
        return (values.level_of_sf(line, sf),) if sf else (), number, None
