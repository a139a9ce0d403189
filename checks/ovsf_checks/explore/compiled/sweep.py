"""The kernel's loop over states and moves. It is compiled, and never run as Python.

It halts at anything amiss, and the step is then replayed on the model, which says what is wrong.
"""

from collections.abc import Callable
from typing import Annotated, NamedTuple

from ovsf_checks.explore.compiled.batch_levels import LEVELS, Columns, LaneColumn
from ovsf_checks.explore.compiled.counting import count_at, following, offset, room_left, width
from ovsf_checks.explore.compiled.kernel_shape import OWN, KernelShape, require
from ovsf_checks.lang.llvm.machine import (
    LANES,
    Lanes,
    activate,
    active,
    bit_count,
    highest_bit,
    lowest_bit,
    stopped,
    total,
    unpack,
    where,
)
from ovsf_checks.lang.subset import MAX_LAPS
from ovsf_model.interface import NONE, Levels, Request
from ovsf_specs.levelwise import Levelwise, Statement
from ovsf_specs.property import Count, Tally

COUNTS: tuple[Count, ...] = "changes", "calls", "codes"

_BATCHES = 1 << 14
_FEW = 2
"""States share a batch if they differ only in counts of at least this. It matters only to speed."""


class Plan(NamedTuple):
    """The functions that are compiled in. Each statement has a bit in `Sweep.checked`."""

    request: Callable[[Levels, Request], bool]
    release: Callable[[Levels, Request], None]
    of_states: tuple[tuple[Callable[[Levelwise, Statement], bool], Statement], ...]
    of_steps: tuple[Callable[[Tally], bool], ...]


def lap(laps: int) -> int:
    require(laps < MAX_LAPS and not stopped())
    return laps + 1


class Spot:
    """A packed state, and a level to request or, with an index, a node to release."""

    state: int
    level: int
    index: Lanes
    lane: int


