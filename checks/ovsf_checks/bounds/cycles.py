"""The cycle with the largest cost per request in a graph, in exact arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ovsf_checks.runtime import progress


class Edge(NamedTuple):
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
    """Bellman-Ford on cost - ratio * requests. It settles exactly when no cycle exceeds ratio."""
    progress.show(f"looking for a cycle that costs more than {ratio} per request")
    weights = [e.cost * ratio.denominator - e.requests * ratio.numerator for e in edges]
    gain = [0] * nodes
    last: list[Edge | None] = [None] * nodes
    while True:
        settled = True
        for edge, weight in zip(edges, weights, strict=True):
            if gain[edge.source] + weight > gain[edge.target]:
                gain[edge.target], last[edge.target] = gain[edge.source] + weight, edge
                settled = False
        if settled:
            return None
        if cycle := _loop(last):
            return cycle


def _loop(last: list[Edge | None]) -> list[Edge] | None:
    """A cycle among the edges by which the nodes were last improved."""
    seen_from = [-1] * len(last)
    for start in range(len(last)):
        node, walk = start, []
        while seen_from[node] < 0 and (edge := last[node]):
            seen_from[node] = start
            walk.append(edge)
            node = edge.source
        if seen_from[node] == start:
            return walk[[edge.target for edge in walk].index(node) :][::-1]
    return None
