"""Numbers the states: every way to put requests on the levels without exceeding the bandwidth.

A state is a count of requests for each level, and its *rank* is its number. The order is that of an
odometer whose fastest digit is the count of level 0. At height 1, for example, the counts (level 0,
level 1) go (0, 0), (1, 0), (2, 0), (0, 1).

The kernel has the counts *packed* in one word, with level 0 lowest, so packed states compare as
their ranks do.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

MAX_SWEPT_HEIGHT = 9
"""The request counts of a taller tree do not fit in a machine word."""

MAX_SHARDS = 512
"""A shard is the unit that a checkpoint counts in. To change their bounds would spoil old files."""

STATES_PER_JOB = 2_000_000
"""About how many states a worker is given at least: with fewer, its batches stay half empty."""


@cache
def ways(level: int, room: int) -> int:
    """Count the choices of requests on levels 0 to `level` that need at most `room` leaves."""
    if level < 0:
        return 1
    if level == 0:
        return room + 1
    return sum(ways(level - 1, room - used) for used in range(0, room + 1, 1 << level))


def total_states(height: int) -> int:
    return ways(height, 1 << height)


def requests_at(height: int, rank: int) -> list[int]:
    """Return the counts of the state with this rank. One past the last is the empty tree again."""
    rank %= total_states(height)
    counts, room = [0] * (height + 1), 1 << height
    for level in reversed(range(height + 1)):
        while rank >= (skipped := ways(level - 1, room)):
            rank, room = rank - skipped, room - (1 << level)
            counts[level] += 1
    return counts


def rank_of(counts: Sequence[int]) -> int:
    rank, room = 0, 1 << (len(counts) - 1)
    for level in reversed(range(len(counts))):
        for _ in range(counts[level]):
            rank, room = rank + ways(level - 1, room), room - (1 << level)
    return rank


def shards(height: int) -> list[range]:
    """Cut the ranks into equal ranges, which do not depend on the number of workers."""
    total = total_states(height)
    size = max(256, -(-total // MAX_SHARDS))
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def jobs(height: int, start: int, limit: int) -> list[range]:
    """Cut the ranks from `start` to `limit` into the ranges that workers are given.

    A job is some neighbouring shards. If the limit cuts a shard, that part is a last job of its
    own.
    """
    every_shard, limit = shards(height), min(limit, total_states(height))
    shard_ends = [ranks.stop for ranks in every_shard if start < ranks.stop <= limit]
    shards_per_job = max(1, STATES_PER_JOB // len(every_shard[0]))
    job_ends = shard_ends[shards_per_job - 1 :: shards_per_job]
    cuts = {start, *job_ends, *shard_ends[-1:], max(start, limit)}
    return [range(low, high) for low, high in pairwise(sorted(cuts))]


def width(level: int) -> int:
    """Return how many bits a level's count has in a packed state."""
    return MAX_SWEPT_HEIGHT + 1 - level


def offset(level: int) -> int:
    """Return where a level's count starts in a packed state: the sum of the widths below it."""
    return (level * (2 * MAX_SWEPT_HEIGHT + 3 - level)) >> 1


def packed(counts: Sequence[int]) -> int:
    return sum(count << offset(level) for level, count in enumerate(counts))


def count_at(state: int, level: int) -> int:
    return (state >> offset(level)) & ((1 << width(level)) - 1)


def unpacked(state: int, height: int) -> list[int]:
    return [count_at(state, level) for level in range(height + 1)]


def room_left(state: int, height: int) -> int:
    free = 1 << height
    for level in range(height + 1):
        free -= count_at(state, level) << level
    return free


def following(state: int, free: int, height: int) -> int:
    """Return the packed state after this one, which has `free` leaves left. After the last, 0."""
    for level in range(height + 1):
        if free >= 1 << level:
            return state + (1 << offset(level))
        count = count_at(state, level)
        state, free = state - (count << offset(level)), free + (count << level)
    return 0
