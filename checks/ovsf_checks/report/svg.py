"""A scene as SVG. Each kind of node has its own outline or pattern as well as its colour."""

from html import escape
from itertools import accumulate, pairwise

from ovsf_checks.report.scene import Cell, Scene
from ovsf_checks.report.words import answer, branches, node_name, printable, question
from ovsf_model.nodes import width

_ROW, _NODE, _LEFT, _RIGHT, _TOP = 44, 26, 118, 92, 22
_WIDTH = 880
"""Of the tree, unless its columns need more."""

DEFINITIONS = """<defs><style>
.ovsf text{font:12px system-ui,sans-serif;fill:#1b2430}
.ovsf .label{text-anchor:middle;pointer-events:none}
.ovsf .assigned{fill:#1f4e8c;stroke:#12305a}
.ovsf .partial{fill:url(#hatch);stroke:#12305a;stroke-width:1.5}
.ovsf .dead{fill:#c5cad2;stroke:#8b93a0}
.ovsf .free{fill:#fff;stroke:#2e7d4f;stroke-dasharray:4 3}
.ovsf .blocked{fill:none;stroke:#dde1e7}
.ovsf .on-assigned{fill:#fff;font-weight:600}
.ovsf .on-partial{font-weight:700;stroke:#fff;stroke-width:4;paint-order:stroke}
.ovsf .on-blocked{fill:#6b7482}
.ovsf .tank{fill:#fdf1cf;stroke:#b98a12}
.ovsf .move{fill:none;stroke:#c2410c;stroke-width:2.2;marker-end:url(#head)}
.ovsf .from{fill:#c2410c;stroke:#fff}
.ovsf .gone{fill:none;stroke:#c2410c;stroke-width:2.5}
.ovsf .fault{fill:none;stroke:#c00020;stroke-width:3}
.ovsf .badge{fill:#c00020}
</style><pattern id="hatch" width="7" height="7" patternUnits="userSpaceOnUse"
patternTransform="rotate(45)"><rect width="7" height="7" fill="#fff"/>
<rect width="3" height="7" fill="#6f9bd6"/></pattern>
<marker id="head" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="5" markerHeight="5"
orient="auto"><path d="M0 0L8 4L0 8z" fill="#c2410c"/></marker></defs>"""


def _rect(kind: str, x: float, y: float, w: float, h: float, tip: str = "") -> str:
    shape = f'<rect class="{kind}" x="{x:.0f}" y="{y:.0f}" width="{w:.0f}" height="{h:.0f}" rx="3"'
    return f"{shape}><title>{escape(tip)}</title></rect>" if tip else f"{shape}/>"


def _text(x: float, y: float, text: str, kind: str = "") -> str:
    return f'<text class="{kind}" x="{x:.0f}" y="{y:.0f}">{escape(text)}</text>'


def _cross(x: float, y: float) -> str:
    return f'<path class="gone" d="M{x - 5:.0f} {y - 5:.0f}l10 10m0 -10l-10 10"/>'


def _badge(x: float, y: float) -> str:
    circle = f'<circle class="badge" cx="{x:.0f}" cy="{y:.0f}" r="8"/>'
    return circle + _text(x, y + 4, "!", "label on-assigned")


def legend(y: int = 4) -> str:
    parts = []
    for at, kind in enumerate(("assigned", "partial", "dead", "free", "blocked", "tank")):
        parts += [_rect(kind, 8 + at * 100, y, 26, 16), _text(40 + at * 100, y + 12, kind)]
    parts += [f'<path class="move" d="M600 {y + 8}h28"/>', _text(634, y + 12, "placed or moved")]
    parts += [_cross(765, y + 8), _text(778, y + 12, "released")]
    parts += [_badge(865, y + 8), _text(880, y + 12, "at fault")]
    return "".join([*parts, _text(950, y + 12, "\u00d78: eight alike")])


