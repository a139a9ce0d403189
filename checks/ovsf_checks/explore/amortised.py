"""Decides an amortised bound on the graph of a search, with no potential.

Each step has an excess: its cost, less what the bound allows for it. The bound holds exactly if no
walk from the empty tree has a positive total. If it fails, then either some walk is the dearest of
all, or some cycle gains on each lap, and enough laps outweigh whatever was saved on the way in.
"""

from array import array
from collections.abc import Hashable
from typing import Generic, NamedTuple, TypeVar

from ovsf_checks.explore.gains import GainingCycle, WeightedGraph, best_walk
from ovsf_checks.run.moves import Move
from ovsf_checks.run.results import plural
from ovsf_checks.runtime import progress

Vertex = TypeVar("Vertex", bound=Hashable)


class Overspending(NamedTuple):
    """A run that breaks the bound: the way in, and then so many laps of the cycle, if any."""

    way_in: list[Move]
    cycle: list[Move]
    laps: int
    excess: int
    """How far each lap goes over its allowance, or the way in does if there is no cycle."""

    @property
    def moves(self) -> list[Move]:
        return self.way_in + self.cycle * self.laps

    def __str__(self) -> str:
        if not self.cycle:
            return f"No run goes further over the bound than this one does, by {self.excess}."
        return (
            f"After {plural(len(self.way_in), 'operation')}, a cycle of {len(self.cycle)} costs "
            f"{self.excess} more than it is allowed, on every lap."
        )

    def figures(self) -> dict[str, int]:
        lengths = {"way_in": len(self.way_in), "cycle": len(self.cycle)}
        return lengths | {"laps": self.laps, "excess": self.excess}


class ExcessGraph(Generic[Vertex]):
    """The steps between states, each with its excess. A source must have been reached before."""

    def __init__(self, start: Vertex) -> None:
        self._numbers = {start: 0}
        self._sources, self._targets, self._excesses = array("l"), array("l"), array("q")
        self._moves: list[Move] = []
        self._shared: dict[Move, Move] = {}
        """One object for all equal moves, to save memory."""
        self._first_edge = [-1]
        """By state, the edge by which it was first reached."""

    def add(self, source: Vertex, move: Move, target: Vertex, excess: int) -> None:
        if target not in self._numbers:
            self._numbers[target] = len(self._numbers)
            self._first_edge.append(len(self._moves))
        self._sources.append(self._numbers[source])
        self._targets.append(self._numbers[target])
        self._excesses.append(max(excess, -(1 << 62)))
        self._moves.append(self._shared.setdefault(move, move))

    def overspending(self) -> Overspending | None:
        """The dearest run or a cycle, if the bound fails on the steps that were added."""
        progress.show(f"adding up the costs of {plural(len(self._moves), 'step')}")
        graph = WeightedGraph(len(self._numbers), self._sources, self._targets, self._excesses)
        found = best_walk(graph, start=0)
        if isinstance(found, GainingCycle):
            return self._around(found.edges)
        return Overspending(self._moves_of(found.edges), [], 0, found.gain) if found.gain else None

    def _around(self, cycle: list[int]) -> Overspending:
        """Make a run of a gaining cycle, entering it at the state that the search found first."""
        entry = cycle.index(min(cycle, key=self._sources.__getitem__))
        cycle = cycle[entry:] + cycle[:entry]
        way_in: list[int] = []
        state = self._sources[cycle[0]]
        while state:
            way_in.insert(0, self._first_edge[state])
            state = self._sources[way_in[0]]
        saved = max(0, -sum(self._excesses[edge] for edge in way_in))
        gain = sum(self._excesses[edge] for edge in cycle)
        return Overspending(self._moves_of(way_in), self._moves_of(cycle), saved // gain + 1, gain)

    def _moves_of(self, edges: list[int]) -> list[Move]:
        return [self._moves[edge] for edge in edges]