class Sweep:
    # What to do.
    state: int
    due: int
    checked: int
    count: int
    request_bound: int
    release_bound: int
    requested: int
    released: int
    last: int
    """The levels to request, and those to release from, up to the node with this index."""

    # What was found.
    states: int
    operations: int
    edges: int
    cases: Annotated[list[int], 64]
    costs: Annotated[list[int], len(COUNTS)]
    """Of the last step."""
    largest: int
    dearest: Spot

    # States that wait for their batch to fill.
    waiting: Annotated[list[int], _BATCHES * LANES]
    keys: Annotated[list[int], _BATCHES]
    sizes: Annotated[list[int], _BATCHES]

    # The batch in hand.
    start: int
    requests: LaneColumn
    free: int
    asked: int
    level: int
    """Of the move in hand, or `NONE`."""
    s: KernelShape
    expected: Columns

    def run(self, plan: Plan) -> None:
        """Check `due` states from `state` on, and leave the next one there."""
        height, state, key, free = self.s.height, self.state, 0, 0
        for level in range(LEVELS):
            self.s.tail[level], self.s.before.shape.tail[level] = level, level
        for done in range(self.due):
            if done == 0 or count_at(state, 0) == 0:
                key, free = 0, room_left(state, height)
                for level in range(1, height + 1):
                    key = (key + min(count_at(state, level), _FEW)) * (_FEW + 1)
            self._queue(plan, state, (key + min(count_at(state, 0), _FEW) << height + 1) + free)
            state = following(state, free, height)
            free -= 1
        for batch in range(_BATCHES):
            if self.sizes[batch]:
                self._check_batch(plan, batch)
        self.state = state

    def _queue(self, plan: Plan, state: int, key: int) -> None:
        batch = key * 0x61C88647 >> 18 & _BATCHES - 1
        size = self.sizes[batch]
        if size == LANES or (size and self.keys[batch] != key):
            self._check_batch(plan, batch)
            size = 0
        self.waiting[batch * LANES + size] = state
        self.keys[batch], self.sizes[batch] = key, size + 1

    def _check_batch(self, plan: Plan, batch: int) -> None:
        require(not stopped())
        height, pending = self.s.height, (2 << self.sizes[batch] - 1) - 1
        self.start, self.sizes[batch] = batch * LANES, 0
        free: Lanes = 1 << height
        for level in range(height + 1):
            count = unpack(self.waiting, self.start, offset(level)) & (1 << width(level)) - 1
            self.requests[level] = count
            free -= count << level
        while pending:
            activate(pending)
            self.free, self.asked, self.level = free, 0, NONE
            for level in range(height + 1):
                self.asked |= (self.requests[level] > 0) << level
            self._check_state(plan)
            lanes = active()
            self.states += bit_count(lanes)
            self.edges += bit_count(lanes) * bit_count(self.asked)
            for level in range(height + 1):
                self.level = level
                if self.requested >> level & 1:
                    self._try_request(plan, lanes, level)
                if (self.released & self.s.before.shape.occupied) >> level & 1:
                    self._try_releases(plan, lanes, level)
            pending &= ~lanes

    def _check_state(self, plan: Plan) -> None:
        reading, checked = self.s.before, self.checked
        self._lay_out(reading.shape, 0, 0)
        reading.count_idle()
        for for_all, statement in plan.of_states:
            require(not checked & 1 or for_all(reading, statement))
            checked >>= 1

    def _lay_out(self, shape: Columns, level: int, change: int) -> None:
        """Guess the layout after a change in one count. The sweep is an induction on this guess."""
        height, free = self.s.height, self.free - (change << level)
        require(free >= 0)
        for j in range(height + 1):
            shape.count[j], shape.tail[j] = self.requests[j], j
        shape.count[level] += change
        asked = self.asked & ~(1 << level) | (shape.count[level] > 0) << level
        shape.spare, shape.occupied = free, asked
        in_tanks = asked & free if self.s.before.keeps_tanks else 0
        while in_tanks:
            bottom = lowest_bit(in_tanks)
            tank = in_tanks & (free + (1 << bottom) ^ free)
            top = highest_bit(tank)
            in_tanks ^= tank
            if bottom < top:
                shape.count[bottom] -= 1
                shape.count[top] += 1
                shape.tail[top] = bottom
                shape.spare &= ~self.s.span(bottom, top)
                shape.occupied ^= (shape.count[bottom] == 0) << bottom
        first: Lanes = 0
        for j in range(height + 1):
            shape.first[j] = first
            first = first + shape.count[j] + 1 >> 1

    def _try_request(self, plan: Plan, pending: int, level: int) -> None:
        while pending:
            activate(pending)
            self.s.begin(level, NONE, NONE, 0)
            granted = plan.request(self.s, OWN)
            self._judge(plan, False, granted)
            self._account(bit_count(active()))
            self.edges += granted * bit_count(active())
            pending &= ~active()

    def _try_releases(self, plan: Plan, pending: int, level: int) -> None:
        """From the left. Each release stands for those after it, up to the node `alike`."""
        s = self.s
        index, end = s.before.first(level), s.before.end(level)
        whole, stop = end - (s.before.tail(level) < level), min(end, self.last + 1)
        while pending:
            activate(pending)
            s.begin(s.wanted_before(level, index), level, index, max(whole, index + 1))
            plan.release(s, OWN)
            self._judge(plan, True, True)
            finished = s.alike >= stop
            self._account(total(where(active(), s.alike - index, 0)))
            index = where(active(), s.alike, index)
            if finished:
                pending &= ~active()

    def _judge(self, plan: Plan, releasing: bool, granted: bool) -> None:
        s, origin, now = self.s, self.s.origin, self.s.now
        changes, codes, unserved, strays = 0, 0, 0, 0
        for r in range(s.met):
            level, was = now.level[r], origin.level[r]
            if r == OWN and (releasing or not granted):
                strays += level != NONE
            else:
                unserved += level < s.wanted[r]
            if level != NONE and not origin.has(r, level, now.index[r]):
                changes += 1
                codes += was == NONE or now.index[r] << level != origin.index[r] << was
        self.costs[0], self.costs[1], self.costs[2] = changes, s.calls, codes
        bound = self.release_bound if releasing else self.request_bound
        size, cost = 1 << s.wanted[OWN], self.costs[self.count]
        tally = Tally(releasing, granted, size, self.free, changes, cost, bound, unserved, strays)
        checked = self.checked >> 32
        for statement in plan.of_steps:
            require(not checked & 1 or statement(tally))
            checked >>= 1
        self._check_landing(-1 if releasing else granted)

    def _check_landing(self, change: int) -> None:
        s, expected = self.s, self.expected
        self._lay_out(expected, s.wanted[OWN], change)
        wrong = s.spare ^ expected.spare | s.occupied ^ expected.occupied | s.hole ^ NONE
        misplaced: Lanes = 0
        for j in range(s.height + 1):
            misplaced |= s.first[j] ^ expected.first[j] | s.count[j] ^ expected.count[j]
            wrong |= s.tail[j] ^ expected.tail[j]
        require(wrong == 0 and misplaced == 0)

    def _account(self, operations: int) -> None:
        self.operations += operations
        cases, cost, lane = self.s.cases, self.costs[self.count], lowest_bit(active())
        while cases:
            self.cases[lowest_bit(cases)] += operations
            cases &= cases - 1
        if cost >= self.largest:
            state, spot = self.waiting[self.start + lane], self.dearest
            if cost > self.largest or state < spot.state:
                self.largest, spot.state, spot.level, spot.lane = cost, state, self.level, lane
                spot.index = self.s.origin.index[OWN]
