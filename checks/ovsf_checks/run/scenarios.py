"""Draws the seeded sequences of operations on which the model is tested in a tall tree.

Uniform traffic almost never makes two tanks merge-able across fifty levels. So a scenario keeps a
few levels busy, leaves long uniform stretches between them, and moves about on the busy ones.
"""

import random
from collections.abc import Iterator, Sequence
from itertools import combinations, count

from ovsf_specs import Event, Release, Request

WALK_OPERATIONS = 40
"""The operations of a scenario after its first requests."""


def busy_levels(chance: random.Random, height: int) -> list[int]:
    """Choose a few levels: some at the bottom, the rest at the top, and at times some between."""
    busy = chance.randint(4, 7)
    low = chance.randint(0, busy)
    levels = {*range(low), *range(height - busy + low + 1, height + 1)}
    if chance.random() < 0.25:
        middle = chance.randint(0, height)
        levels |= {middle, middle + 1, chance.randint(0, height)}
    return sorted(level for level in levels if 0 <= level <= height)


class _Traffic:
    """Writes down operations, and keeps track of which requests are live."""

    def __init__(self, height: int) -> None:
        self.free = 1 << height
        self.live: dict[int, int] = {}
        self.refused: set[int] = set()
        """These ids are not used again, as an algorithm that refused earlier may grant them."""
        self.operations: list[Event] = []

    def request(self, level: int) -> None:
        """Request under the lowest unused id. That is often 0, which is false in Python."""
        id = next(id for id in count() if id not in self.live and id not in self.refused)
        self.operations.append(Request(id, level))
        if 1 << level <= self.free:
            self.free -= 1 << level
            self.live[id] = level
        else:
            self.refused.add(id)

    def release(self, id: int) -> None:
        self.free += 1 << self.live.pop(id)
        self.operations.append(Release(id))


def scenario(chance: random.Random, height: int) -> list[Event]:
    """Draw one run. It takes for granted that exactly the requests that fit are granted."""
    busy, traffic = busy_levels(chance, height), _Traffic(height)
    first = [level for level in busy[:-1] for _ in range(chance.choice((0, 0, 1, 1, 1, 2, 3)))]
    spacing = chance.choice((0, 0, 0, 0, 1, 1, 2, 7))  # of the quiet levels that get a request
    quiet = [level for level in range(0, height, spacing) if level not in busy] if spacing else []
    chance.shuffle(first)
    for level in (*quiet, *first):
        traffic.request(level)
    for _ in range(WALK_OPERATIONS):
        leaving = [id for id, level in traffic.live.items() if level in busy]
        if traffic.live and chance.random() < 0.02:
            traffic.release(chance.choice(list(traffic.live)))
        elif chance.random() < len(leaving) / (len(leaving) + len(busy) - 1 or 1):
            traffic.release(chance.choice(leaving))
        else:
            traffic.request(chance.choice(busy if chance.random() < 0.95 else range(height + 1)))
    return traffic.operations


def scenarios(height: int, seed: int = 0) -> Iterator[list[Event]]:
    """Yield runs without end, the same ones for the same height and seed."""
    chance = random.Random(f"{seed} {height}")
    while True:
        yield scenario(chance, height)


def filled_then_thinned(chance: random.Random, counts: Sequence[int]) -> list[Event]:
    """Request `counts[level]` nodes of each level in a random order, then release a third."""
    levels = [level for level, many in enumerate(counts) for _ in range(many)]
    chance.shuffle(levels)
    leaving = chance.sample(range(len(levels)), len(levels) // 3)
    return [*(Request(id, level) for id, level in enumerate(levels)), *map(Release, leaving)]


def far_apart(height: int) -> Iterator[list[Event]]:
    """Yield, for each pair of levels, a short run in which their tanks meet."""
    for low, high in combinations(range(height - 1), 2):
        yield [Request(0, low), Request(1, high), Request(2, high), Release(1)]
