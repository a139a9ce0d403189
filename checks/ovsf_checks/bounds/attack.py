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
from ovsf_specs import Event, Id, Ledger, Node, Pool, Release, Step

MAX_HEIGHT = 12


class Attack:
    def __init__(self, pool: Pool) -> None:
        self._pool, self._low = pool, pool.levels[0]
        if pool.bare:
            check_height(pool.height, MAX_HEIGHT, "the adversary", least=2)
        if pool.height - self._low > MAX_HEIGHT:
            raise UsageError(
                f"the adversary takes up to {1 << MAX_HEIGHT:,} smallest blocks, and {pool} has "
                "more; give a smaller pool, or a larger smallest block with --sizes"
            )
        twice = [level for level in pool.levels if pool.capacity[level] >> level >= 2]
        if len(twice) < 2:
            raise UsageError(f"the adversary needs two sizes that each fit twice into {pool}")
        self._top = twice[-1]
        self.leaves = 2 << self._top - self._low
        """Of the tree that it plays in."""
        self.is_whole = not pool.holes and self._top == pool.height - 1
        self._halves = [0, 1]
        self._aside: dict[Id, Node] = {}
        self._ids = count(1)

    def _request(self, level: int) -> Event:
        return self._pool.request(next(self._ids), self._pool.amounts(level)[0])

    def operations(self, ledger: Ledger) -> Iterator[Event]:
        """Each is to be made, and entered in the ledger, before the next is asked for."""
        pool, low, top, quarter = self._pool, self._low, self._top, self.leaves // 4

        def first_leaf(id: Id) -> int:
            level, index, _ = ledger.held[id]
            return index << level

        def by_node() -> dict[int, list[Id]]:
            nodes = defaultdict(list)
            for id, (level, index, wanted) in ledger.held.items():
                if wanted == low:
                    nodes[index << level >> top].append(id)
            return nodes

        if self.is_whole:
            while min(map(len, map(by_node().__getitem__, self._halves))) < quarter:
                yield self._request(low)
        else:
            for _ in range((pool.capacity[top] >> top) - 2):
                yield self._request(top)
            while ledger.can_place(low):
                yield self._request(low)
            self._halves = [at for at, ids in by_node().items() if len(ids) == 2 * quarter]
            for id, (_, _, wanted) in ledger.held.items():
                if first_leaf(id) >> top not in self._halves:
                    self._aside[id] = wanted, first_leaf(id) >> wanted
        small = [id for id in ledger.wanted if id not in self._aside]
        halves = [sorted(by_node()[half], key=first_leaf) for half in self._halves]
        survivors = [id for half in halves for id in half[:quarter]]
        for level in range(top, low, -1):
            progress.show(f"the adversary's round at level {level}")
            kept = set(survivors)
            yield from (Release(id) for id in small if id not in kept)
            yield self._request(level)
            small = survivors
            survivors = sorted(small, key=first_leaf)[::2]

    def offline(self, operations: list[Event]) -> list[Step]:
        """The longer a small request lives, the further left it goes; each large one comes next."""
        released = {op.id: at for at, op in enumerate(operations) if op.level is None}
        small = [op.id for op in operations if op.level == self._low and op.id not in self._aside]
        small.sort(key=lambda id: -released.get(id, len(operations)))
        rank = {id: index for index, id in enumerate(small)}

        def node(id: Id, level: int) -> Node:
            half, index = divmod(rank.get(id, 1), 1 << self._top - level)
            return self._aside.get(id) or (level, (self._halves[half] << self._top - level) + index)

        return [
            Step(op, True, {} if op.level is None else {op.id: node(op.id, op.level)})
            for op in operations
        ]
