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

_Groups = dict[tuple[int, int], list[int]]
"""The sorted indexes of the held nodes, by their level and the level that was asked for."""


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
        holes = [_leaves(*hole) for hole in pool.holes] if pool else []
        self._starts = [start for start, _ in holes]
        """The first leaf of each block, sorted. A block is a held node, or a hole of the pool."""
        self._stops = [stop for _, stop in holes]
        """The leaf after the last of each block, in the same order."""
        self._groups: _Groups | None = None
        """Kept up to date from the first time that it is needed. Most logs never need it."""

    def copy(self) -> "Ledger":
        other = Ledger(self.height, self.pool)
        other.wanted, other.held = self.wanted.copy(), self.held.copy()
        other.free, other.taken, other.clash = self.free, self.taken, self.clash
        other._starts, other._stops = self._starts.copy(), self._stops.copy()
        other._groups = {key: group.copy() for key, group in self._grouped().items()}
        return other

    def contains(self, node: Node) -> bool:
        level, index = node
        return 0 <= level <= self.height and 0 <= index < 1 << (self.height - level)

    def apply(self, step: Step) -> None:
        """Record a step. Nodes for strangers or outside the tree are left for `served` to see."""
        self.moved = {}
        wanted, held = self.wanted, self.held
        for part in step.parts or (step,):
            event, placed = part.operation, part.placed
            if part.granted and (level := event.level) is not None:
                wanted[event.id] = level
                self.free -= 1 << level
            elif part.granted and isinstance(event, Release) and (id := event.id) in wanted:
                self.free += 1 << wanted.pop(id)
                if id in held:
                    self._vacate(id)
            for id in (*placed, *part.lost) if part.lost else placed:
                if id in held:
                    self._vacate(id)
            for id, node in placed.items():
                if id in wanted and self.contains(node):
                    self._occupy(id, node)

    def _vacate(self, id: Id) -> None:
        level, index, wanted = code = self.held.pop(id)
        self.moved.setdefault(id, code)
        start, size = index << level, 1 << level
        self.taken -= size
        at = bisect_left(self._starts, start)
        while self._stops[at] != start + size:  # blocks that clash may start together
            at += 1
        del self._starts[at], self._stops[at]
        if self._groups is not None:
            group = self._groups[level, wanted]
            if len(group) == 1:
                del self._groups[level, wanted]
            else:
                del group[bisect_left(group, index)]

    def _occupy(self, id: Id, node: Node) -> None:
        level, index = node
        wanted, starts, stops = self.wanted[id], self._starts, self._stops
        self.held[id] = level, index, wanted
        start, size = index << level, 1 << level
        self.taken += size
        at = bisect_left(starts, start)
        if at > 0 and stops[at - 1] > start:
            self._meet(at - 1, node)
        if at < len(starts) and starts[at] < start + size:
            self._meet(at, node)
        starts.insert(at, start)
        stops.insert(at, start + size)
        if self._groups is not None:
            insort(self._groups.setdefault((level, wanted), []), index)

    def _meet(self, at: int, node: Node) -> None:
        """Note a clash with the block at this place, unless that is a hole (see `in-pool`)."""
        level = (self._stops[at] - self._starts[at]).bit_length() - 1
        other = level, self._starts[at] >> level
        if not self.clash and not (self.pool and other in self.pool.holes):
            self.clash = other, node

    def _grouped(self) -> _Groups:
        if self._groups is None:
            self._groups = {}
            for level, index, wanted in sorted(self.held.values()):
                self._groups.setdefault((level, wanted), []).append(index)
        return self._groups

    def free_node(self, level: int) -> Node | None:
        """The leftmost node of the level that could be assigned."""
        size, leaf = 1 << level, 0
        for start, stop in zip(self._starts, self._stops, strict=True):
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
        before = bisect_left(self._starts, stop)
        return before == 0 or self._stops[before - 1] <= start

    def can_place(self, more: int | None = None) -> bool:
        """Whether the live requests, and one of level `more`, fit around the pool's holes.

        Sizes are powers of two, so they do unless those from some level up outweigh its room.
        """
        assert self.pool is not None
        asked = [0] * (self.height + 1)
        for (_, wanted), group in self._grouped().items():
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
        at = bisect_left(self._starts, leaf)
        return at < len(self._starts) and self._starts[at] == leaf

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
        for (level, wanted), group in self._grouped().items():
            start = group[0]
            stop = start + len(group)
            if group[-1] >= stop or self.clash:  # the group may not be a single run
                return Assignment.of(self.height, self.held.values()).runs
            runs.append((level, start, stop, wanted))
        runs.sort()
        return tuple(runs)
