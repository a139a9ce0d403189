"""Follows who holds which block, and from when to when, in a pool that has addresses.

Blocks are taken as the allocator gave them, so one may be misaligned or lie outside the pool.
Steps are numbered from 1, and what is held before the first is held since step 0.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ovsf_checks.run.results import Trace
from ovsf_specs import Block, Id, Node, Pool, Release, Step
from ovsf_specs.spans import Span

_MOST_BLAMED = 8


@dataclass(eq=False)
class Holding:
    """One request's stay in one block."""

    id: Id
    node: Node
    block: Block
    name: str
    """The block in the pool's own terms."""
    since: int
    until: int | None = None
    """The step that released or moved it, if one did."""
    has_moved: bool = False

    @property
    def span(self) -> Span:
        return span_of(self.block)

    @property
    def age(self) -> str:
        return f"since step {self.since:,}" if self.since else "from before step 1"


def span_of(block: Block) -> Span:
    return block.start, block.start + block.size


def overlap(first: Span, second: Span) -> Span | None:
    start, stop = max(first[0], second[0]), min(first[1], second[1])
    return (start, stop) if start < stop else None


class History:
    """The holdings of a whole trace, and what its failure blames."""

    def __init__(self, trace: Trace) -> None:
        assert trace.pool is not None
        self.pool: Pool = trace.pool
        self.whole: Span = self.pool.first, self.pool.size
        self.holdings: list[Holding] = []
        self._live: dict[Id, Holding] = {}
        for id, (level, index, _) in trace.start.items():
            self._take(id, (level, index), None, 0)
        for number, step in enumerate(trace.steps, 1):
            for part in step.parts or [step]:
                self._apply(number, part)
        self.live = list(self._live.values())
        """Those that last to the end."""
        nodes = trace.failure.nodes if trace.failure else ()
        self.blamed = [held for held in self.live if held.node in nodes][-_MOST_BLAMED:]
        unheld = set(nodes) - {held.node for held in self.live}
        self.pointed_at = sorted(filter(self.pool.has_extent, unheld))[:_MOST_BLAMED]
        """The blocks that the failure names though nobody holds them, such as a free one."""

    def _apply(self, number: int, step: Step) -> None:
        leaving = [*step.placed, *step.lost]
        if step.granted and isinstance(step.operation, Release):
            leaving.append(step.operation.id)
        for id in leaving:
            if held := self._live.pop(id, None):
                held.until, held.has_moved = number, id in step.placed
        for id, node in step.placed.items():
            self._take(id, node, step.block(id), number)

    def _take(self, id: Id, node: Node, given: Block | None, number: int) -> None:
        if given or self.pool.has_extent(node):
            block, name = given or self.pool.extent(node), self.pool.name(node, given)
            self._live[id] = Holding(id, node, block, name, number)
            self.holdings.append(self._live[id])

    def during(self, numbers: range) -> Iterator[Holding]:
        """Yield the holdings that are held, or given up, in any of these steps."""
        for held in self.holdings:
            if held.since < numbers.stop and (held.until is None or held.until >= numbers.start):
                yield held

    def fault_spans(self) -> list[Span]:
        pointed_at = (span_of(self.pool.extent(node)) for node in self.pointed_at)
        return [*(held.span for held in self.blamed), *pointed_at]

    def nearest(self, holdings: Iterable[Holding]) -> list[Holding]:
        """Sort the holdings that are not blamed: nearest the fault first, or else the latest."""
        faults = self.fault_spans()

        def distance(held: Holding) -> int:
            start, stop = held.span
            return min((max(a - stop, start - b) for a, b in faults), default=-held.since)

        return sorted((held for held in holdings if held not in self.blamed), key=distance)
