"""The kernel's loop over states and moves. It is compiled, and never run as Python.

States that are likely to take the same branches are gathered into batches, and a batch goes
through each operation at once, a state in each lane; `lang.llvm.machine` explains lanes. The loop
halts at anything amiss. The step is then replayed on the model, which says what is wrong.
"""

from collections.abc import Callable
from typing import Annotated, NamedTuple

from ovsf_checks.explore.compiled.batch import Batch
from ovsf_checks.explore.compiled.batch_levels import ROWS, BatchColumns
from ovsf_checks.explore.compiled.counting import count_at, following, room_left
from ovsf_checks.explore.compiled.kernel_shape import OWN, KernelShape, require
from ovsf_checks.lang.llvm.machine import (
    LANES,
    Lanes,
    activate,
    active,
    bit_count,
    lowest_bit,
    stopped,
    total,
    where,
)
from ovsf_checks.lang.subset import MAX_LAPS
from ovsf_model.interface import NONE, Levels, Request
from ovsf_specs.levelwise import Levelwise, Statement
from ovsf_specs.property import Count, Tally

COUNTS: tuple[Count, ...] = "changes", "calls", "codes"

_QUEUES = 1 << 14
_SCATTER = 0x61C88647
"""Multiplying by this spreads the keys of states evenly over the queues."""
_MANY = 2
"""States share a batch if they differ only in counts of at least this. It matters only to speed."""


class CompiledIn(NamedTuple):
    """The functions that a sweep calls. Each statement of states comes with its quantifier."""

    request: Callable[[Levels, Request], bool]
    release: Callable[[Levels, Request], None]
    of_states: tuple[tuple[Callable[[Levelwise, Statement], bool], Statement], ...]
    of_steps: tuple[Callable[[Tally], bool], ...]


def lap(laps: int) -> int:
    """Count a lap of one of the algorithm's loops, and halt if it seems endless."""
    require(laps < MAX_LAPS and not stopped())
    return laps + 1


class PackedSpot:
    """A packed state, and a level to request or, with an index in the lane, a node to release."""

    state: int
    level: int
    index: Lanes
    lane: int


