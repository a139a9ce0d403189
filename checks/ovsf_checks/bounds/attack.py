"""The sequence of §6, which makes any allocator move codes, and its off-line schedule.

The paper picks what to release as it goes, which assumes that releases move nothing. Here each
round's survivors are picked from the placement at its start. Wherever the round's large request
ends up, half of them began there or all have moved, so they pay whenever they move.

A pool that lacks some of a tree's leaves or sizes is first filled up. Two nodes of its largest
size then stand for the tree's halves, and all that lies outside them stays live to the end.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError, check_height
from ovsf_specs import Event, Id, Ledger, Node, Pool, Release, Request, Step

MAX_ATTACK_HEIGHT = 12


class Attack:
    """One play of the sequence in a pool. A request of the smallest size is called *small*."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._low = pool, pool.levels[0]
        if pool.bare:
            check_height(pool.height, MAX_ATTACK_HEIGHT, "the adversary", least=2)
        if pool.height - self._low > MAX_ATTACK_HEIGHT:
            raise UsageError(
                f"the adversary takes up to {1 << MAX_ATTACK_HEIGHT:,} smallest blocks, and "
                f"{pool} has more; give a smaller pool, or a larger smallest block with --sizes"
            )
        twice = [level for level in pool.levels if pool.capacity[level] >> level >= 2]
        if len(twice) < 2:
            raise UsageError(f"the adversary needs two sizes that each fit twice into {pool}")
        self._top = twice[-1]
        """The level of the two nodes that stand for the tree's halves."""
        self.leaves = 2 << (self._top - self._low)
        """How many small requests the two halves have room for."""
        self.is_whole = not pool.holes and self._top == pool.height - 1
        """Whether the two halves are the whole pool."""
        self._halves = [0, 1]
        """Their indexes on the level `_top`."""
        self._aside: dict[Id, Node] = {}
        """The requests that fill the rest of the pool, with their nodes."""
        self._ids = count(1)

    def operations(self, ledger: Ledger) -> Iterator[Event]:
        """Yield the sequence. The caller enters each answer in the ledger before it goes on."""
        yield from self._open(ledger) if self.is_whole else self._fill(ledger)
        small = [id for id in ledger.wanted if id not in self._aside]
        survivors = []
        for half in self._halves:
            survivors += _from_the_left(ledger, self._small_by_node(ledger)[half])[: self._quarter]
        for level in range(self._top, self._low, -1):
            progress.show(f"the adversary's round at level {level}")
            kept = set(survivors)
            yield from (Release(id) for id in small if id not in kept)
            yield self._request(level)
            small = survivors
            survivors = _from_the_left(ledger, small)[::2]

    def offline(self, operations: list[Event]) -> list[Step]:
        """A schedule of the sequence in which nothing moves.

        The longer a small request lives, the further left it goes. Each large one then finds the
        second node of its level free.
        """
        end = {op.id: at for at, op in enumerate(operations) if isinstance(op, Release)}
        small = [op.id for op in operations if op.level == self._low and op.id not in self._aside]
        small.sort(key=lambda id: end.get(id, len(operations)), reverse=True)
        place = {id: index for index, id in enumerate(small)}

        def node(request: Request) -> Node:
            if request.id in self._aside:
                return self._aside[request.id]
            per_half = 1 << (self._top - request.level)
            half, index = divmod(place.get(request.id, 1), per_half)
            return request.level, self._halves[half] * per_half + index

        return [
            Step(op, True, {op.id: node(op)} if isinstance(op, Request) else {})
            for op in operations
        ]

    @property
    def _quarter(self) -> int:
        return self.leaves // 4

    def _open(self, ledger: Ledger) -> Iterator[Event]:
        """Make small requests until they take up half of each half."""
        while True:
            small = self._small_by_node(ledger)
            if all(len(small[half]) >= self._quarter for half in self._halves):
                return
            yield self._request(self._low)

    def _fill(self, ledger: Ledger) -> Iterator[Event]:
        """Fill the pool, and take the two nodes that then have only small requests as halves."""
        for _ in range((self._pool.capacity[self._top] >> self._top) - 2):
            yield self._request(self._top)
        while ledger.can_place(self._low):
            yield self._request(self._low)
        small = self._small_by_node(ledger)
        self._halves = [index for index, ids in small.items() if len(ids) == self.leaves // 2]
        for id, (_, _, wanted) in ledger.held.items():
            leaf = _first_leaf(ledger, id)
            if leaf >> self._top not in self._halves:
                self._aside[id] = wanted, leaf >> wanted

    def _small_by_node(self, ledger: Ledger) -> defaultdict[int, list[Id]]:
        """The small requests, by the index of the node above them on the level of the halves."""
        small = defaultdict(list)
        for id, (level, index, wanted) in ledger.held.items():
            if wanted == self._low:
                small[(index << level) >> self._top].append(id)
        return small

    def _request(self, level: int) -> Event:
        return self._pool.request(next(self._ids), self._pool.amounts(level)[0])


def _first_leaf(ledger: Ledger, id: Id) -> int:
    level, index, _ = ledger.held[id]
    return index << level


def _from_the_left(ledger: Ledger, ids: list[Id]) -> list[Id]:
    return sorted(ids, key=lambda id: _first_leaf(ledger, id))
