"""Pools of memory, in bytes or in pages.

Three numbers lie between an offset that an allocator hands out and a unit of the tree:

    offset = base + origin + unit + header

The arena starts at `base`, its tree `origin` further on, and each block keeps `header` bytes for
the allocator itself. All three are 0 unless they are given.
"""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

from ovsf_specs.assignment import Node
from ovsf_specs.events import Block, Id, Request
from ovsf_specs.lengths import telling_lengths
from ovsf_specs.pool import MAX_HEIGHT, Entry, Pool, PoolError, log2_up, numbers_in, whole
from ovsf_specs.spans import Span


def number_of(unit: str, text: str) -> int:
    """Reads a count in decimal or hexadecimal, perhaps with a binary prefix as in 4KiB."""
    if re.fullmatch(r"0x[0-9a-f]{1,30}", text := text.strip().lower()):
        return int(text, 16)
    match = re.fullmatch(r"([0-9]{1,30}) ?(?:([kmgtpe])(?:ib)?|b)?", text)
    if not match:
        raise PoolError(f"expected a number of {unit}, such as 928, 0x3a0 or 4KiB")
    return int(match[1]) << 10 * " kmgtpe".index(match[2] or " ")


class Arena(Pool):
    """What pools of bytes and of pages share."""

    has_addresses = True

    def __init__(
        self,
        size: int,
        sizes: str | None = None,
        reserved: Sequence[str] = (),
        *,
        header: int = 0,
        origin: int = 0,
        base: int = 0,
        shortest: int | None = None,
    ) -> None:
        """With `shortest`, the arena may have any length from that to `size`."""
        text = f"{self.kind}:{size}" if shortest is None else f"{self.kind}:{shortest}..{size}"
        text += f"@{base:#x}" if base else ""
        if not 0 < size <= 1 << MAX_HEIGHT or shortest == 0:
            raise PoolError(f"--pool {text}: it must have from 1 to 2^{MAX_HEIGHT} {self.unit}")
        if size <= base <= origin:
            origin -= base  # it was given as an address
        if not 0 <= header < size:
            raise PoolError(f"--header {header}: it must be from 0 to less than the pool, {text}")
        if origin >= size:
            raise PoolError(f"--origin {origin}: it must be before the end of the pool, {text}")
        self.argument = self.length = size
        self.header, self.origin, self.base = header, origin, base
        self.first = max(0, -origin)
        self.lengths = None if shortest is None else range(shortest, size + 1)
        super().__init__(text, size - origin, sizes, reserved)

    @classmethod
    def parsed(
        cls, text: str, sizes: str | None, reserved: Sequence[str], header: int, origin: int
    ) -> Self:
        """Reads what follows the colon of --pool: LENGTH or LENGTH..LENGTH, and perhaps @BASE."""
        extent, at, address = text.partition("@")
        try:
            ends = sorted({number_of(cls.unit, end) for end in extent.split("..", 1)})
            base = number_of(cls.unit, address) if at else 0
        except PoolError as error:
            raise PoolError(f"--pool {f'{cls.kind}:{text}'!r}: {error}") from None
        shortest = ends[0] if len(ends) > 1 else None
        return cls(
            ends[-1], sizes, reserved, header=header, origin=origin, base=base, shortest=shortest
        )

    def each_length(self) -> Sequence[Pool]:
        """This arena at each length that is worth trying.

        Lengths with no room for even the smallest block are left out.
        """
        if self.lengths is None:
            return [self]
        shortest = max(self.lengths[0], self.offset(self.room[0][0] + 1 << self.leaf) - self.base)
        lengths = telling_lengths(shortest, self.length, 1 << self.leaf, self.origin)
        return [self.at_length(length) for length in lengths]

    def at_length(self, length: int) -> Pool:
        """The sizes and the reserved blocks are cut down to what that length can have."""
        if self.lengths is None or length not in self.lengths:
            raise PoolError(f"{self.text} has no length {length}")
        sizes, reserved, end = self.given_sizes, self.given_reserved, length - self.origin
        if sizes and self.most > (root := 1 << log2_up(end)):
            sizes = self.spelled_sizes(self.least, max(root, self.least))
        if self.reserved and self.reserved[-1][1] > end:
            inside = [(start, min(stop, end)) for start, stop in self.reserved if start < end]
            reserved = tuple(text for span in inside for text in self.spelled_span(span))
        terms = {"header": self.header, "origin": self.origin, "base": self.base}
        return type(self)(length, sizes, reserved, **terms)

    def offset(self, unit: int) -> int:
        """The offset or address of a unit of the tree."""
        return self.base + self.origin + unit

    def _block(self, text: str) -> Block:
        if text.count("+") != 1:
            raise PoolError("expected OFFSET+SIZE")
        start, size = (number_of(self.unit, part) for part in text.split("+"))
        if not size:
            raise PoolError(f"a block of 0 {self.unit} is empty")
        if start < self.base:
            start += self.base  # it was given from the pool's start
        return Block(start - self.offset(0), size)

    def position(self, unit: int) -> str:
        return f"{self.offset(unit):#x}" if self.base else str(self.offset(unit))

    def spelled(self, block: Block) -> str:
        return f"{self.position(block.start)}+{block.size}"

    def spelled_span(self, span: Span) -> list[str]:
        return [self.spelled(Block(span[0], span[1] - span[0]))]

    def name(self, node: Node, block: Block | None = None) -> str:
        """The part of a block that its holder sees, which is all but the header."""
        if not self.has_extent(node):
            return str(node)
        start, size = block or self.extent(node)
        return self.spelled(Block(start + self.header, size - self.header))

    def entry(self, node: Node, block: Block | None = None) -> dict[str, object]:
        if not self.has_extent(node):
            return {"level": node[0], "index": node[1]}
        start, size = block or self.extent(node)
        offset = self.offset(start) + self.header
        return {self.block_key: offset, self.size_key: self.amount_of(size)}

    def locate(self, entry: Entry, level: int) -> tuple[Node, Block | None]:
        key = "offset" if "offset" in entry else self.block_key
        if key not in entry and "index" in entry:
            return super().locate(entry, level)
        start, shift = whole(entry, key) - self.header - self.offset(0), level + self.leaf
        size = 1 << shift
        if self.size_key in entry:
            size = self._granted(whole(entry, self.size_key), size)
            shift = max(log2_up(size), self.leaf)
        exact = size == 1 << shift and not start % size
        return (shift - self.leaf, start >> shift), None if exact else Block(start, size)

    @abstractmethod
    def _granted(self, amount: int, needed: int) -> int:
        """The units of a block whose entry gives this amount, where a request `needed` so many."""

    def reset_terms(self) -> dict[str, object]:
        return super().reset_terms() | ({"base": self.base} if self.base else {})

    def shifts(self) -> dict[str, int]:
        shifts = {"header": self.header, "origin": self.origin}
        return {name: value for name, value in shifts.items() if value}


