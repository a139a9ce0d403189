"""Guesses --sizes and --reserved from what an allocator withholds even from an empty pool."""

from ovsf_checks.validate.hints.probe import Probe, TooSlow
from ovsf_specs import Pool, redescribed, spans
from ovsf_specs.spans import Span

_MOST_RESERVED = 16
_MOST_MEASURED = 20_000
"""In a pool with room for more largest blocks than this, nothing is found to be reserved."""


def narrowed(probe: Probe) -> Pool:
    """The probe's pool, narrowed to the sizes and the room that the allocator hands out."""
    pool, served = probe.pool, probe.served_levels()
    if not served:
        return pool
    unused = _unused(probe, served)
    low = _rounded_to(probe, served, unused) if pool.kind == "bytes" else served[0]
    unused = _in_whole_blocks(unused, 1 << low + pool.leaf)
    reserved = [text for span in unused for text in pool.spelled_span(span)]
    if len(reserved) <= _MOST_RESERVED:
        pool = redescribed(pool, reserved=[*pool.given_reserved, *reserved])
    high = served[-1]
    if low == pool.levels[0] and (high == pool.levels[-1] or not pool.capacity[high + 1]):
        return pool
    least = pool.least if low == pool.levels[0] else 1 << low + pool.leaf
    most = min(pool.most, 1 << high + pool.leaf)
    return redescribed(pool, sizes=pool.spelled_sizes(least, most))


def _in_whole_blocks(room: list[Span], size: int) -> list[Span]:
    trimmed = [(start + -start % size, stop - stop % size) for start, stop in room]
    return [(start, stop) for start, stop in trimmed if start < stop]


def _unused(probe: Probe, levels: list[int], first: int | None = None) -> list[Span]:
    """The units that are left once it refuses every size, perhaps after one of the level `first`.

    There are none if it takes too long to find out.
    """
    pool, session = probe.pool, probe.session
    if pool.capacity[levels[-1]] >> levels[-1] > _MOST_MEASURED:
        return []
    session.reset()
    try:
        if first is not None:
            probe.grant(probe.largest(first))
        probe.fill(levels, pool.capacity[0] + 1)
    except TooSlow:
        return []
    held = [(i << level, i + 1 << level) for level, i, _ in session.ledger.held.values()]
    return [(a << pool.leaf, b << pool.leaf) for a, b in spans.minus(pool.room, held)]


def _rounded_to(probe: Probe, levels: list[int], unused: list[Span]) -> int:
    """The level that its smallest request takes in fact, going by the room that it costs."""
    lost = spans.size(_unused(probe, levels, levels[0])) - spans.size(unused)
    taken = (max(lost, 0) >> probe.pool.leaf) + (1 << levels[0])
    level = taken.bit_length() - 1
    return level if taken == 1 << level and level in levels else levels[0]
