"""Draws the end of a trace in plain characters, for a pool that has addresses.

Each holder has a bar across the same axis, so two blocks clash where one bar is above another:

    office |<=====>                     | 10.3.0.0/28, since step 1
    campus |<====================>      | 10.3.0.0/25, since step 2
"""

from collections.abc import Iterator
from typing import NamedTuple

from ovsf_checks.report.axis import Axis
from ovsf_checks.report.holdings import History, span_of
from ovsf_checks.report.words import block_notation, printable
from ovsf_checks.run.results import Trace, plural
from ovsf_checks.runtime.wrapping import columns_of, flowed, shortened, wrapped
from ovsf_specs.spans import Span

_MOST_HOLDERS = 6
_LONGEST_ID = 16
_SHORTEST_AXIS, _LONGEST_AXIS = 20, 48


class _Bar(NamedTuple):
    span: Span
    label: str
    signs: str
    """The characters for its left end, its middle and its right end."""
    caption: str


def _holders_bars(history: History) -> list[_Bar]:
    """A bar for each block at fault, and for as many of their neighbours as there is room for."""
    room = max(0, _MOST_HOLDERS - len(history.blamed))
    return [
        _Bar(
            held.span,
            shortened(printable(held.id), _LONGEST_ID),
            "<=>" if held in history.blamed else "[=]",
            f"{held.name}, {held.age}",
        )
        for held in (*history.blamed, *history.nearest(history.live)[:room])
    ]


def _unheld_bars(history: History) -> Iterator[_Bar]:
    pool = history.pool
    for node in history.pointed_at:
        yield _Bar(span_of(pool.extent(node)), "", "<.>", f"{pool.name(node)}, held by nobody")
    for span in pool.reserved[:2]:
        yield _Bar(span, "", "###", f"reserved: {' '.join(pool.spelled_span(span)[:2])}")


def _drawn(bar: _Bar, axis: Axis, length: int) -> str:
    left = min(round(axis.place(bar.span[0]) * length), length - 1)
    cells = max(round(axis.place(bar.span[1]) * length) - left, 1)
    first, middle, last = tuple(bar.signs)
    body = middle if cells == 1 else first + middle * (cells - 2) + last
    return (" " * left + body).ljust(length)


def bars(trace: Trace, width: int) -> Iterator[str]:
    history = History(trace)
    pool, holders = history.pool, _holders_bars(history)
    shown = sorted([*holders, *_unheld_bars(history)], key=lambda bar: bar.span[0])
    if not shown:
        yield "At the end, nothing is held."
        return
    axis = Axis(history.whole, history.fault_spans(), [bar.span for bar in shown])
    shown += [_Bar(span, "", "xxx", "outside the pool") for span in axis.outside]
    ends = f"{pool.position(axis.edges[0])} to {pool.position(axis.edges[-1] - 1)}"
    heading = ["At the end,", f" from {ends}", ":" if axis.is_to_scale else " (not to scale):"]
    yield from flowed("", heading, width, 2)
    margin = max(columns_of(bar.label) for bar in shown)
    room = width - len("   || ") - margin
    beside_captions = room - max(len(bar.caption) for bar in shown)
    length = min(beside_captions if beside_captions >= _SHORTEST_AXIS else room, _LONGEST_AXIS)
    for bar in shown:
        label = bar.label + " " * (margin - columns_of(bar.label))
        head = f"  {label} |{_drawn(bar, axis, length)}|"
        yield from flowed(head, [f" {bar.caption}"], width, margin + 4)
    keys = []
    if history.fault_spans():
        keys.append("  < > at fault")
    if hidden := len(history.live) - len(holders):
        keys.append(f"  ({plural(hidden, 'more block')} held)")
    if keys:
        yield from flowed("", keys, width, 2)
    if notation := block_notation(pool):
        yield from wrapped(f"  {notation}", width)
