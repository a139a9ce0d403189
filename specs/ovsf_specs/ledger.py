"""Who holds which node, kept from an allocator's answers alone.

A step takes time in proportion to what it moves, and memory follows the live requests.
"""

from bisect import bisect_left, insort
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from ovsf_specs.assignment import Assignment, Code, Node, Run

Id = Hashable


class Operation(NamedTuple):
    """A request for a node of `level`, or with no level the release of `id`."""

    id: Id
    level: int | None = None

    @property
    def kind(self) -> str:
        return "release" if self.level is None else "request"


class Step(NamedTuple):
    """An operation and its answer."""

    operation: Operation
    granted: bool
    placed: Mapping[Id, Node]
    lost: tuple[Id, ...] = ()
    """Live requests that were left with no node."""
    calls: int = 0
    """Assignments made on the way, where they can be seen."""
    cases: tuple[str, ...] = ()
    fault: str | None = None
    """Why there is no answer."""

    @property
    def cost(self) -> int | None:
        return len(self.placed) if self.granted else None


class Ledger:
    def __init__(self, height: int) -> None:
        self.height = height
        self.wanted: dict[Id, int] = {}
        self.held: dict[Id, Code] = {}
        self.free = 1 << height
        """The bandwidth, in leaves, that no live request asked for."""
        self.moved: dict[Id, Code] = {}
        """Where the requests that the last step moved or released were before it."""
        self.clash: tuple[Node, Node] | None = None
        """The first two nodes that were held on one path."""
        self._blocks: list[tuple[int, int]] = []
        self._groups: dict[tuple[int, int], list[int]] = {}

    def copy(self) -> "Ledger":
        other = Ledger(self.height)
        other.wanted, other.held = self.wanted.copy(), self.held.copy()
        other.free, other.clash = self.free, self.clash
        other._blocks = self._blocks.copy()
        other._groups = {key: group.copy() for key, group in self._groups.items()}
        return other

    def contains(self, node: Node) -> bool:
        level, index = node
        return 0 <= level <= self.height and 0 <= index < 1 << self.height - level

    def apply(self, step: Step) -> None:
        """Record a step. Nodes for strangers or outside the tree are left for `served` to see."""
        self.moved = {}
        id, level = step.operation
        if step.granted and level is None and id in self.wanted:
            self.free += 1 << self.wanted.pop(id)
            self._vacate(id)
        elif step.granted and level is not None:
            self.wanted[id] = level
            self.free -= 1 << level
        for other in (*step.placed, *step.lost):
            self._vacate(other)
        for other, node in step.placed.items():
            if other in self.wanted and self.contains(node):
                self._occupy(other, node)

    def _vacate(self, id: Id) -> None:
        if id in self.held:
            level, index, wanted = self.moved[id] = self.held.pop(id)
            del self._blocks[bisect_left(self._blocks, (index << level, level))]
            group = self._groups[level, wanted]
            del group[bisect_left(group, index)]
            if not group:
                del self._groups[level, wanted]

    def _occupy(self, id: Id, node: Node) -> None:
        level, index = node
        wanted = self.wanted[id]
        self.held[id] = level, index, wanted
        insort(self._groups.setdefault((level, wanted), []), index)
        first = index << level
        at = bisect_left(self._blocks, (first, level))
        for leaf, other in self._blocks[max(at - 1, 0) : at + 1]:
            if leaf < first + (1 << level) and first < leaf + (1 << other):
                self.clash = self.clash or ((other, leaf >> other), node)
        self._blocks.insert(at, (first, level))

    def free_node(self, level: int) -> Node | None:
        """The leftmost node of the level that could be assigned."""
        index = 0
        for leaf, other in self._blocks:
            if leaf >= index + 1 << level:
                break
            index = max(index, -(-(leaf + (1 << other)) >> level))
        return (level, index) if self.contains((level, index)) else None

    def captures(self) -> set[tuple[int, int]]:
        """The first leaf and the level of every request."""
        return {(index << level, wanted) for level, index, wanted in self.held.values()}

    def assignment(self) -> Assignment:
        runs = []
        for (level, wanted), group in self._groups.items():
            if self.clash or group[-1] - group[0] >= len(group):
                return Assignment.of(self.height, self.held.values())
            runs.append(Run(level, group[0], group[-1] + 1, wanted))
        return Assignment(self.height, tuple(sorted(runs)))
