"""`Slots` on a tiling. This is the only text of it: the library and the prover both run it.

A tiling describes the slots level by level. Level j has `slot_count[j]` slots from index
`first[j]`, of which `hole_count[j]` are holes. It does not say which: a primitive finds one. If
`guest_level[j]` is below j, the slot at `tank_index[j]` is a tank. If j is covered, then
`tank_top[j]` is that tank's level. The sets repeat what the columns say, for quick searches.

Conditions are joined with `&` and `|`, since each `and`, `or` and `if` forks a proof.
"""

from ovsf_model.interface import NONE, Request
from ovsf_model.primitives import Column, Set, SlotPrimitives


class Tiling(SlotPrimitives[Set]):
    first: Column
    slot_count: Column
    hole_count: Column
    guest_level: Column
    tank_index: Column
    tank_top: Column
    with_slots: Set
    with_hole: Set
    with_two_holes: Set
    covered: Set
    bottoms: Set
    free: int
    """The leaves that no placed request asked for."""

    # Queries.

    def fits(self, level: int) -> bool:
        self._check(level)
        return self.size(level) <= self.free

    def has_hole(self, level: int) -> bool:
        self._check(level)
        return self.has(self.with_hole, level)

    def room_from(self, level: int) -> int:
        self._check(level)
        return self._nearest_from(self.with_hole | self.covered, level)

    def slots_above(self, level: int) -> int:
        self._check(level)
        return self._nearest_from(self.with_slots, level + 1)

    def two_holes_below(self, level: int) -> int:
        self._check(level)
        return self.highest(self.with_two_holes, level)

    def covered_hole_below(self, level: int) -> int:
        self._check(level)
        return self.highest(self.with_hole & self.covered, level)

    def bottom_hole_below(self, level: int) -> int:
        self._check(level)
        return self.highest(self.with_hole & self.bottoms, level)

    def tank_over(self, level: int) -> int:
        self._check(level)
        self.require(self.has(self.covered, level), "no tank covers level {}", level, 0)
        return self.tank_top[level]

    def guest(self, tank: int) -> Request:
        self._check(tank)
        self.require(self.guest_level[tank] < tank, "level {} has no tank", tank, 0)
        return self.held_by(tank, self.tank_index[tank])

    def first_slot(self, level: int) -> int:
        self._check_has_slots(level)
        return self.first[level]

    def last_slot(self, level: int) -> int:
        self._check_has_slots(level)
        return self._end(level) - 1

    def is_hole(self, level: int, index: int) -> bool:
        self._check(level)
        is_slot = (self.first[level] <= index) & (index < self._end(level))
        self.require(is_slot, "level {} has no slot of index {}", level, index)
        return self.is_unheld(level, index)

    def occupant(self, level: int, index: int) -> Request:
        self.require(not self.is_hole(level, index), "slot ({}, {}) is a hole", level, index)
        return self.held_by(level, index)

    # Procedures.

    def fill(self, level: int, request: Request) -> None:
        self.require(self.has_hole(level), "level {} has no hole to fill", level, 0)
        self._enter(request, level, self.some_hole(level))

    def vacate(self, request: Request) -> None:
        level, wanted = self.node_level(request), self.level(request)
        self.take(level, self.node_index(request))
        self.free += self.size(wanted)
        self._add_holes(level, 1)
        was_guest = wanted < level
        self.guest_level[level] = self.choose(was_guest, level, self.guest_level[level])
        self.covered &= ~self.span(wanted, level)
        self.bottoms &= ~self.only_if(wanted, was_guest)

    def reassign(self, holder: Request, request: Request) -> None:
        level, index = self.node_level(holder), self.node_index(holder)
        self.vacate(holder)
        self._enter(request, level, index)

    def cut(self, upper: int, lower: int) -> None:
        is_next = self.slots_above(lower) == upper
        self.require(is_next, "level {} does not have the next slot above level {}", upper, lower)
        is_hole = self.is_hole(upper, self.first[upper])
        self.require(is_hole, "the first slot of level {} is cut, but is no hole", upper, 0)
        self._add_empty_slots(upper, -1)
        self._add_empty_slots(lower, 2)
        self.add(self.first, lower + 1, upper + 1, 1)
        self.assign(self.slot_count, lower + 1, upper, 1)
        self.assign(self.hole_count, lower + 1, upper, 1)
        self.with_slots |= self.span(lower + 1, upper)
        self.with_hole |= self.span(lower + 1, upper)

    def drop_last(self, level: int) -> None:
        is_hole = self.is_hole(level, self.last_slot(level))
        self.require(is_hole, "the last slot of level {} is dropped, but is no hole", level, 0)
        self._add_empty_slots(level, -1)

    def prepend_hole(self, level: int) -> None:
        self._check(level)
        self._check(level - 1)
        has_room = self._end(level - 1) + 2 <= 2 * self.first[level]
        self.require(has_room, "there is no room before the slots of level {}", level, 0)
        self.first[level] -= 1
        self._add_empty_slots(level, 1)

    # What they share.

    def _enter(self, request: Request, level: int, index: int) -> None:
        """The request takes a hole, and makes it a tank if it asked for less."""
        wanted = self.level(request)
        self.require(wanted <= level, "a request of level {} is put on level {}", wanted, level)
        apart = self.lowest(self.covered, wanted) >= level
        self.require(apart, "the tank [{}, {}] would cover a level twice", wanted, level)
        is_guest = wanted < level
        self.guest_level[level] = self.choose(is_guest, wanted, self.guest_level[level])
        self.tank_index[level] = self.choose(is_guest, index, self.tank_index[level])
        self.assign(self.tank_top, wanted, level, level)
        self.covered |= self.span(wanted, level)
        self.bottoms |= self.only_if(wanted, is_guest)
        self.put(request, level, index)
        self.free -= self.size(wanted)
        self._add_holes(level, -1)

    def _add_empty_slots(self, level: int, amount: int) -> None:
        self.slot_count[level] += amount
        self.with_slots = self.marked(self.with_slots, level, self.slot_count[level] > 0)
        self._add_holes(level, amount)

    def _add_holes(self, level: int, amount: int) -> None:
        self.hole_count[level] = holes = self.hole_count[level] + amount
        self.with_hole = self.marked(self.with_hole, level, holes > 0)
        self.with_two_holes = self.marked(self.with_two_holes, level, holes > 1)

    def _nearest_from(self, levels: Set, start: int) -> int:
        found = self.lowest(levels, start)
        return self.choose(found <= self.height, found, NONE)

    def _end(self, level: int) -> int:
        return self.first[level] + self.slot_count[level]

    def _check_has_slots(self, level: int) -> None:
        self._check(level)
        self.require(self.slot_count[level] > 0, "level {} has no slot", level, 0)

    def _check(self, level: int) -> None:
        self.require((level >= 0) & (level <= self.height), "there is no level {}", level, 0)
