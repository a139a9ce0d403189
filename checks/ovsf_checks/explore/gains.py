"""Finds the walk that gains most in a graph with weighted edges, or a cycle that gains for ever.

This is the Bellman-Ford algorithm on whole numbers. The graphs have millions of edges, so an edge
is a position in three parallel sequences, and a walk is a list of such positions.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

_NO_EDGE = -1


class WeightedGraph(NamedTuple):
    nodes: int
    sources: Sequence[int]
    targets: Sequence[int]
    weights: Sequence[int]


class GainingCycle(NamedTuple):
    """A cycle whose weights add up to more than 0."""

    edges: list[int]


class BestWalk(NamedTuple):
    """A walk that no other beats. It is empty if none gains anything."""

    edges: list[int]
    gain: int


def best_walk(graph: WeightedGraph, start: int | None = None) -> BestWalk | GainingCycle:
    """Find the best walk from `start`, or from any node if none is given, or a gaining cycle."""
    gain: list[float] = [0 if start is None else float("-inf")] * graph.nodes
    if start is not None:
        gain[start] = 0
    last = [_NO_EDGE] * graph.nodes
    settled = False
    while not settled:
        settled = True
        for edge, source, target, weight in zip(count(), *graph[1:]):
            if gain[source] + weight > gain[target]:
                gain[target], last[target] = gain[source] + weight, edge
                settled = False
        if cycle := _cycle_among(last, graph.sources):
            return GainingCycle(cycle)
    most = max(gain)
    node, edges = gain.index(most), []
    while last[node] != _NO_EDGE:
        edges.append(last[node])
        node = graph.sources[last[node]]
    return BestWalk(edges[::-1], int(most))


def _cycle_among(last: list[int], sources: Sequence[int]) -> list[int] | None:
    """A cycle among the edges by which the nodes were last improved. Any such cycle gains."""
    seen_from = [-1] * len(last)
    for origin in range(len(last)):
        node, nodes = origin, []
        while seen_from[node] < 0 and last[node] != _NO_EDGE:
            seen_from[node] = origin
            nodes.append(node)
            node = sources[last[node]]
        if seen_from[node] == origin:
            return [last[on_cycle] for on_cycle in reversed(nodes[nodes.index(node) :])]
    return None
