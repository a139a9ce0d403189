"""Sorts all requests by size after every operation: it never wastes room, and moves a lot.

ovsf validate --height 5 --profile full --python examples/repacker.py:Repacker
"""

Placed = dict[int, tuple[int, int]]


class Repacker:
    def __init__(self, height: int) -> None:
        self.free = 1 << height
        self.nodes: Placed = {}

    def request(self, id: int, level: int) -> Placed | None:
        if 1 << level > self.free:
            return None
        self.free -= 1 << level
        self.nodes[id] = level, -1
        return self.repack()

    def release(self, id: int) -> Placed:
        self.free += 1 << self.nodes.pop(id)[0]
        return self.repack()

    def repack(self) -> Placed:
        placed, leaf = {}, 0
        for id, (level, index) in sorted(self.nodes.items(), key=lambda item: -item[1][0]):
            if index != leaf >> level:
                placed[id] = self.nodes[id] = level, leaf >> level
            leaf += 1 << level
        return placed
