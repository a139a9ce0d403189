"""Which costs can an algorithm keep, if its layouts are compact and its tanks are tails?

    python benchmarks/crowded_game.py --levels 9

The adversary puts many requests on each of the lowest levels of a tall tree, until it is nearly
full, and from then on uses only those levels. The algorithm may pick any compact layout in which
each partial node is a tail and no two tanks share a level. With so many requests, the cost of
going from one layout to another depends only on their tanks and on the free bandwidth, so the
game is finite.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

MANY = 8
"""About this many requests are on each crowded level."""
BITS_PER_LEVEL = 3 * MANY
"""No crowded level has more nodes than this in use."""
PAIRS = [(4, 4), (4, 3), (3, 4), (3, 3), (7, 2), (2, 7)]
"""Every pair whose sum is at most 7 is at or under one of those after the first."""

Tails = tuple[int, ...]
"""For each level, the level of the request in its tail."""


Codes = int
"""A layout as a set of exact codes, with one bit for each."""


class Link(NamedTuple):
    """A request that leads from one free bandwidth to another, with the layouts at each."""

    roomier: int
    before: list[Codes]
    fuller: int
    after: list[Codes]


@dataclass
class Demand:
    """A link in one direction, for a request or for a release, with the most that it may cost."""

    free: int
    starts: list[Codes]
    free_after: int
    ends: list[Codes]
    bound: int
    answers: dict[int, int | None] = field(default_factory=dict)
    """By its number among the starts, the end that a layout was last answered with."""

    def has_answer(self, start: int, alive: set[int]) -> bool:
        """Whether one of the ends that are alive can be reached from a start, within the bound."""
        if self.answers.get(start) not in alive:
            codes, too_many = self.starts[start], 2 * self.bound
            cheap = (end for end in alive if (codes ^ self.ends[end]).bit_count() < too_many)
            self.answers[start] = next(cheap, None)
        return self.answers[start] is not None


def tank_choices(levels: int, touching: bool) -> Iterator[Tails]:
    """Every choice of tails whose tanks share no level, or if `touching`, only their end levels."""
    if levels == 0:
        yield ()
        return
    for lower in tank_choices(levels - 1, touching):
        tops = [level for level, tail in enumerate(lower) if tail < level]
        lowest = 0
        if tops:
            lowest = tops[-1] if touching else tops[-1] + 1
        yield from ((*lower, tail) for tail in range(lowest, levels))


def counts_for(levels: int, free: int) -> list[int]:
    """Requests per level that leave this much free under 2 * `MANY` nodes of the highest level."""
    counts = [MANY if (free >> level) & 1 else MANY + 1 for level in range(levels)]
    counts[0] += MANY + 1
    counts[-1] -= 2
    return counts


def layout(tails: Tails, counts: list[int], lifted: dict[tuple[int, int], int]) -> Codes:
    """The compact layout with these tails, or 0 if it does not fit.

    Each level has a field of bits for its full nodes. A code in a partial node has a bit after all
    of those, which `lifted` gives out by the code's level and index.
    """
    codes = end = 0
    for level, tail in enumerate(tails):
        is_bottom = level in tails[level + 1 :]
        first = (end + 1) // 2
        end = first + (counts[level] - 1 if is_bottom else counts[level])
        codes |= ((1 << end) - (1 << first)) << (BITS_PER_LEVEL * level)
        if tail < level:
            number = lifted.setdefault((tail, end << (level - tail)), len(lifted))
            codes |= 1 << (BITS_PER_LEVEL * len(tails) + number)
            end += 1
    return codes if end <= 2 * MANY else 0


def links(levels: int, touching: bool) -> list[Link]:
    """A link for each free bandwidth, and each request that fits into it."""
    every, found = list(tank_choices(levels, touching)), []
    fitting: list[list[Tails]] = []
    for free in range(1 << levels):
        counts = counts_for(levels, free)
        lifted: dict[tuple[int, int], int] = {}
        fitting.append([tails for tails in every if layout(tails, counts, {})])
        before = [layout(tails, counts, lifted) for tails in fitting[free]]
        for level in range(free.bit_length()):
            more, fuller = counts.copy(), free - (1 << level)
            more[level] += 1
            after = [layout(tails, more, lifted) for tails in fitting[fuller]]
            found.append(Link(free, before, fuller, after))
    return found


def winning(game: list[Link], request: int, release: int) -> int:
    """From how many layouts the costs can be kept for ever. The others are struck out in turn.

    The released request is in the middle of its level, so its node is filled again or given up
    with one of the level's ends. Either way, a release costs as much as the request that undoes
    it, and the two layouts then differ in twice that many codes, less one.
    """
    alive = {link.roomier: set(range(len(link.before))) for link in game} | {0: {0}}
    demands = []
    for roomier, before, fuller, after in game:
        demands.append(Demand(roomier, before, fuller, after, request))
        demands.append(Demand(fuller, after, roomier, before, release))
    left, was = sum(map(len, alive.values())), 0
    while left and left != was:
        for demand in demands:
            ends = alive[demand.free_after]
            alive[demand.free] = {at for at in alive[demand.free] if demand.has_answer(at, ends)}
        left, was = sum(map(len, alive.values())), left
    return left


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--levels", type=int, default=9, choices=range(2, 11))
    parser.add_argument("--touching", action="store_true", help="a top may be another's bottom")
    options = parser.parse_args()
    print("| Crowded levels |", " | ".join(map(str, PAIRS)), "|")
    print("|---" * (len(PAIRS) + 1) + "|")
    won = dict.fromkeys(PAIRS, 1)
    for levels in range(2, options.levels + 1):
        game = links(levels, options.touching)
        won = {pair: won[pair] and winning(game, *pair) for pair in PAIRS}
        cells = (f"{count:,}" if count else "lost" for count in won.values())
        print(f"| {levels} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