class _Picture:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.cuts = scene.cuts(every_leaf_to=5)
        sizes = [b - a for a, b in pairwise(self.cuts)]
        least = [24 if size == 1 else 18 + 8 * len(str(size)) for size in sizes]
        weights = [size.bit_length() for size in sizes]
        spare = max(0, _WIDTH - sum(least)) / sum(weights)
        widths = (w + spare * weight for w, weight in zip(least, weights, strict=True))
        self.x = dict(zip(self.cuts, accumulate(widths, initial=float(_LEFT)), strict=True))
        self.right = self.x[self.cuts[-1]]
        self.width, self.height = round(self.right + _RIGHT), _TOP + _ROW * (scene.height + 1)

    def y(self, level: int) -> int:
        return _TOP + _ROW * (self.scene.height - level)

    def box(self, level: int, index: int, nodes: int = 1) -> tuple[float, float, float, float]:
        left, right = self.x[index << level], self.x[index + nodes << level]
        return left + 1.5, self.y(level), right - left - 3, _NODE

    def middle(self, level: int, index: int) -> tuple[float, float]:
        x, y, w, _ = self.box(level, index)
        return x + w / 2, y

    def cell(self, cell: Cell) -> str:
        x, y, w, h = self.box(*cell.node, cell.nodes)
        label = tip = ""
        if cell.nodes > 1:
            label = "" if cell.kind == "blocked" else f"\u00d7{cell.nodes}"
            tip = f"{cell.nodes} {cell.kind} nodes from {node_name(self.scene.height, cell.node)}"
        elif cell.holder is not None:
            label, room = printable(cell.holder), max(2, int(w / 7.5))
            tip = f"{node_name(self.scene.height, cell.node)}: {label}, of level {cell.wanted}"
            label = label if len(label) <= room else label[: room - 1] + "\u2026"
        text = _text(x + w / 2, y + 17, label, f"label on-{cell.kind}") if label else ""
        return _rect(cell.kind, x, y, w, h, tip) + text

    def arrow(self, source: tuple[int, int] | None, target: tuple[int, int] | None) -> str:
        if target is None:
            x, y = self.middle(*source or (0, 0))
            return _cross(x, y + _NODE + 2)
        x2, y2 = self.middle(*target)
        if source is None:
            return f'<path class="move" d="M{x2:.0f} {y2 - 18}v18"/>'
        x1, y1 = self.middle(*source)
        x1 += min(18, self.box(*source)[2] / 3) * (1 if x2 > x1 else -1)  # clear of an arrowhead
        bend = f"{(x1 + x2) / 2:.0f} {min(y1, y2) - 26 if abs(y1 - y2) < _ROW * 2 else y2 - 30}"
        return (
            f'<path class="move" d="M{x1:.0f} {y1}Q{bend} {x2:.0f} {y2}"/>'
            f'<circle class="from" cx="{x1:.0f}" cy="{y1}" r="4"/>'
        )

    def body(self) -> str:
        scene, parts = self.scene, []
        for tank in scene.tanks:
            top, tall = self.y(tank.top) - 6, _ROW * (tank.top - tank.bottom) + _NODE + 12
            parts.append(_rect("tank", 2, top, self.width - 4, tall))
            parts.append(_text(self.right + 8, top + tall / 2 + 4, f"tank {tank}"))
        for level in range(scene.height + 1):
            sf = width(scene.height, level)
            name = f"level {level}, SF {sf}" if sf < 10_000 else f"level {level}"
            parts.append(_text(8, self.y(level) + 17, name))
        parts += map(self.cell, scene.cells(self.cuts))
        for node in scene.marked:
            x, y, w, h = self.box(*node)
            parts += [_rect("fault", x - 1, y - 1, w + 2, h + 2), _badge(x + w - 2, y + h)]
        return "".join([*parts, *(self.arrow(*move) for move in scene.moves)])


def caption(scene: Scene) -> tuple[str, str]:
    """What was asked, and what was done."""
    if scene.step is None:
        return "Before the first step", ""
    cases = f" \u2014 {branches(scene.step, sources=True)}" if scene.step.cases else ""
    return f"Step {scene.number}: {question(scene.step)}{cases}", answer(scene.height, scene.step)


def element(w: int, h: int, title: str, body: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="ovsf" role="img" width="{w}" '
        f'height="{h}" viewBox="0 0 {w} {h}" aria-label="{escape(title)}">{body}</svg>'
    )


def inline(scene: Scene) -> str:
    """For a page that has `DEFINITIONS` once."""
    picture = _Picture(scene)
    return element(picture.width, picture.height, caption(scene)[0], picture.body())


def standalone(scene: Scene) -> str:
    picture = _Picture(scene)
    asked, done = caption(scene)
    body = (
        f'{DEFINITIONS}<rect width="100%" height="100%" fill="#fff"/>'
        f"{_text(8, 18, asked)}{_text(8, 36, done)}"
        f'<g transform="translate(0 44)">{picture.body()}</g>{legend(picture.height + 44)}'
    )
    return element(picture.width, picture.height + 72, asked, body) + "\n"
