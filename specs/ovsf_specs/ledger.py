"""Who holds which node, kept from an allocator's answers alone.

A step takes time in proportion to what it moves, and memory follows the live requests.
"""

from bisect import bisect_left, insort

from ovsf_specs.assignment import Assignment, Code, Node, PlainRun
from ovsf_specs.events import Asking, Block, Id, Release, Step
from ovsf_specs.operations import Operation
from ovsf_specs.pool import Pool
from ovsf_specs.spans import Span

__all__ = ["Id", "Ledger", "Operation", "Step"]


def _leaves(level: int, index: int) -> Span:
    return index << level, (index + 1) << level


class Ledger:
    """The live requests and their nodes. It takes any answers, and leaves judging to properties."""

    def __init__(self, height: int, pool: Pool | None = None) -> None:
        self.height, self.pool = height, pool
        """There is a pool for somebody else's allocator, and none for the model."""
        self.wanted: dict[Id, int] = {}
        """The level that each live request asked for."""
        self.held: dict[Id, Code] = {}
        self.free = pool.capacity[0] if pool else 1 << height
        """The bandwidth, in leaves, that no live request asked for."""
        self.taken = 0
        """The leaves under held nodes."""
        self.moved: dict[Id, Code] = {}
        """Where the requests that the last step moved or released were before it."""
        self.clash: tuple[Node, Node] | None = None
        """The first two nodes that were held on one path."""
        self._blocks = [_leaves(*hole) for hole in pool.holes] if pool else []
        """The leaves of each held node and of each hole of the pool, sorted."""
        self._groups: dict[tuple[int, int], list[int]] = {}
        """The sorted indexes of the held nodes, by their level and the level that was asked for."""

    def copy(self) -> "Ledger":
        other = Ledger(self.height, self.pool)
        other.wanted, other.held = self.wanted.copy(), self.held.copy()
        other.free, other.taken, other.clash = self.free, self.taken, self.clash
        other._blocks = self._blocks.copy()
        other._groups = {key: group.copy() for key, group in self._groups.items()}
        return other

    def contains(self, node: Node) -> bool:
        level, index = node
        return 0 <= level <= self.height and 0 <= index < 1 << (self.height - level)

    def apply(self, step: Step) -> None:
        """Record a step. Nodes for strangers or outside the tree are left for `served` to see."""
        self.moved = {}
        for part in step.parts or (step,):
            self._record(part)

    def _record(self, step: Step) -> None:
        event, wanted, held, placed = step.operation, self.wanted, self.held, step.placed
        if step.granted and event.level is not None:
            wanted[event.id] = event.level
            self.free -= 1 << event.level
        elif step.granted and isinstance(event, Release) and event.id in wanted:
            self.free += 1 << wanted.pop(event.id)
            if event.id in held:
                self._vacate(event.id)
        for id in (*placed, *step.lost):
            if id in held:
                self._vacate(id)
        for id, node in placed.items():
            if id in wanted and self.contains(node):
                self._occupy(id, node)

    def _vacate(self, id: Id) -> None:
        level, index, wanted = code = self.held.pop(id)
        self.moved.setdefault(id, code)
        self.taken -= 1 << level
        del self._blocks[bisect_left(self._blocks, _leaves(level, index))]
        group = self._groups[level, wanted]
        if len(group) == 1:
            del self._groups[level, wanted]
        else:
            del group[bisect_left(group, index)]

    def _occupy(self, id: Id, node: Node) -> None:
        level, index = node
        wanted, blocks = self.wanted[id], self._blocks
        self.held[id] = level, index, wanted
        self.taken += 1 << level
        insort(self._groups.setdefault((level, wanted), []), index)
        start, stop = leaves = _leaves(level, index)
        at = bisect_left(blocks, leaves)
        if at > 0 and blocks[at - 1][1] > start:
            self._meet(blocks[at - 1], node)
        if at < len(blocks) and blocks[at][0] < stop:
            self._meet(blocks[at], node)
        blocks.insert(at, leaves)

    def _meet(self, leaves: Span, node: Node) -> None:
        """Note a clash with the node over these leaves, unless that is a hole (see `in-pool`)."""
        start, stop = leaves
        level = (stop - start).bit_length() - 1
        other = level, start >> level
        if not self.clash and not (self.pool and other in self.pool.holes):
            self.clash = other, node

    def free_node(self, level: int) -> Node | None:
        """The leftmost node of the level that could be assigned."""
        size, leaf = 1 << level, 0
        for start, stop in self._blocks:
            if start >= leaf + size:
                break
            if stop > leaf:
                leaf = (stop + size - 1) // size * size
        node = level, leaf // size
        return node if self.contains(node) else None

    def is_free(self, node: Node) -> bool:
        """Whether the node could be assigned: it meets no held node and no hole."""
        if not self.contains(node):
            return False
        start, stop = _leaves(*node)
        before = bisect_left(self._blocks, (stop, stop))
        return before == 0 or self._blocks[before - 1][1] <= start

    def can_place(self, more: int | None = None) -> bool:
        """Whether the live requests, and one of level `more`, fit around the pool's holes.

        Sizes are powers of two, so they do unless those from some level up outweigh its room.
        """
        assert self.pool is not None
        asked = [0] * (self.height + 1)
        for (_, wanted), group in self._groups.items():
            asked[wanted] += len(group) << wanted
        if more is not None:
            asked[more] += 1 << more
        total = 0
        for leaves, room in zip(reversed(asked), reversed(self.pool.capacity), strict=True):
            if (total := total + leaves) > room:
                return False
        return True

    def starts_at(self, leaf: int) -> bool:
        """Whether a held node, or a hole, has this as its first leaf."""
        at = bisect_left(self._blocks, (leaf, leaf))
        return at < len(self._blocks) and self._blocks[at][0] == leaf

    def holders(self, node: Node) -> list[Id]:
        return [id for id, code in self.held.items() if code[:2] == node]

    def name(self, node: Node, block: Block | None = None) -> str:
        return self.pool.name(node, block) if self.pool else str(node)

    def size_name(self, request: Asking) -> str:
        return self.pool.size_name(request) if self.pool else f"level {request.level}"

    def captures(self) -> set[tuple[int, int]]:
        """The first leaf and the level of every request."""
        return {(index << level, wanted) for level, index, wanted in self.held.values()}

    def assignment(self) -> Assignment:
        return Assignment.of_runs(self.height, self.runs())

    def runs(self) -> tuple[PlainRun, ...]:
        """The runs of the assignment."""
        runs = []
        for (level, wanted), group in self._groups.items():
            start = group[0]
            stop = start + len(group)
            if group[-1] >= stop or self.clash:  # the group may not be a single run
                return Assignment.of(self.height, self.held.values()).runs
            runs.append((level, start, stop, wanted))
        runs.sort()
        return tuple(runs)
