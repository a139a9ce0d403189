"""Draws a trace as HTML for a pool that has addresses: those run across, and time runs down.

A block is a box from the step that placed it to the step that released or moved it, so two blocks
clash where their boxes overlap. Places across are percentages, and the picture fits any screen.
A long trace is cut into chapters, each with a picture and an axis of its own.
"""

from bisect import bisect_right
from collections.abc import Iterator
from html import escape
from itertools import accumulate, combinations, pairwise, product

from ovsf_checks.report.axis import Axis, ticks
from ovsf_checks.report.holdings import History, Holding, overlap, span_of
from ovsf_checks.report.words import block_notation, holder_name, printable, question
from ovsf_checks.run.results import Trace, plural
from ovsf_specs import Restart, Step
from ovsf_specs.spans import Span

_STEPS_IN_CHAPTER = 8
_MOST_BOXES = 150
_NEIGHBOURS_IN_FOCUS = 3
_ROW_PIXELS, _REFUSAL_ROW_PIXELS, _FAULT_ROW_PIXELS = 34, 48, 76
_TICK_PIXELS = 16
_LETTERS_ACROSS = {"narrow": 38, "wide": 76}
"""How many letters of a tick's label fit across the axis, on a phone and on anything wider."""
_CULPRIT_COLOURS = 3


def _key(kind: str, meaning: str) -> str:
    return f'<li><i class="{kind}"></i><span>{escape(meaning)}</span></li>'


