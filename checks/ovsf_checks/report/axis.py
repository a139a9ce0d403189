"""Maps the addresses of a pool to places across a picture.

The axis is to scale where that leaves every block of interest wide enough to see. In an IPv6
network it seldom does. Then each stretch between two edges of those blocks is given a width by
the logarithm of its length, so that the whole pool stays in the picture and so does the fault.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from ovsf_checks.report.holdings import overlap
from ovsf_specs.spans import Span, minus

_MOST_FAULTS_ACROSS, _MOST_BLOCKS_ACROSS = 4, 32
"""The axis is to scale if no block at fault, and no other, is so small that more would fit."""
_EMPHASIS = 3
"""Otherwise a stretch at fault is so many times as wide as another of its length."""


class Axis:
    def __init__(self, whole: Span, faults: Sequence[Span], others: Sequence[Span]) -> None:
        """The axis covers the whole pool, and any of the blocks that lie outside it."""
        blocks = [*faults, *others]
        self.edges = sorted({*whole, *(edge for block in blocks for edge in block)})
        self.whole = whole
        self.outside = minus([(self.edges[0], self.edges[-1])], [whole])
        lengths = [stop - start for start, stop in pairwise(self.edges)]
        self.is_to_scale = all(
            (stop - start) * most >= sum(lengths)
            for spans, most in ((faults, _MOST_FAULTS_ACROSS), (others, _MOST_BLOCKS_ACROSS))
            for start, stop in spans
        )
        widths = [float(length) for length in lengths]
        if not self.is_to_scale:
            widths = [
                self._stretched(stretch, min(lengths), faults) for stretch in pairwise(self.edges)
            ]
        self._places = [place / sum(widths) for place in accumulate(widths, initial=0.0)]

    @staticmethod
    def _stretched(stretch: Span, shortest: int, faults: Sequence[Span]) -> float:
        doublings = ((stretch[1] - stretch[0]) // shortest).bit_length() - 1
        width = 1 + min(doublings, 6) / 4
        return width * _EMPHASIS if any(overlap(stretch, fault) for fault in faults) else width

    def place(self, address: int) -> float:
        """Where an address lies, from 0 at the left end to 1 at the right."""
        address = min(max(address, self.edges[0]), self.edges[-1])
        at = min(bisect_right(self.edges, address), len(self.edges) - 1)
        share = (address - self.edges[at - 1]) / (self.edges[at] - self.edges[at - 1])
        return self._places[at - 1] + share * (self._places[at] - self._places[at - 1])


class Tick(NamedTuple):
    """A label on the axis. Labels that would collide are in different lanes, counted upwards."""

    label: str
    place: float
    lane: int
    start: float
    """Where the label starts from: at its place, unless it would then leave the picture."""
    runs_left: bool


def ticks(
    axis: Axis, faults: Sequence[Span], label_of: Callable[[int], str], letters: int
) -> Iterator[Tick]:
    """Labels for the edges of the fault and the ends, and for other points while there is room.

    There is room for so many letters across the axis.
    """
    low, high = axis.edges[0], axis.edges[-1]
    needed = dict.fromkeys([*axis.whole, *(edge for span in faults[:2] for edge in span)])
    optional = list(axis.edges)
    if axis.is_to_scale:
        stride = 1 << max((high - low).bit_length() - 4, 0)
        optional += sorted(range(-(-low // stride) * stride, high, stride), key=lambda a: -(a & -a))
    lanes: list[list[tuple[float, float]]] = [[] for _ in range(len(needed))]
    for address in dict.fromkeys([*needed, *optional]):
        label, place = label_of(address), axis.place(address)
        length = min((len(label) + 1) / letters, 1)
        runs_left = place + length > 1
        start = max(place, length) if runs_left else place
        left, right = (start - length, start) if runs_left else (start, start + length)
        for lane, taken in enumerate(lanes if address in needed else lanes[:1]):
            if all(right <= other_left or other_right <= left for other_left, other_right in taken):
                taken.append((left, right))
                yield Tick(label, place, lane, start, runs_left)
                break
