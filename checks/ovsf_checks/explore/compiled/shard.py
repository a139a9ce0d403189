"""Checks one range of states. This is all that a thread or a cluster's worker runs."""

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ovsf_checks.explore.compiled import counting
from ovsf_checks.explore.compiled.kernel import Kernel
from ovsf_checks.explore.compiled.kernel_shape import OWN
from ovsf_checks.explore.search import Totals
from ovsf_checks.lang.llvm import cache
from ovsf_checks.lang.llvm.machine import LANES, Flag, Memory
from ovsf_checks.run.moves import Move
from ovsf_model import Case
from ovsf_model.interface import NONE


class Spot(NamedTuple):
    """A state, by its request counts, and a move from it."""

    requests: list[int]
    move: Move | None


@dataclass(frozen=True)
class ShardOutcome:
    """What the sweep of some neighbouring states found."""

    totals: Totals = field(default_factory=Totals)
    dearest: Spot | None = None
    suspect: Spot | None = None
    """Where the kernel halted, if it did. The totals are then of the states before that one."""

    def then(self, later: "ShardOutcome") -> "ShardOutcome":
        """Add the outcome of the states that follow these."""
        mine, other = self.totals, later.totals
        totals = Totals(
            mine.states + other.states,
            mine.operations + other.operations,
            mine.edges + other.edges,
            max(mine.largest_cost, other.largest_cost),
            mine.cases + other.cases,
        )
        dearest = later.dearest if other.largest_cost > mine.largest_cost else self.dearest
        return ShardOutcome(totals, dearest, later.suspect)


ShardOutcomes = Generator[ShardOutcome, None, None]


class ShardsLost(Exception):
    """The workers are gone, so the remaining shards cannot be swept."""


def _spot(height: int, state: int, level: int, index: int) -> Spot:
    requests = counting.unpacked(state, height)
    if level == NONE:
        return Spot(requests, None)
    return Spot(requests, level if index == NONE else (level, index))


def _halted_at(memory: Memory, height: int) -> Spot:
    root, lane = memory.root, memory.first_active % LANES
    index = root.s.origin.index[OWN][lane]
    return _spot(height, root.waiting[root.start + lane], root.level, index)


def _outcome(memory: Memory, height: int) -> ShardOutcome:
    root, spot = memory.root, memory.root.dearest
    cases = Counter({case.label: root.cases[case] for case in Case if root.cases[case]})
    totals = Totals(root.states, root.operations, root.edges, root.largest, cases)
    return ShardOutcome(totals, _spot(height, spot.state, spot.level, spot.index[spot.lane]))


def run_shard(kernel: Kernel, height: int, ranks: range, stop: Flag | None = None) -> ShardOutcome:
    """Sweep the states with these numbers, up to the first at which the kernel halts.

    The kernel takes states out of order. So after a halt, the states before the suspect are swept
    again, until that goes through: the last suspect is then the first in the range.
    """
    sweep, suspect = cache.load(kernel.program), None
    while not stop:
        memory = kernel.memory(height, stop)
        memory.root.state = counting.packed(counting.requests_at(height, ranks.start))
        memory.root.due = len(ranks)
        if sweep(memory.address):
            after = counting.packed(counting.requests_at(height, ranks.stop))
            if (memory.root.state, memory.root.states) != (after, len(ranks)):
                raise AssertionError("the enumeration and the numbering of states disagree")
            return replace(_outcome(memory, height), suspect=suspect)
        suspect = _halted_at(memory, height)
        ranks = range(ranks.start, min(counting.rank_of(suspect.requests), ranks.stop - 1))
    raise InterruptedError