class Sweep:
    """The memory of one run of the kernel, and its code."""

    # What to do. `Kernel.memory` and its callers set these.
    state: int
    due: int
    checked_of_states: int
    checked_of_steps: int
    """A bit for each statement of `CompiledIn` that is switched on."""
    count: int
    """An index into `COUNTS`."""
    request_bound: int
    release_bound: int
    requested: int
    released: int
    """A bit for each level to request, and for each level to release from."""
    last: int
    """The index of the last node to release on a level."""

    # What was found.
    states: int
    operations: int
    edges: int
    cases: Annotated[list[int], 64]
    costs: Annotated[list[int], len(COUNTS)]
    """What the last step cost, in each count."""
    largest: int
    dearest: PackedSpot

    # States that wait for their batch to fill: for each queue, up to `LANES` with the same key.
    waiting: Annotated[list[int], _QUEUES * LANES]
    keys: Annotated[list[int], _QUEUES]
    sizes: Annotated[list[int], _QUEUES]

    # The work in hand.
    start: int
    """Where in `waiting` the batch came from."""
    batch: Batch
    level: int
    """The level of the move that is being tried, or `NONE` while the state itself is checked."""
    s: KernelShape
    expected: BatchColumns

    def run(self, code: CompiledIn) -> None:
        """Check `due` states from `state` on, and leave the next one in `state`."""
        height, state, upper_key, free = self.s.height, self.state, 0, 0
        for level in range(ROWS):
            self.s.tail[level], self.s.before.shape.tail[level] = level, level
        for done in range(self.due):
            if done == 0 or count_at(state, 0) == 0:  # else only the count of level 0 has changed
                upper_key, free = 0, room_left(state, height)
                for level in range(1, height + 1):
                    upper_key = (upper_key + min(count_at(state, level), _MANY)) * (_MANY + 1)
            counts_key = upper_key + min(count_at(state, 0), _MANY)
            self._enqueue(code, state, (counts_key << (height + 1)) + free)
            state = following(state, free, height)
            free -= 1
        for queue in range(_QUEUES):
            if self.sizes[queue]:
                self._check_batch(code, queue)
        self.state = state

    def _enqueue(self, code: CompiledIn, state: int, key: int) -> None:
        """Add a state to its key's queue. A queue that is full, or has another key, goes first."""
        queue = ((key * _SCATTER) >> 18) & (_QUEUES - 1)
        size = self.sizes[queue]
        if size == LANES or (size and self.keys[queue] != key):
            self._check_batch(code, queue)
            size = 0
        self.waiting[queue * LANES + size] = state
        self.keys[queue], self.sizes[queue] = key, size + 1

    def _check_batch(self, code: CompiledIn, queue: int) -> None:
        """Check the states in a queue and every move from them, and empty the queue."""
        require(not stopped())
        height = self.s.height
        pending = (2 << (self.sizes[queue] - 1)) - 1  # a bit for each state, with no shift by 64
        self.start, self.sizes[queue] = queue * LANES, 0
        self.batch.load(self.waiting, self.start, height)
        while pending:
            activate(pending)
            self.level = NONE
            self.batch.narrow(height)
            self._check_state(code)
            lanes = active()
            self.states += bit_count(lanes)
            self.edges += bit_count(lanes) * bit_count(self.batch.asked)
            for level in range(height + 1):
                self.level = level
                if self.s.has(self.requested, level):
                    self._try_request(code, lanes, level)
                if self.s.has(self.released & self.s.before.shape.occupied, level):
                    self._try_releases(code, lanes, level)
            pending &= ~lanes

    def _check_state(self, code: CompiledIn) -> None:
        before, checked = self.s.before, self.checked_of_states
        self.batch.lay_out(before.shape, self.s, 0, 0)
        before.count_idle()
        for for_all, statement in code.of_states:
            if checked & 1:
                require(for_all(before, statement))
            checked >>= 1

    def _try_request(self, code: CompiledIn, pending: int, level: int) -> None:
        while pending:
            activate(pending)
            self.s.begin(level, NONE, NONE, 0)
            granted = code.request(self.s, OWN)
            self._check_step(code, False, granted)
            self._check_landing(1 if granted else 0)
            self._account(bit_count(active()))
            if granted:
                self.edges += bit_count(active())
            pending &= ~active()

    def _try_releases(self, code: CompiledIn, pending: int, level: int) -> None:
        """Release the level's nodes from the left. Each stands for those before `s.alike`."""
        s = self.s
        index, end = s.before.first(level), s.before.end(level)
        end_of_whole = end - 1 if s.before.tail(level) < level else end
        stop = min(end, self.last + 1)
        while pending:
            activate(pending)
            s.begin(s.wanted_before(level, index), level, index, max(end_of_whole, index + 1))
            code.release(s, OWN)
            self._check_step(code, True, True)
            self._check_landing(-1)
            finished = s.alike >= stop
            self._account(total(where(active(), s.alike - index, 0)))
            index = where(active(), s.alike, index)
            if finished:
                pending &= ~active()

    def _check_step(self, code: CompiledIn, releasing: bool, granted: bool) -> None:
        """Count what the step did to the requests that it met, and check the step statements."""
        s, origin, now = self.s, self.s.origin, self.s.now
        changes, codes, unserved, strays = 0, 0, 0, 0
        for r in range(s.met):
            level, was = now.level[r], origin.level[r]
            if r == OWN and (releasing or not granted):
                if level != NONE:
                    strays += 1
            elif level < s.wanted[r]:
                unserved += 1
            if level != NONE and not origin.has(r, level, now.index[r]):
                changes += 1
                if was == NONE or now.index[r] << level != origin.index[r] << was:
                    codes += 1
        self.costs[0], self.costs[1], self.costs[2] = changes, s.calls, codes
        bound = self.release_bound if releasing else self.request_bound
        size, free, cost = 1 << s.wanted[OWN], self.batch.free, self.costs[self.count]
        tally = Tally(releasing, granted, size, free, changes, cost, bound, unserved, strays)
        checked = self.checked_of_steps
        for statement in code.of_steps:
            if checked & 1:
                require(statement(tally))
            checked >>= 1

    def _check_landing(self, change: int) -> None:
        """Halt unless the step has led to the canonical layout of the new request counts."""
        s, expected = self.s, self.expected
        self.batch.lay_out(expected, s, s.wanted[OWN], change)
        # Differences are gathered and tested once, as each comparison of lanes is a branch.
        wrong = (s.spare ^ expected.spare) | (s.occupied ^ expected.occupied) | (s.hole ^ NONE)
        misplaced: Lanes = 0
        for j in range(s.height + 1):
            misplaced |= (s.first[j] ^ expected.first[j]) | (s.count[j] ^ expected.count[j])
            wrong |= s.tail[j] ^ expected.tail[j]
        require(wrong == 0 and misplaced == 0)

    def _account(self, operations: int) -> None:
        """Add the step to the totals, as that many operations. Of the dearest, keep the first."""
        self.operations += operations
        cases, cost, lane = self.s.cases, self.costs[self.count], lowest_bit(active())
        while cases:
            self.cases[lowest_bit(cases)] += operations
            cases &= cases - 1  # without its lowest bit
        if cost >= self.largest:
            state, spot = self.waiting[self.start + lane], self.dearest
            if cost > self.largest or state < spot.state:
                self.largest, spot.state, spot.level, spot.lane = cost, state, self.level, lane
                spot.index = self.s.origin.index[OWN]