class _Chapter:
    """The picture of a run of steps."""

    def __init__(self, history: History, steps: dict[int, Step], numbers: range, is_last: bool):
        self.history, self.pool, self.steps, self.numbers = history, history.pool, steps, numbers
        self.blamed = history.blamed if is_last else []
        self.pointed_at = history.pointed_at if is_last else []
        self.faults = history.fault_spans() if is_last else []
        present = history.nearest(history.during(numbers))
        if not is_last:
            present = [*(h for h in history.blamed if h.since < numbers.stop), *present]
        if not self.faults:
            present.sort(key=lambda held: -max(held.since, held.until or 0))
        self.others, self.left_out = present[:_MOST_BOXES], len(present[_MOST_BOXES:])
        self.axis = self._axis()
        self.rows = self._rows()
        heights = [_REFUSAL_ROW_PIXELS if self._is_refusal(r) else _ROW_PIXELS for r in self.rows]
        if self.faults:
            heights[-1] = _FAULT_ROW_PIXELS
        self.tops = list(accumulate(heights, initial=0))
        self.keys: dict[str, None] = {}

    def _axis(self) -> Axis:
        whole = self.history.whole
        if not self.faults:
            return Axis(whole, [], [held.span for held in self.others[:_STEPS_IN_CHAPTER]])
        if (axis := Axis(whole, self.faults, [])).is_to_scale:
            return axis
        return Axis(whole, self.faults, [h.span for h in self.others[:_NEIGHBOURS_IN_FOCUS]])

    def _rows(self) -> list[range]:
        """A row for each step of the chapter or that placed a culprit, and one for each gap."""
        own = {*self.numbers, *(held.since for held in self.blamed)}
        earliest = min([*own, *(held.since for held in self.others)])
        cuts = sorted({earliest, *own, *(number + 1 for number in own)})
        return [range(start, stop) for start, stop in pairwise(cuts)]

    def _is_refusal(self, row: range) -> bool:
        step = self.steps.get(row.start)
        return len(row) == 1 and step is not None and not step.granted and not step.fault

    def _top(self, number: int) -> int:
        """Where the row of a step starts. Any step after the chapter is at the bottom."""
        if number >= self.numbers.stop:
            return self.tops[-1]
        return self.tops[bisect_right(self.rows, number, key=lambda row: row.start) - 1]

    def _box(self, kind: str, span: Span, top: int, bottom: int, rest: str = ">") -> str:
        """A box over some addresses, between two heights.

        The `rest` is any further attributes, the end of the tag, and the content.
        """
        left, right = (100 * self.axis.place(edge) for edge in span)
        place = f"left:{left:.2f}%;width:{right - left:.2f}%;top:{top}px;height:{bottom - top}px"
        return f'<div class="{kind}" style="{place}"{rest}</div>'

    def _holding(self, held: Holding, kind: str) -> str:
        """The box of a holding, with a mark if it ends in this chapter.

        A click on the box goes to the step that placed the block.
        """
        top, bottom = self._top(held.since), self._top(held.until or self.numbers.stop)
        who, block = escape(printable(held.id)), escape(held.name)
        attributes = f' data-step="{held.since}" title="{who}: {block}, {held.age}"'
        label = f"<span><b>{who}</b><br>{block}</span>"
        box = self._box(kind, held.span, top + 2, bottom, f"{attributes}>{label}")
        if held.until is None or held.until not in self.numbers:
            return box
        ending = "moved" if held.has_moved else "released"
        self.keys[_key(f"ended {ending}", ending)] = None
        return box + self._box(f"ended {ending}", held.span, bottom, bottom + _ROW_PIXELS // 2)

    def _forbidden(self) -> Iterator[tuple[str, str, Span]]:
        """Each stretch that may not be handed out, with its style and the reason."""
        yield from (("reserved", "reserved", span) for span in self.pool.reserved[:_MOST_BOXES])
        yield from (("outside", "outside the pool", span) for span in self.axis.outside)

    def _ground(self) -> Iterator[str]:
        for kind, reason, span in self._forbidden():
            self.keys[_key(kind, reason)] = None
            yield self._box(kind, span, 0, self.tops[-1])

    def _clash(self, span: Span, since: int, what: str) -> str:
        first, last = self.pool.position(span[0]), self.pool.position(span[1] - 1)
        where = f"at {first}" if first == last else f"from {first} to {last}"
        self.keys[_key("clash", f"{what}, {where}")] = None
        return self._box("clash", span, self._top(since) + 2, self.tops[-1])

    def _fault(self) -> Iterator[str]:
        """Yield the boxes at fault, and name each in the legend, as it may be too small."""
        pool, bottom = self.pool, self.tops[-1]
        for at, held in enumerate(sorted(self.blamed, key=lambda held: held.since)):
            kind = f"block culprit culprit-{at % _CULPRIT_COLOURS}"
            self.keys[_key(kind, f"{holder_name(held.id)} holds {held.name} {held.age}")] = None
            yield self._holding(held, kind)
        for first, second in combinations(self.blamed, 2):
            if shared := overlap(first.span, second.span):
                later = max(first, second, key=lambda held: held.since)
                yield self._clash(shared, later.since, f"held twice {later.age}")
        for held, (_, reason, span) in product(self.blamed, self._forbidden()):
            if shared := overlap(held.span, span):
                yield self._clash(shared, held.since, reason)
        for node in self.pointed_at:
            self.keys[_key("unheld", f"nobody holds {pool.name(node)}")] = None
            yield self._box("unheld", span_of(pool.extent(node)), self.tops[-2] + 2, bottom)

    def _moment(self, row: range, height: int) -> str:
        """The label of a row. That of a single step can be clicked."""
        style = f'style="height:{height}px"'
        if len(row) > 1 or row.start not in self.steps:
            words = "before" if row.start == 0 else f"\u22ee {plural(len(row), 'step')}"
            return f'<div class="moment gap" {style}><span>{words}</span></div>'
        step = self.steps[row.start]
        kind = "moment restart" if isinstance(step.operation, Restart) else "moment"
        asked = question(step, self.pool) + (": refused" if self._is_refusal(row) else "")
        return (
            f'<div class="{kind}" data-step="{row.start}" {style}>'
            f"<span>{row.start}. {escape(asked)}</span></div>"
        )

    def _scale(self, screen: str) -> str:
        placed = list(ticks(self.axis, self.faults, self.pool.position, _LETTERS_ACROSS[screen]))
        lanes = 1 + max(tick.lane for tick in placed)
        parts = []
        for tick in placed:
            top = _TICK_PIXELS * (lanes - 1 - tick.lane)
            side, at = ("right", 1 - tick.start) if tick.runs_left else ("left", tick.start)
            parts.append(f'<i style="left:{100 * tick.place:.2f}%;top:{top}px"></i>')
            parts.append(f'<span style="{side}:{100 * at:.2f}%;top:{top}px">{tick.label}</span>')
        height = _TICK_PIXELS * lanes + 4
        return f'<div class="scale {screen}" style="height:{height}px">{"".join(parts)}</div>'

    def html(self) -> str:
        fault = list(self._fault())
        if self.others:
            self.keys[_key("block", "held")] = None
        boxes = [*self._ground(), *(self._holding(held, "block") for held in self.others), *fault]
        heights = (bottom - top for top, bottom in pairwise(self.tops))
        remark = f"{self.pool.unit.capitalize()} run across, and time runs down."
        if notation := block_notation(self.pool):
            remark += f" {notation}"
        if not self.axis.is_to_scale:
            remark += " Not to scale: small blocks are widened."
        if self.left_out:
            remark += f" Left out: {plural(self.left_out, 'more block')}."
        return (
            f'<div class="timeline">{"".join(map(self._scale, _LETTERS_ACROSS))}'
            f'<div class="plot">{"".join(map(self._moment, self.rows, heights))}'
            f'<div class="field">{"".join(boxes)}</div></div></div>'
            f'<ul class="legend">{"".join(self.keys)}</ul><small>{remark}</small>'
        )


def chapters(trace: Trace, first: int) -> Iterator[tuple[int, str]]:
    """The pictures from step `first` on, each with the number of the last step that it shows."""
    history, last = History(trace), len(trace.steps)
    since = {held.since for held in history.blamed}
    steps = {n: step for n, step in enumerate(trace.steps, 1) if n >= first or n in since}
    for end in reversed(range(last, max(first, min(last, 1)) - 1, -_STEPS_IN_CHAPTER)):
        numbers = range(max(end - _STEPS_IN_CHAPTER + 1, first, min(last, 1)), end + 1)
        yield end, _Chapter(history, steps, numbers, end == last).html()
