"""Guesses the header, the origin and the base address of an arena from where its blocks lie."""

import math

from ovsf_checks.validate.hints.probe import Probe
from ovsf_specs import Pool, redescribed
from ovsf_specs.arenas import Arena, BytePool

_SAMPLE_BLOCKS = 16
_MOST_FILLED = 2_000


def shifted(probe: Probe) -> Pool:
    """The probe's pool, with the shifts under which the allocator's blocks would be aligned."""
    pool = probe.pool
    if not isinstance(pool, Arena):
        return pool
    header = _header(probe) if isinstance(pool, BytePool) else 0
    blocks = _starts_and_sizes(probe, pool, header)
    if not blocks:
        return pool
    lowest = min(start for start, _ in blocks)
    base = pool.base if pool.base <= lowest < pool.base + pool.length else lowest
    start, size = blocks[0]
    is_full = not probe.grant(probe.largest(pool.levels[0]))
    origin = _origin(lowest - base, start - base, size) if is_full else (start - base) % size
    text = f"{pool.kind}:{pool.length}@{base}"
    return redescribed(pool, pool=text, header=header, origin=origin)


def _block_size(probe: Probe, amount: int) -> int:
    """The size of the blocks that serve an amount, which their distances are multiples of.

    It is 0 if fewer than two are granted.
    """
    probe.session.reset()
    starts = [block.start for block in probe.grants(amount, _SAMPLE_BLOCKS)]
    return math.gcd(*(start - starts[0] for start in starts))


def _header(probe: Probe) -> int:
    """The smallest block, less the largest request that still gets one."""
    fits = min(probe.pool.amounts(probe.pool.levels[0]))
    block = _block_size(probe, fits)
    if block.bit_count() != 1 or block < fits:
        return 0
    too_large = block + 1
    while too_large - fits > 1:
        middle = (fits + too_large) // 2
        if _block_size(probe, middle) == block:
            fits = middle
        else:
            too_large = middle
    return block - fits


def _starts_and_sizes(probe: Probe, pool: Arena, header: int) -> list[tuple[int, int]]:
    """The blocks of a full pool, the largest first. Each starts at an offset less the header."""
    probe.session.reset()
    blocks = []
    for level in reversed(pool.levels):
        size = 1 << level + pool.leaf
        amount = size - header if isinstance(pool, BytePool) else pool.amount_of(size)
        if header < size <= pool.length:
            granted = probe.grants(amount, _MOST_FILLED)
            blocks += [(pool.offset(b.start) + pool.header - header, size) for b in granted]
    return blocks


def _origin(lowest: int, start: int, size: int) -> int:
    """Where a tree starts that reaches down to `lowest`, and has a block of `size` at `start`."""
    past = start % size
    if not past:
        return 0
    if (start - lowest) % size == 0:
        return lowest
    return past if past <= lowest else past - size
