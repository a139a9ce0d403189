"""Lays out a tree for drawing, in the terminal or as SVG.

The leaves are cut into columns. In a small tree each leaf is one. In a tall tree, a stretch in
which nothing differs is one column, a box stands for all the like nodes in it, and levels on
which nothing happens are left out.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from ovsf_checks.report.words import own_terms, printable
from ovsf_checks.run.results import Trace
from ovsf_specs import Assignment, Code, Id, Ledger, Node, Pool, Step
from ovsf_specs.assignment import Tank
from ovsf_specs.spans import Span, minus

_EVERY_LEVEL_TO_HEIGHT = 10
_LONGEST_LABEL = 40


class NodeKind(StrEnum):
    ASSIGNED = "assigned"
    PARTIAL = "partial"
    DEAD = "dead"
    FREE = "free"
    COVERED = "covered"
    """It lies under an assigned node, or a part of it is reserved."""
    RESERVED = "reserved"


_PLAIN_WORDS = {NodeKind.PARTIAL: "larger than asked for", NodeKind.DEAD: "blocked from below"}


class NodeBox(NamedTuple):
    """One node in a picture, or several like nodes side by side."""

    node: Node
    """The first of the nodes that it stands for."""
    nodes: int
    kind: NodeKind
    label: str
    """The id of its holder, or of both holders in a clash."""
    wanted: int | None


def leaves(node: Node, nodes: int = 1) -> Span:
    level, index = node
    return index << level, index + nodes << level


@dataclass(frozen=True)
class Scene:
    height: int
    held: Mapping[Id, Code]
    number: int = 0
    step: Step | None = None
    moves: tuple[tuple[Node | None, Node | None], ...] = ()
    """Each goes from one node to another. A new request comes from nowhere, and a released one
    goes nowhere."""
    marked: tuple[Node, ...] = ()
    is_model: bool = True
    """This is false for other people's allocators, to which the paper's words mean nothing."""
    pool: Pool | None = None

    @cached_property
    def tanks(self) -> list[Tank]:
        return self.assignment.tanks if self.is_model else []

    @cached_property
    def assignment(self) -> Assignment:
        return Assignment.of(self.height, self.held.values())

    @cached_property
    def holes(self) -> list[Span]:
        """The leaves that are reserved, or past the pool's end."""
        return minus([(0, 1 << self.height)], self.pool.room) if self.pool else []

    @cached_property
    def singled(self) -> list[Node]:
        """The nodes that must have a box of their own. The one to look at comes first."""
        return [*sorted(self.marked), *(node for move in self.moves for node in move if node)]

    @cached_property
    def rows(self) -> list[range]:
        """The levels in each row of the picture.

        From the top, a row is one level that is drawn, or a stretch of levels that is not.
        """
        busy = {self.height, *(run.level for run in self.assignment.runs)}
        busy.update(level for level, _ in self.singled)
        busy.update(level for tank in self.tanks for level in tank)
        if self.step and self.step.operation.level is not None:
            busy.add(self.step.operation.level)
        rows = []
        for drawn, group in groupby(range(self.height + 1), busy.__contains__):
            levels = list(group)
            if drawn or len(levels) < 2 or self.height <= _EVERY_LEVEL_TO_HEIGHT:
                rows += [range(level, level + 1) for level in levels]
            else:
                rows.append(range(levels[0], levels[-1] + 1))
        return rows[::-1]

    @cached_property
    def levels(self) -> list[int]:
        return [row[0] for row in self.rows if len(row) == 1]

    @cached_property
    def _holders(self) -> dict[Node, tuple[str, int]]:
        holders: dict[Node, tuple[str, int]] = {}
        for id, (level, index, wanted) in self.held.items():
            other = holders.get((level, index))
            holders[level, index] = (f"{other[0]} & " if other else "") + printable(id), wanted
        return holders

    def word_for(self, kind: NodeKind) -> str:
        """What the legend calls a kind of node."""
        return kind if self.is_model else _PLAIN_WORDS.get(kind, kind)

    def _cuts(self, every_leaf_to: int) -> list[int]:
        """The leaves at which columns start, and the end of the last."""
        if self.height <= every_leaf_to:
            return list(range((1 << self.height) + 1))
        a = self.assignment
        spans = [(0, 1 << self.height), *(run.leaves for run in a.runs), *map(leaves, self.singled)]
        for level in self.levels:
            spans += a.under_dead(level)
            spans += [leaves((level, x >> level)) for s in self.holes for x in s if x % 2**level]
        return sorted({leaf for span in (*spans, *self.holes) for leaf in span})

    def columns(
        self, every_leaf_to: int, most: int, least: Callable[[int], int], text: Callable[[str], int]
    ) -> dict[Span, int]:
        """Choose at most `most` columns around the fault or the move, and give their widths.

        A column of n leaves is `least(n)` wide, or as wide as the `text` of a holder at fault.
        """
        cuts = self._cuts(every_leaf_to)
        middle = bisect_right(cuts, leaves(self.singled[0])[0] if self.singled else 0)
        low = max(0, min(middle - most // 2, len(cuts) - 1 - most))
        widths = {(a, b): least(b - a) for a, b in pairwise(cuts[low : low + most + 1])}
        for node in sorted(self.marked):
            start, stop = leaves(node)
            under = [column for column in widths if start <= column[0] < stop]
            if under and node in self._holders:
                needed = text(self._holders[node][0][:_LONGEST_LABEL])
                widths[under[0]] += max(0, needed - sum(map(widths.__getitem__, under)))
        return widths

    def boxes(self, columns: Iterable[Span]) -> Iterator[NodeBox]:
        """The boxes that lie over the columns, wholly or in part."""
        cuts = sorted({leaf for column in columns for leaf in column})
        for level in self.levels:
            size = 1 << level
            first, end = cuts[0] // size, -(-cuts[-1] // size)
            inner = (leaf // size for leaf in cuts if leaf % size == 0)
            free = self.assignment.free(level)
            for index, stop in pairwise(sorted({first, *inner, end})):
                label, wanted = self._holders.get((level, index), ("", None))
                kind = self._kind((level, index), wanted, free)
                yield NodeBox((level, index), stop - index, kind, label, wanted)

    def _kind(self, node: Node, wanted: int | None, free: list[Span]) -> NodeKind:
        level, index = node
        if wanted is not None:
            return NodeKind.PARTIAL if wanted < level else NodeKind.ASSIGNED
        if _within(self.assignment.dead[level], index):
            return NodeKind.DEAD
        usable = minus([leaves(node)], self.holes) if self.holes else [leaves(node)]
        if not usable:
            return NodeKind.RESERVED
        is_free = usable == [leaves(node)] and _within(free, index)
        return NodeKind.FREE if is_free else NodeKind.COVERED

    def remark(self, ruler: "Ruler") -> str:
        """Say which part of the tree is drawn, unless all of it is."""
        if (ruler.first, ruler.end) == (0, 1 << self.height):
            return ""
        if terms := own_terms(self.pool):
            return f"(only {terms.name((0, ruler.first))} to {terms.name((0, ruler.end - 1))})"
        return f"(leaves {ruler.first} to {ruler.end - 1} only)"


class Ruler:
    """Where leaves lie along a row. Those beyond the columns lie at its ends."""

    def __init__(self, widths: Mapping[Span, int]) -> None:
        cuts = [next(iter(widths))[0], *(stop for _, stop in widths)]
        self._x = dict(zip(cuts, accumulate(widths.values(), initial=0), strict=True))
        self.first, self.end = cuts[0], cuts[-1]
        self.length = self._x[self.end]

    def span(self, node: Node, nodes: int = 1) -> Span:
        left, right = (self._x[min(max(x, self.first), self.end)] for x in leaves(node, nodes))
        return left, right


def _within(spans: list[Span], index: int) -> bool:
    at = bisect_right(spans, index, key=lambda span: span[0])
    return at > 0 and index < spans[at - 1][1]


def scenes(trace: Trace, first: int = 0) -> Iterator[Scene]:
    """The tree after each step from number `first` on; 0 is before any."""
    ledger = trace.ledger()
    blamed = trace.failure.nodes if trace.failure else ()

    def scene(number: int, step: Step | None) -> Scene:
        marked = tuple(filter(ledger.contains, blamed)) if number == len(trace.steps) else ()
        moves = tuple(_moves(ledger, step.placed)) if step else ()
        held = dict(ledger.held)
        return Scene(trace.height, held, number, step, moves, marked, not trace.answers, trace.pool)

    if first <= 0:
        yield scene(0, None)
    for number, step in enumerate(trace.steps, 1):
        ledger.apply(step)
        if number >= first:
            yield scene(number, step)


def _moves(ledger: Ledger, placed: Iterable[Id]) -> Iterator[tuple[Node | None, Node | None]]:
    for id in dict.fromkeys((*ledger.moved, *placed)):
        source, target = ledger.moved.get(id), ledger.held.get(id)
        if source != target:
            yield source[:2] if source else None, target[:2] if target else None
