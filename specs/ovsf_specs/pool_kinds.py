"""Pools of nodes and of codes, and the choice among all kinds of pool."""

from collections.abc import Sequence

from ovsf_specs.arenas import BytePool, PagePool
from ovsf_specs.assignment import Node
from ovsf_specs.events import Block
from ovsf_specs.networks import NetworkPool
from ovsf_specs.pool import MAX_HEIGHT, Entry, Pool, PoolError, log2_up, numbers_in, whole

__all__ = [
    "BytePool",
    "CodePool",
    "NetworkPool",
    "PagePool",
    "TreePool",
    "parse_pool",
    "pool_from_json",
    "redescribed",
]


class TreePool(Pool):
    kind, reset_key, size_key, unit = "tree", "height", "level", "leaves"

    def __init__(self, height: int, sizes: str | None = None, reserved: Sequence[str] = ()) -> None:
        if not 0 <= height <= MAX_HEIGHT:
            raise PoolError(f"a pool takes heights from 0 to {MAX_HEIGHT}, not {height}")
        self.argument = height
        super().__init__(f"height {height}", 1 << height, sizes, reserved)

    def _size(self, text: str) -> int:
        return self.units(numbers_in("#", text, "a level")[0])

    def _block(self, text: str) -> Block:
        level, index = numbers_in("#:#", text, "LEVEL:INDEX")
        return Block(index * self.units(level), self.units(level))

    def units(self, amount: int) -> int:
        if not 0 <= amount <= log2_up(self.size):
            raise PoolError(f"level {amount} is not from 0 to the height, {log2_up(self.size)}")
        return 1 << amount

    def amount_of(self, units: int) -> int:
        return log2_up(units)

    def amount_name(self, amount: int) -> str:
        return f"level {amount}"

    def spelled(self, block: Block) -> str:
        return f"{log2_up(block.size)}:{block.start // block.size}"

    def entry(self, node: Node, block: Block | None = None) -> dict[str, object]:
        return {"level": node[0], "index": node[1]}

    def name(self, node: Node, block: Block | None = None) -> str:
        level, index = node
        inside = 0 <= level <= self.height
        return f"{node} = C({self.size >> level},{index})" if inside else str(node)


class CodePool(Pool):
    kind, reset_key, size_key, unit = "sf", "sf", "sf", "leaves"

    def __init__(self, sf: int, sizes: str | None = None, reserved: Sequence[str] = ()) -> None:
        if sf.bit_count() != 1 or sf > 1 << MAX_HEIGHT:
            raise PoolError(f"--pool sf:{sf}: it must be a power of two, up to 2^{MAX_HEIGHT}")
        self.argument = sf
        super().__init__(f"sf:{sf}", sf, sizes, reserved)

    def _size(self, text: str) -> int:
        return self.units(numbers_in("(?:sf)?#", text, "a spreading factor")[0])

    def _block(self, text: str) -> Block:
        sf, index = numbers_in(r"C\(#,#\)|Cch,#,#", text, "a code, such as C(256,0)")
        return Block(index * self.units(sf), self.units(sf))

    def units(self, amount: int) -> int:
        if amount.bit_count() != 1 or not 0 < amount <= self.size:
            raise PoolError(f"sf {amount} is not a power of two up to {self.size}")
        return self.size // amount

    def amount_of(self, units: int) -> int:
        return self.size // units

    def amount_name(self, amount: int) -> str:
        return f"SF {amount}"

    def spelled(self, block: Block) -> str:
        return f"C({self.size // block.size},{block.start // block.size})"

    def _has_sf(self, node: Node) -> bool:
        return -2 * MAX_HEIGHT <= node[0] <= self.height

    def entry(self, node: Node, block: Block | None = None) -> dict[str, object]:
        size = {"sf": 1 << self.height - node[0]} if self._has_sf(node) else {"level": node[0]}
        return {**size, "index": node[1]}

    def name(self, node: Node, block: Block | None = None) -> str:
        return f"C({1 << self.height - node[0]},{node[1]})" if self._has_sf(node) else str(node)

    def locate(self, entry: Entry, level: int) -> tuple[Node, Block | None]:
        if "sf" not in entry and "level" in entry:
            return super().locate(entry, level)
        sf = whole(entry, "sf")
        if sf < 1 or sf & sf - 1:
            raise PoolError(f"sf {sf} is not a power of two")
        return (self.height + 1 - sf.bit_length(), whole(entry, "index")), None

    def free_counts(self, held: int) -> tuple[int, ...]:
        """A class is not told the sizes, so its leaves may be the pool's longest codes."""
        return self.capacity[0] - held, *super().free_counts(held)


def parse_pool(
    height: int | None,
    pool: str | None,
    sizes: str | None = None,
    reserved: Sequence[str] = (),
    header: int = 0,
    origin: int = 0,
) -> Pool:
    """The pool that the values of the options of these names describe."""
    if pool is not None and height is not None:
        raise PoolError("give either --height or --pool, not both")
    kind, _, rest = (pool or "").strip().lower().partition(":")
    if header and kind != "bytes":
        raise PoolError("--header needs a pool of bytes")
    if kind in ("bytes", "pages"):
        arena = BytePool if kind == "bytes" else PagePool
        return arena.parsed(rest, sizes, reserved, header, origin)
    if origin:
        raise PoolError("--origin needs a pool of bytes or pages")
    if pool is None:
        if height is None:
            raise PoolError("give --height or --pool")
        return TreePool(height, sizes, reserved)
    if kind != "sf":
        return NetworkPool(pool.strip(), sizes, reserved)
    try:
        (sf,) = numbers_in("#", rest, "a spreading factor")
    except PoolError as error:
        raise PoolError(f"--pool {pool!r}: {error}") from None
    return CodePool(sf, sizes, reserved)


def pool_from_json(record: Entry) -> Pool:
    """The inverse of `Pool.as_json`. Other keys are passed over."""
    pool, sizes, reserved = record.get("pool"), record.get("sizes"), record.get("reserved", [])
    if not (
        isinstance(pool, str | None)
        and isinstance(sizes, str | None)
        and isinstance(reserved, list)
        and all(isinstance(text, str) for text in reserved)
    ):
        raise PoolError('"pool" and "sizes" must be text, and "reserved" a list of texts')
    height = whole(record, "height") if pool is None else None
    header, origin = (whole(record, key) if key in record else 0 for key in ("header", "origin"))
    return parse_pool(height, pool, sizes, reserved, header, origin)


def redescribed(pool: Pool, /, **changes: object) -> Pool:
    """The pool with other values for some of the keys of its `as_json`."""
    return pool_from_json(pool.as_json() | changes)
