"""The rules of the game between an adversary and an algorithm that must serve all that fits.

A layout has a character for each leaf: the level of the code that covers it, or a dot. So "110."
has the codes (1, 0) and (0, 2). Requests of one level are alike, so a layout names none.

An algorithm answers by lifting some codes off the tree, then putting them down, with the new one
if there is one. It pays 1 for each that it puts down. Every change of layout can be made that
way, at a cost of the number of codes that are new or changed.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

from ovsf_specs.assignment import Node

Layout = str
FREE = "."

Demand = int | Node
"""The adversary's turn: the level to request, or the code to release."""

ANY = sys.maxsize
"""As a cost, no bound at all."""


class Costs(NamedTuple):
    """The most that an algorithm may pay for one operation."""

    request: int
    release: int

    def __str__(self) -> str:
        return f"({', '.join('any' if cost == ANY else str(cost) for cost in self)})"


def empty(height: int) -> Layout:
    return FREE * (1 << height)


def level_of(mark: str) -> int:
    """A letter is a code of level 0 that has to be told from the others."""
    return int(mark) if mark.isdigit() else 0


def mark_at(layout: Layout, node: Node) -> str:
    level, index = node
    return layout[index << level]


def marked(layout: Layout, node: Node, mark: str) -> Layout:
    level, index = node
    return layout[: index << level] + mark * (1 << level) + layout[(index + 1) << level :]


def codes(layout: Layout) -> Iterator[Node]:
    leaf = 0
    while leaf < len(layout):
        level = level_of(layout[leaf])
        if layout[leaf] != FREE:
            yield level, leaf >> level
        leaf += 1 << level


def free_nodes(layout: Layout, level: int) -> Iterator[Node]:
    room = empty(level)
    for index in range(len(layout) >> level):
        if layout.startswith(room, index << level):
            yield level, index


def fits(layout: Layout, level: int) -> bool:
    return 1 << level <= layout.count(FREE)


def canonical(layout: Layout) -> Layout:
    """One layout for each class: those that swapping subtrees turns into one another."""
    if len(layout) == 1:
        return layout
    middle = len(layout) // 2
    left, right = canonical(layout[:middle]), canonical(layout[middle:])
    return max(left, right) + min(left, right)


class Position(NamedTuple):
    layout: Layout
    hand: str = ""
    """The marks of the codes that the algorithm has yet to put down, in order."""
    lifts: int = 0
    """How many more it may lift. Below 0, it cannot even pay for those in hand."""

    @property
    def answered(self) -> bool:
        """Whether it is the adversary's turn."""
        return not self.hand and not self.lifts

    def canonical(self) -> "Position":
        return Position(canonical(self.layout), self.hand, self.lifts)


def allowed(layout: Layout, demand: Demand) -> bool:
    """The adversary may request what fits, and release what is there."""
    return fits(layout, demand) if isinstance(demand, int) else demand in codes(layout)


def demanded(layout: Layout, demand: Demand, costs: Costs) -> Position:
    if isinstance(demand, int):
        return Position(layout, str(demand), costs.request - 1)
    return Position(marked(layout, demand, FREE), "", costs.release)


def choices(position: Position) -> Iterator[Position]:
    """All that the algorithm may do next. With no choice, it has lost."""
    layout, hand, lifts = position
    if lifts < 0:
        return
    if hand:
        for node in free_nodes(layout, level_of(hand[-1])):
            yield Position(marked(layout, node, hand[-1]), hand[:-1])
    else:
        yield Position(layout)
    if lifts:
        for node in codes(layout):
            fuller = "".join(sorted(hand + mark_at(layout, node)))
            yield Position(marked(layout, node, FREE), fuller, lifts - 1)
