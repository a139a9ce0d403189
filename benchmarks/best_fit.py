"""A baseline with no guarantee: it takes the best fit, and moves codes only when it is blocked."""

from collections import Counter

from ovsf_model import Node, Request


class BestFit:
    """It has the calls of an `ovsf_model.Allocator`, and is meant for small trees."""

    def __init__(self, height: int) -> None:
        self.height = height
        self.assignment: dict[Request, Node] = {}
        self._free_blocks: list[set[int]] = [set() for _ in range(height)] + [{0}]
        """By level, the free nodes whose parent is not free."""

    def request(self, id: Request, level: int) -> dict[Request, Node] | None:
        used = sum(1 << held for held, _ in self.assignment.values())
        return self._place(id, level) if used + (1 << level) <= 1 << self.height else None

    def release(self, id: Request) -> dict[Request, Node]:
        level, index = self.assignment.pop(id)
        while index ^ 1 in self._free_blocks[level]:
            self._free_blocks[level].remove(index ^ 1)
            level, index = level + 1, index // 2
        self._free_blocks[level].add(index)
        return {}

    def _place(self, id: Request, level: int) -> dict[Request, Node]:
        """Take the smallest free block that is large enough, after making one if there is none."""
        evicted = [] if any(self._free_blocks[level:]) else self._clear_a_node(level)
        above = next(k for k in range(level, self.height + 1) if self._free_blocks[k])
        index = min(self._free_blocks[above])
        self._free_blocks[above].remove(index)
        for k in reversed(range(level, above)):
            index *= 2
            self._free_blocks[k].add(index + 1)
        self.assignment[id] = level, index
        placed = {id: (level, index)}
        for other, its_level in sorted(evicted, key=lambda request: -request[1]):
            placed |= self._place(other, its_level)
        return placed

    def _clear_a_node(self, level: int) -> list[tuple[Request, int]]:
        """Evict the codes under the level's node that has fewest, and return their requests."""
        smaller = {id: node for id, node in self.assignment.items() if node[0] < level}
        under = {id: index >> level - below for id, (below, index) in smaller.items()}
        codes = Counter(under.values())
        emptiest = min(codes, key=lambda index: (codes[index], index))
        evicted = [(id, smaller[id][0]) for id in under if under[id] == emptiest]
        for id, _ in evicted:
            self.release(id)
        return evicted
