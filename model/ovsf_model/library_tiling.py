"""The library's tiling, which keeps each level's holes in a heap and always takes the leftmost."""

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from typing import Self, cast

from ovsf_model.interface import MAX_CALLS, Case, Request, Undefined
from ovsf_model.library import LibraryPrimitives
from ovsf_model.nodes import Node
from ovsf_model.primitives import Column
from ovsf_model.tiling import Tiling


class LibraryTiling(LibraryPrimitives, Tiling[int]):
    """It starts as one hole, at the root."""

    def __init__(self, height: int) -> None:
        super().__init__(height)
        self.lay_out([0] * height + [1], {})

    def lay_out(self, slots: Sequence[int], nodes: Mapping[Request, Node]) -> None:
        """Start afresh, with so many slots on each level, and live requests in some of them."""
        height = self.height
        self.first, self.tank_index, self.tank_top = ([0] * (height + 2) for _ in range(3))
        self.slot_count, self.hole_count = [0] * (height + 2), [0] * (height + 2)
        self.guest_level = list(range(height + 2))
        self.with_slots = self.with_hole = self.with_two_holes = self.covered = self.bottoms = 0
        self.free = 1 << height
        self.node, self.holder = {}, {}
        self._heaps: list[list[int]] = [[] for _ in range(height + 1)]
        """By level, the index of every hole, and of some slots that are holes no more."""
        self._in_heaps: set[Node] = set()
        self.most_calls = MAX_CALLS
        for level, count in enumerate(slots):
            self._add_empty_slots(level, count)
            self.first[level + 1] = self._end(level) // 2
            for index in range(self.first[level], self._end(level)):
                self._new_slot(level, index)
        self.begin()
        for request, node in nodes.items():
            self._enter(request, *node)
        self.begin()

    def slots(self) -> tuple[int, ...]:
        """How many slots each level has. With the assignment, that is the whole state."""
        return tuple(cast(list[int], self.slot_count)[:-1])

    def copy(self) -> Self:
        """Another tiling in the same state, which shares nothing that can change."""
        other = object.__new__(type(self))
        for name, part in vars(self).items():
            vars(other)[name] = part.copy() if isinstance(part, (list, dict, set)) else part
        other._heaps = [heap.copy() for heap in self._heaps]
        return other

    def begin(self) -> None:
        super().begin()
        self._slots_before: tuple[int, ...] | None = None

    def undo(self) -> None:
        """Put every slot and every request back where it was at `begin`."""
        cases = self.cases
        nodes = {r: node for r, node in (self.node | self.origin).items() if node is not None}
        self.lay_out(self._slots_before or self.slots(), nodes)
        self.cases = cases

    # The procedures that change the slots.

    def cut(self, upper: int, lower: int) -> None:
        self._slots_before = self._slots_before or self.slots()
        super().cut(upper, lower)
        self._new_slot(lower, self._end(lower) - 2)
        for level in range(lower, upper):
            self._new_slot(level, self._end(level) - 1)

    def drop_last(self, level: int) -> None:
        self._slots_before = self._slots_before or self.slots()
        super().drop_last(level)

    def prepend_hole(self, level: int) -> None:
        super().prepend_hole(level)
        self._new_slot(level, self.first[level])

    # The primitives.

    def size(self, level: int) -> int:
        return 1 << level

    def marked(self, levels: int, level: int, member: bool) -> int:
        return levels | 1 << level if member else levels & ~(1 << level)

    def assign(self, column: Column, low: int, stop: int, value: int) -> None:
        cast(list[int], column)[low:stop] = [value] * (stop - low)

    def is_unheld(self, level: int, index: int) -> bool:
        return (level, index) not in self.holder

    def held_by(self, level: int, index: int) -> Request:
        return self.holder[level, index]

    def some_hole(self, level: int) -> int:
        heap, first, end = self._heaps[level], self.first[level], self._end(level)
        while (level, heap[0]) in self.holder or not first <= heap[0] < end:
            self._in_heaps.remove((level, heappop(heap)))
        return heap[0]

    def take(self, level: int, index: int) -> Request:
        self._remember_hole(level, index)
        return super().take(level, index)

    def note(self, case: Case) -> None:
        self.cases.append(case)
        if len(self.cases) > self.most_calls:
            raise Undefined(f"the operation has not ended after {self.most_calls} rules")

    def _new_slot(self, level: int, index: int) -> None:
        """One request may gather every hole that there is, so each slot allows two more moves."""
        self.most_calls += 2
        self._remember_hole(level, index)

    def _remember_hole(self, level: int, index: int) -> None:
        if (level, index) not in self._in_heaps:
            self._in_heaps.add((level, index))
            heappush(self._heaps[level], index)
