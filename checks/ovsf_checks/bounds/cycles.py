"""The cycle with the largest cost per request in a graph, in exact arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ovsf_checks.explore.gains import GainingCycle, WeightedGraph, best_walk
from ovsf_checks.runtime import progress


class Edge(NamedTuple):
    """A step between two numbered states, with its cost and the requests that it grants."""

    source: int
    target: int
    cost: int
    requests: int


def cycle_ratio(cycle: Sequence[Edge]) -> Fraction:
    return Fraction(sum(edge.cost for edge in cycle), sum(edge.requests for edge in cycle))


def worst_cycle(nodes: int, edges: Sequence[Edge], start: list[Edge]) -> list[Edge]:
    """Improve on the cycle `start` until none is worse. Every cycle must have a request."""
    while worse := _cycle_above(nodes, edges, cycle_ratio(start)):
        start = worse
    return start


def _cycle_above(nodes: int, edges: Sequence[Edge], ratio: Fraction) -> list[Edge] | None:
    """Find a cycle with a higher ratio: one on which cost - ratio * requests adds up to over 0."""
    progress.show(f"looking for a cycle that costs more than {ratio} per request")
    weights = [e.cost * ratio.denominator - e.requests * ratio.numerator for e in edges]
    sources, targets = [e.source for e in edges], [e.target for e in edges]
    found = best_walk(WeightedGraph(nodes, sources, targets, weights))
    return [edges[at] for at in found.edges] if isinstance(found, GainingCycle) else None
