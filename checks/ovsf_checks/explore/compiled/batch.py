"""The states that the kernel checks at once, one in each lane. This code is only ever compiled."""

from ovsf_checks.explore.compiled.batch_levels import BatchColumns, LaneColumn
from ovsf_checks.explore.compiled.counting import offset, width
from ovsf_checks.explore.compiled.kernel_shape import KernelShape, require
from ovsf_checks.lang.llvm.machine import Lanes, highest_bit, lowest_bit, unpack


class Batch:
    """Up to `LANES` states, each given by the number of requests on each of its levels."""

    requests: LaneColumn
    free_by_lane: Lanes

    # What the lanes in hand have in common. The others wait for a later turn.
    free: int
    """The free bandwidth."""
    asked: int
    """A bit for each level that has a request."""

    def load(self, states: list[int], start: int, height: int) -> None:
        """Take the packed states from `states[start]` on."""
        free: Lanes = 1 << height
        for level in range(height + 1):
            count = unpack(states, start, offset(level)) & ((1 << width(level)) - 1)
            self.requests[level] = count
            free -= count << level
        self.free_by_lane = free

    def narrow(self, height: int) -> None:
        """Keep active the lanes with the first one's free bandwidth and levels in use."""
        self.free, self.asked = self.free_by_lane, 0
        for level in range(height + 1):
            if self.requests[level] > 0:
                self.asked |= 1 << level

    def lay_out(self, shape: BatchColumns, s: KernelShape, level: int, change: int) -> None:
        """Write into `shape` the canonical layout after `change` more requests on the level.

        This is only a guess, which the sweep checks: see "Canonical shapes" in docs/exploring.md.
        """
        free = self.free - (change << level)
        require(free >= 0)
        for j in range(s.height + 1):
            shape.count[j], shape.tail[j] = self.requests[j], j
        shape.count[level] += change
        asked = self.asked & ~(1 << level)
        if shape.count[level] > 0:
            asked |= 1 << level
        shape.spare, shape.occupied = free, asked
        if s.before.keeps_tanks:
            _make_tanks(shape, s, free, asked)
        first: Lanes = 0
        for j in range(s.height + 1):
            shape.first[j] = first
            first = (first + shape.count[j] + 1) >> 1


def _make_tanks(shape: BatchColumns, s: KernelShape, free: int, asked: int) -> None:
    """In each run of one-bits in `free`, lift a request from its lowest asked level to its top."""
    candidates = asked & free
    while candidates:
        bottom = lowest_bit(candidates)
        run = (free + (1 << bottom)) ^ free  # the bits that a carry from `bottom` passes through
        top = highest_bit(candidates & run)
        candidates &= ~run
        if bottom < top:
            shape.count[bottom] -= 1
            shape.count[top] += 1
            shape.tail[top] = bottom
            shape.spare &= ~s.span(bottom, top)
            if shape.count[bottom] == 0:
                shape.occupied &= ~(1 << bottom)