class BytePool(Arena):
    kind, reset_key, size_key, unit = "bytes", "size", "size", "bytes"
    block_key = "offset"

    def _range(self, sizes: str | None) -> tuple[int, int]:
        least, most = super()._range(sizes) if sizes is not None else (1, self.size - self.first)
        if most <= self.header:
            raise PoolError(f"--header {self.header} leaves no room in a block of {most} bytes")
        return max(least, self.header + 1), most

    def _size(self, text: str) -> int:
        return self.units(number_of("bytes", text)) - self.header

    def spelled_sizes(self, least: int, most: int) -> str:
        return "..".join(map(str, sorted({least, most})))

    def units(self, amount: int) -> int:
        if amount < 1:
            raise PoolError(f"a block of {amount} bytes is empty")
        return amount + self.header

    def amount_of(self, units: int) -> int:
        return units - self.header

    def amount_name(self, amount: int) -> str:
        return f"{amount} byte{'' if amount == 1 else 's'}"

    def request(self, id: Id, amount: int) -> Request:
        units = self.units(amount)
        shift = max(log2_up(units), self.leaf)
        return Request(id, shift - self.leaf, None if units == 1 << shift else amount)

    def amounts(self, level: int) -> list[int]:
        full = 1 << level + self.leaf
        low, high = max(full // 2 + 1, self.least), min(full, self.most)
        return [self.amount_of(units) for units in dict.fromkeys((high, low, max(high - 1, low)))]

    def _granted(self, amount: int, needed: int) -> int:
        """A power of two that is large enough is the whole block. Other sizes lack the header."""
        return amount if amount >= needed and amount.bit_count() == 1 else self.units(amount)


class PagePool(Arena):
    """A request's amount is an order: it asks for 2^order pages."""

    kind, reset_key, size_key, unit = "pages", "pages", "order", "pages"
    block_key = "page"

    def _range(self, sizes: str | None) -> tuple[int, int]:
        if sizes is None:
            return 1, 1 << (self.size - self.first).bit_length() - 1
        return super()._range(sizes)

    def _size(self, text: str) -> int:
        return self.units(numbers_in("#", text, "an order")[0])

    def units(self, amount: int) -> int:
        if not 0 <= amount <= MAX_HEIGHT:
            raise PoolError(f"order {amount} is not from 0 to {MAX_HEIGHT}")
        return 1 << amount

    def amount_of(self, units: int) -> int:
        return log2_up(units)

    def amount_name(self, amount: int) -> str:
        return f"order {amount}"

    def _granted(self, amount: int, needed: int) -> int:
        return self.units(amount)
