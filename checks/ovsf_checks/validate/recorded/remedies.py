"""Options under which a log that violates a property might hold. The caller tries each."""

from collections.abc import Iterator
from contextlib import suppress

from ovsf_checks.logs import spelling
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.trouble import Fix
from ovsf_specs import Needs, Pool, PoolError, Property, redescribed
from ovsf_specs.arenas import Arena, BytePool
from ovsf_specs.structure import LEGAL

_LARGEST_LEAST_BLOCK = 4096
_LARGEST_HEADER = 64
_FEWEST_BLOCKS = 2
"""Any one block is aligned from somewhere, so it shows nothing of a header or an origin."""


def remedies(file: TraceFile, pool: Pool, violated: Property) -> Iterator[Fix]:
    if file.reading.order == "time":
        yield Fix("If rows with equal times are newest first too", ("--order", "reverse"))
    if violated.name == LEGAL.name:
        yield from file.records.fixes_by_column("by")
    if not isinstance(pool, Arena):
        return
    schema = file.records.schema
    cells = schema.sample(schema.used.get("offset", ""))
    numbers = (number for number in map(spelling.number, cells) if number is not None)
    offsets = sorted({number - pool.base for number in numbers if number >= pool.base})
    if isinstance(pool, BytePool) and Needs.WHOLE_STATE in violated.needs:
        yield from _larger_blocks(pool, offsets)
    if violated.needs & (Needs.POOL | Needs.WHOLE_STATE) and len(offsets) >= _FEWEST_BLOCKS:
        yield from _shifts(pool, offsets)


def _redescribing(pool: Pool, condition: str, option: str, value: object) -> Iterator[Fix]:
    with suppress(PoolError):
        yield Fix(condition, (f"--{option}", str(value)), redescribed(pool, **{option: value}))


def _larger_blocks(pool: BytePool, offsets: list[int]) -> Iterator[Fix]:
    """Suggest each larger smallest block on whose multiples all the blocks start."""
    starts = [offset - pool.header - pool.origin for offset in offsets]
    least = 2 << pool.leaf
    while least <= min(pool.most // 2, _LARGEST_LEAST_BLOCK):
        if any(start % least for start in starts):
            return
        condition = f"If its smallest block has {least} bytes"
        yield from _redescribing(pool, condition, "sizes", pool.spelled_sizes(least, pool.most))
        least *= 2


def _shifts(pool: Arena, offsets: list[int]) -> Iterator[Fix]:
    """Suggest a header or an origin that would align the blocks.

    A header is what all offsets have in common below some power of two.
    """
    if isinstance(pool, BytePool) and not pool.header:
        rests = ({offset % (1 << bits) for offset in offsets} for bits in range(1, 13))
        for header in sorted({min(rest) for rest in rests if len(rest) == 1}):
            if 0 < header <= _LARGEST_HEADER:
                condition = f"If it keeps {header} bytes before each pointer"
                yield from _redescribing(pool, condition, "header", header)
    origin = offsets[0] - pool.header
    if origin > 0 and not pool.origin:
        yield from _redescribing(pool, f"If its tree starts at {origin}", "origin", origin)
