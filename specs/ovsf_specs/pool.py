"""The room that an allocator hands out, and how it lies in a tree.

A pool is counted in units: leaves, the longest codes, bytes, pages or addresses. A leaf of its tree
has 2^leaf of them, and unit 0 is where the tree starts. An *amount* is the size of a request as its
user says it: a level, a spreading factor, a number of bytes, an order or a prefix length. Each
subclass converts between the two; `pool_kinds` chooses among them.
"""

import re
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import ClassVar

from ovsf_specs import spans
from ovsf_specs.assignment import Node
from ovsf_specs.events import Asking, Block, Claim, Id, Request
from ovsf_specs.spans import Span

MAX_HEIGHT = 64
"""The most halvings from a pool to its smallest block."""

Entry = Mapping[str, object]


class PoolError(ValueError):
    """A pool, size or block that makes no sense."""


def log2_up(number: int) -> int:
    return (number - 1).bit_length()


def whole(entry: Entry, key: str) -> int:
    value = entry.get(key)
    if type(value) is not int:
        raise PoolError(f'"{key}" {"is missing" if value is None else "has the wrong type"}')
    return value


def numbers_in(pattern: str, text: str, form: str) -> list[int]:
    """The whole numbers that the text has where the pattern has a #."""
    match = re.fullmatch(pattern.replace("#", r"\s*([0-9]{1,30})\s*"), text, re.IGNORECASE)
    if not match:
        raise PoolError(f"expected {form}")
    return [int(group) for group in match.groups() if group]


def nodes_of(leaves: Iterable[Span]) -> Iterator[Node]:
    """The fewest nodes that make up the spans, from the left."""
    for start, stop in leaves:
        while start < stop:
            level = min(stop - start, start & -start or stop).bit_length() - 1
            yield level, start >> level
            start += 1 << level


