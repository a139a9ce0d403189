"""Tells an allocator that is not of the kind that `validate` checks so."""

import random
from itertools import combinations

from ovsf_checks.validate.hints.probe import Probe
from ovsf_checks.validate.session import Failed
from ovsf_specs import Block, Id, Release, Request
from ovsf_specs.arenas import Arena
from ovsf_specs.pool import log2_up

NO_ALIGNMENT = (
    "Out of scope: this allocator packs blocks with no alignment. In a short run they stayed in "
    "the pool and did not overlap, so it may well be sound. But every profile is for allocators "
    "that round a block up to a power of two, and start it on a multiple of that."
)
GROWTH = (
    "If it is meant to grow, or to draw on several pools, it is out of scope: every profile is "
    "for one pool of a fixed size. Give it a limit, or validate it on each pool alone."
)
CONSTRAINTS = (
    "If it refuses because of a constraint on the request, such as a zone or a quota, it is out "
    "of scope: here a request is only a size."
)

_OPERATIONS, _MOST_LIVE = 300, 30


def of_placement(probe: Probe, failed: Failed) -> str:
    """The remark for an allocator that does not align its blocks, or that outgrows the pool."""
    pool = probe.pool
    block = probe.block_of(failed.steps[-1]) if failed.steps else None
    if block and not pool.bare and not pool.first - block.size < block.start < pool.size:
        return GROWTH
    if isinstance(pool, Arena) and _packs_soundly(probe):
        return NO_ALIGNMENT
    if block and not pool.bare and block.start + block.size > pool.size and _grows(probe):
        return GROWTH
    return ""


def of_refusal(probe: Probe, failed: Failed) -> str:
    """The remark for an allocator that stops as if at a quota.

    Before any release could have confused it, it refuses every size with much of the pool free.
    """
    pool, session = probe.pool, probe.session
    if pool.bare or not all(isinstance(event, Request) for event in failed.operations):
        return ""
    for event in failed.operations:
        session.do(event)
    if session.ledger.free < pool.capacity[0] / 4:
        return ""
    return "" if any(probe.grant(probe.largest(level)) for level in pool.levels) else CONSTRAINTS


def _grows(probe: Probe) -> bool:
    """Whether it hands out twice as much as the pool has."""
    probe.session.reset()
    blocks = probe.fill(probe.served_levels(), _MOST_LIVE)
    return sum(block.size for block in set(blocks)) >= 2 * probe.pool.size


def _packs_soundly(probe: Probe) -> bool:
    """Whether the very units that are asked for never clash, though no shift would align them."""
    pool, session, chance = probe.pool, probe.session, random.Random(0)
    levels = pool.levels[: max(2, len(pool.levels) - 2)]
    live: dict[Id, Block] = {}
    is_unaligned = False
    session.reset()
    for _ in range(_OPERATIONS):
        if live and (len(live) > _MOST_LIVE or chance.random() < 0.4):
            id = chance.choice(list(live))
            del live[id]
            if session.do(Release(id)).placed:
                return False  # it moves blocks, which this check does not follow
            continue
        id, amount = session.next_id, chance.choice(pool.amounts(chance.choice(levels)))
        if block := probe.grant(amount):
            live[id] = block = Block(block.start, pool.units(amount))
            if not pool.first <= block.start <= pool.size - block.size:
                return False
            for left, right in combinations(sorted(live.values()), 2):
                if left.start + left.size > right.start:
                    return False
                alignment = 1 << log2_up(min(left.size, right.size))
                is_unaligned |= (right.start - left.start) % alignment != 0
    return is_unaligned
