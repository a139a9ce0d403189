"""Draws the pictures of docs/patient.md, each by running one of PATIENT's rules on a small tree.

python docs/draw_patient.py docs
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ovsf_model import Node, Request, Slots, patient
from ovsf_model.library_tiling import LibraryTiling

HEIGHT = 4
LEAF = 38
"""The width of a leaf in the picture."""
MARGIN = 56

STYLE = (
    "text{font:13px sans-serif;fill:#222}.name{text-anchor:middle;font-weight:bold}"
    ".level{text-anchor:middle;font-size:10px;fill:#555}rect{stroke:#444;fill:#fff}"
    ".hole{stroke-dasharray:4 3}.tank{fill:#fdf1cf}.code{fill:#cfe2f7}.moved{fill:#f6b26b}"
    ".page{stroke:none}"
)


class Example(NamedTuple):
    slots: str
    """From the left: a slot's level, then its request's name and level unless it is a hole."""
    rule: Callable[[Slots], None]


EXAMPLES = {
    "take": Example("1a1 1b1 2 3c3", lambda s: patient.take(s, "r", 2)),
    "split": Example("0a0 0b0 1c1 2d2 3g0", lambda s: patient.split(s, "r", 1)),
    "settle": Example("1a1 1 2b2 3g1", lambda s: patient.settle(s, 1)),
    "merge": Example("1 1a1 1 1b1 1c1 1d1 2e2", lambda s: patient.merge(s, 1)),
    "shorten": Example("0a0 0b0 1c1 2 3g0", lambda s: patient.shorten(s, 2)),
}
"""The new request, r, is of level 1."""


def tiling_of(slots: str) -> LibraryTiling:
    tiling, counts, leaf = LibraryTiling(HEIGHT), [0] * (HEIGHT + 1), 0
    nodes: dict[Request, Node] = {}
    for slot in slots.split():
        level = int(slot[0])
        if slot[1:]:
            tiling.wanted[slot[1]], nodes[slot[1]] = int(slot[2]), (level, leaf >> level)
        counts[level] += 1
        leaf += 1 << level
    tiling.wanted["r"] = 1
    tiling.lay_out(counts, nodes)
    return tiling


def row(tiling: LibraryTiling, title: str, top: int) -> Iterator[str]:
    """The slots side by side, each over its level. A guest fills the left part of its tank."""

    def box(kind: str, left: int, level: int) -> str:
        return f'<rect class="{kind}" x="{left}" y="{top}" width="{LEAF << level}" height="28"/>'

    def text(kind: str, left: int, level: int, down: int, words: object) -> str:
        middle = left + (LEAF << level) // 2
        return f'<text class="{kind}" x="{middle}" y="{top + down}">{words}</text>'

    yield f'<text x="4" y="{top + 19}">{title}</text>'
    for level, count in enumerate(tiling.slots()):
        for index in range(tiling.first[level], tiling.first[level] + count):
            left, request = MARGIN + (LEAF * index << level), tiling.holder.get((level, index))
            if request is None:
                yield box("hole", left, level) + text("level", left, level, 41, f"hole of {level}")
                continue
            wanted = tiling.wanted[request]
            if wanted < level:
                yield box("tank", left, level)
            yield box("moved" if request in tiling.origin else "code", left, wanted)
            yield text("name", left, wanted, 19, request)
            label = f"tank [{wanted}, {level}]" if wanted < level else level
            yield text("level", left, level, 41, label)


def picture(example: Example) -> str:
    tiling = tiling_of(example.slots)
    before = list(row(tiling, "before", 8))
    example.rule(tiling)
    size = f'width="{MARGIN + (LEAF << HEIGHT) + 8}" height="116"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size}><style>{STYLE}</style>'
    page = f'<rect class="page" {size}/>'
    return "\n".join([head, page, *before, *row(tiling, "after", 66), "</svg>\n"])


if __name__ == "__main__":
    for name, example in EXAMPLES.items():
        Path(sys.argv[1], f"patient-{name}.svg").write_text(picture(example), encoding="utf-8")