class Pool(ABC):
    kind: ClassVar[str]
    """One of tree, sf, bytes, pages and network."""
    reset_key: ClassVar[str]
    """The key under which a reset carries `argument`."""
    size_key: ClassVar[str]
    """The key under which a request carries its amount."""
    block_key: ClassVar[str] = "index"
    """The key under which an entry of `placed` says where its block is."""
    has_addresses: ClassVar[bool] = False
    """Whether its user thinks of a line of addresses, and not of a tree."""
    unit: ClassVar[str]
    """What "free" counts."""
    argument: int | str
    """What a class in the Python form is made from."""
    first = 0
    """The first unit of the tree that belongs to the pool."""
    lengths: range | None = None
    """The lengths that an arena may have, if a range was given. The pool has the largest."""

    def __init__(self, text: str, size: int, sizes: str | None, reserved: Sequence[str]) -> None:
        self.text, self.size = text, size
        self.given_sizes, self.given_reserved = sizes, tuple(reserved)
        self.least, self.most = self._range(sizes)
        """The smallest and the largest request, in units."""
        self.leaf = 0 if self.kind == "tree" else log2_up(self.least)
        self.height = log2_up(size) - self.leaf
        if self.height > MAX_HEIGHT:
            raise PoolError(
                f"{text} has {self.height} levels above its smallest block, and the limit is "
                f"{MAX_HEIGHT}; give a larger smallest block with --sizes"
            )
        self.levels = range(log2_up(self.least) - self.leaf, log2_up(self.most) - self.leaf + 1)
        """The levels that are asked for."""
        self.reserved = spans.union(map(self._reservation, reserved))
        """The spans of units that are never handed out."""
        usable = spans.minus([(self.first, size)], self.reserved)
        self.usable = spans.size(usable)
        room = [(-(-start >> self.leaf), stop >> self.leaf) for start, stop in usable]
        self.room = [(start, stop) for start, stop in room if start < stop]
        """The leaves that can be handed out."""
        self.holes = list(nodes_of(spans.minus([(0, 1 << self.height)], self.room)))
        """The nodes that cannot: they are reserved, or past the end."""
        leaves = [0] * (self.height + 1)
        for level, _ in nodes_of(self.room):
            leaves[level] += 1 << level
        self.capacity = list(accumulate(reversed(leaves)))[::-1]
        """Per level, the leaves that its nodes can cover."""
        if not self.capacity[self.levels[0]]:
            raise PoolError(f"{self} has no room for even its smallest block")
        self.bare = self.kind == "tree" and sizes is None and not reserved
        """Whether it is a full tree, of which every level is asked."""

    def _range(self, sizes: str | None) -> tuple[int, int]:
        """The least and the most units that a request may take."""
        if sizes is None:
            return 1, self.size
        ends = sizes.split("..")
        try:
            if len(ends) > 2 or not all(map(str.strip, ends)):
                raise PoolError("give one size, or a range as SIZE..SIZE")
            units = [self._size(end.strip()) for end in ends]
            if log2_up(max(units)) > log2_up(self.size):
                raise PoolError(f"a block would be larger than {self.text}")
        except PoolError as error:
            raise PoolError(f"--sizes {sizes!r}: {error}") from None
        return min(units), max(units)

    def _reservation(self, text: str) -> Span:
        try:
            start, size = self._block(text.strip())
            if start < self.first or start + size > self.size:
                raise PoolError(f"it reaches outside the pool, {self.text}")
        except PoolError as error:
            raise PoolError(f"--reserved {text!r}: {error}") from None
        return start, start + size

    @abstractmethod
    def _size(self, text: str) -> int:
        """Reads one end of --sizes, as a number of units."""

    @abstractmethod
    def _block(self, text: str) -> Block:
        """Reads a value of --reserved."""

    @abstractmethod
    def units(self, amount: int) -> int:
        """The number of units that a request for this amount takes, before any rounding."""

    @abstractmethod
    def amount_of(self, units: int) -> int:
        """The inverse of `units`."""

    @abstractmethod
    def amount_name(self, amount: int) -> str: ...

    @abstractmethod
    def spelled(self, block: Block) -> str:
        """The block as a value of --reserved."""

    @abstractmethod
    def entry(self, node: Node, block: Block | None = None) -> dict[str, object]:
        """An entry of `placed`, without its id."""

    def locate(self, entry: Entry, level: int) -> tuple[Node, Block | None]:
        """The node of an entry whose request asked for `level`; and the block, if it differs."""
        return (whole(entry, "level"), whole(entry, "index")), None

    def request(self, id: Id, amount: int) -> Request:
        level = log2_up(self.units(amount)) - self.leaf
        if level < 0:
            raise PoolError(f"{self.amount_name(amount)} is below the smallest block of {self}")
        return Request(id, level)

    def claim(self, id: Id, amount: int, entry: Entry) -> Claim:
        """The claim of an amount at the place that an entry of `placed` names."""
        request = self.request(id, amount)
        place = self.entry((request.level, 0)) | {self.block_key: entry.get(self.block_key)}
        (level, index), misplaced = self.locate(place, request.level)
        if misplaced or level != request.level or not 0 <= index < 1 << max(self.height - level, 0):
            wanted = self.amount_name(amount)
            raise PoolError(f"{place[self.block_key]} starts no block of {wanted} in {self}")
        return Claim(id, level, index, request.size)

    def amount(self, request: Asking) -> int:
        """The inverse of `request`."""
        return self.amount_of(self._asked(request))

    def amounts(self, level: int) -> list[int]:
        """The amounts worth asking of a level: the largest first, and for bytes the edges."""
        return [self.amount_of(1 << level + self.leaf)]

    def serves(self, request: Asking) -> bool:
        """Whether the request's size is among those that the allocator is held to."""
        return self.least <= self._asked(request) <= self.most

    def _asked(self, request: Asking) -> int:
        return self.units(request.size) if request.size else 1 << request.level + self.leaf

    def position(self, unit: int) -> str:
        """Where a unit of the tree lies, as the pool's user would say it."""
        return str(unit)

    def extent(self, node: Node) -> Block:
        shift = node[0] + self.leaf
        return Block(node[1] << shift, 1 << shift)

    def has_extent(self, node: Node) -> bool:
        """Whether the node stands for a block. An answer may name one that is too wild to."""
        return 0 <= node[0] + self.leaf <= 2 * MAX_HEIGHT and abs(node[1]) >> 4 * MAX_HEIGHT == 0

    def has_room_for(self, node: Node) -> bool:
        """Whether the node could be handed out of an empty pool."""
        level, index = node
        at = bisect_left(self.room, ((index << level) + 1,)) - 1
        return at >= 0 and index + 1 << level <= self.room[at][1]

    def reserved_in(self, block: Block) -> Block | None:
        at = bisect_left(self.reserved, (block.start + block.size,)) - 1
        if at < 0 or self.reserved[at][1] <= block.start:
            return None
        start, stop = self.reserved[at]
        return Block(start, stop - start)

    def name(self, node: Node, block: Block | None = None) -> str:
        return self.spelled(block or self.extent(node)) if self.has_extent(node) else str(node)

    def size_name(self, request: Asking) -> str:
        return self.amount_name(self.amount(request))

    def spelled_span(self, span: Span) -> list[str]:
        """The values of --reserved that make up a span of units."""
        return [self.spelled(Block(i << level, 1 << level)) for level, i in nodes_of([span])]

    def spelled_sizes(self, least: int, most: int) -> str:
        """The value of --sizes for blocks of so many units."""
        return "..".join(map(str, sorted({self.amount_of(least), self.amount_of(most)})))

    def free_counts(self, held: int) -> tuple[int, ...]:
        """What "free" may be while so many leaves are held."""
        return (self.usable - (held << self.leaf),)

    def shifts(self) -> dict[str, int]:
        """The header and the origin of an arena, by name, where they are not 0."""
        return {}

    def reset_terms(self) -> dict[str, object]:
        """What a reset tells the allocator."""
        return {"height": self.height, self.reset_key: self.argument}

    def each_length(self) -> Sequence["Pool"]:
        """The pools to test: this one, or one for each of many lengths in its range."""
        return [self]

    def at_length(self, length: int) -> "Pool":
        """The pool with one length in place of its range."""
        raise PoolError(f"{self.text} has no range of lengths")

    def as_json(self) -> dict[str, object]:
        """The record that `pool_from_json` reads. That of a bare tree has only its height."""
        sizes, reserved = self.given_sizes, self.given_reserved
        pool = None if self.kind == "tree" else self.text
        given = {"pool": pool, "sizes": sizes, "reserved": list(reserved)} | self.shifts()
        return {"height": self.height} | {key: value for key, value in given.items() if value}

    def flags(self) -> tuple[str, ...]:
        """The options that describe the pool."""
        sizes, reserved = self.given_sizes, self.given_reserved
        words = ["--height", str(self.height)] if self.kind == "tree" else ["--pool", self.text]
        words += ["--sizes", sizes] if sizes else []
        words += [word for text in reserved for word in ("--reserved", text)]
        words += [word for name, n in self.shifts().items() for word in (f"--{name}", str(n))]
        return tuple(words)

    def __str__(self) -> str:
        sizes, reserved = self.given_sizes, self.given_reserved
        parts = [self.text if self.kind == "tree" else f"pool {self.text}"]
        parts += [f"sizes {sizes}"] if sizes else []
        if reserved:
            parts.append(f"{' '.join(reserved) if len(reserved) < 4 else len(reserved)} reserved")
        parts += [f"{name} {value}" for name, value in self.shifts().items()]
        return ", ".join(parts)

    def _identity(self) -> object:
        return self.text, self.least, self.most, tuple(self.reserved), *self.shifts().items()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pool) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())
