"""LAZY in the form of the paper's footnote 2: a request holds just the leaves that it captures.

ovsf validate --height 5 --profile lazy --python examples/exact_lazy.py:ExactLazy
"""

from collections.abc import Hashable

from ovsf_model import Lazy, Node

Placed = dict[Hashable, Node]


class ExactLazy:
    def __init__(self, height: int) -> None:
        self.lazy = Lazy(height)
        self.nodes: Placed = {}
        self.levels: dict[Hashable, int] = {}

    def request(self, id: Hashable, level: int) -> Placed | None:
        placed = self.lazy.request(id, level)
        if placed is None:
            return None
        self.levels[id] = level
        return self.narrowed(placed)

    def release(self, id: Hashable) -> Placed:
        del self.nodes[id], self.levels[id]
        return self.narrowed(self.lazy.release(id))

    def narrowed(self, placed: Placed) -> Placed:
        changed = {}
        for id, (level, index) in placed.items():
            node = self.levels[id], index << level - self.levels[id]
            if self.nodes.get(id) != node:
                changed[id] = self.nodes[id] = node
        return changed
