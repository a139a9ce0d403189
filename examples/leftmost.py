"""Hands out the leftmost free code, and never moves one. So it can refuse a call that would fit.

ovsf validate --pool sf:4 --profile full --python examples/leftmost.py:Leftmost    # exits 1
"""

Code = tuple[int, int]


class Leftmost:
    def __init__(self, longest: int) -> None:
        self.longest = longest
        self.leaves: dict[int, set[int]] = {}

    def request(self, id: int, sf: int) -> dict[int, Code] | None:
        width = self.longest // sf
        for index in range(sf):
            leaves = set(range(index * width, (index + 1) * width))
            if all(map(leaves.isdisjoint, self.leaves.values())):
                self.leaves[id] = leaves
                return {id: (sf, index)}
        return None

    def release(self, id: int) -> dict[int, Code]:
        del self.leaves[id]
        return {}
