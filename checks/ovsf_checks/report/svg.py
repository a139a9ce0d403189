"""A scene as SVG. Each kind of node has its own outline or pattern as well as its colour."""

from collections.abc import Iterator
from html import escape

from ovsf_checks.report.scene import NodeBox, NodeKind, Ruler, Scene, leaves
from ovsf_checks.report.words import brief, caption, level_name, node_name, own_terms
from ovsf_specs.spans import Span

_EVERY_LEAF_IN_SVG_TO_HEIGHT = 5
_MOST_SVG_COLUMNS = 120

# In pixels.
_ROW, _NODE, _LEFT, _RIGHT, _TOP = 44, 26, 128, 92, 22
_WIDTH, _WIDEST_COLUMN = 880, 64
"""The tree is as wide as the first or the second allows, unless its columns need more."""
_PHONE_WIDTH = 280
_LETTER = 7.5

DEFINITIONS = """<defs><style>
.ovsf text{font:12px system-ui,sans-serif;fill:#1b2430}
.ovsf .label{text-anchor:middle;pointer-events:none}
.ovsf .assigned{fill:#1f4e8c;stroke:#12305a}
.ovsf .partial{fill:url(#hatch);stroke:#12305a;stroke-width:1.5}
.ovsf .dead{fill:#c5cad2;stroke:#8b93a0}
.ovsf .free{fill:#fff;stroke:#2e7d4f;stroke-dasharray:4 3}
.ovsf .covered{fill:none;stroke:#dde1e7}
.ovsf .reserved{fill:#f3e6e0;stroke:#8a5a44;stroke-dasharray:1 2}
.ovsf .on-assigned{fill:#fff;font-weight:600}
.ovsf .on-partial{font-weight:700;stroke:#fff;stroke-width:4;paint-order:stroke}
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


def _moved(x: float, y: float, body: str) -> str:
    return f'<g transform="translate({x:.0f} {y:.0f})">{body}</g>'


def _least_width(leaves_in_column: int) -> int:
    return 24 if leaves_in_column == 1 else 18 + 8 * len(brief(leaves_in_column))


def _label_width(label: str) -> int:
    return round(_LETTER * len(label)) + 24


def _columns_for_phone(scene: Scene) -> dict[Span, int]:
    """The most columns that fit a phone, but never so few that a node at fault is left out."""
    chosen = scene.columns(0, _MOST_SVG_COLUMNS, _least_width, _label_width)
    for most in range(len(chosen) - 1, 0, -1):
        if sum(chosen.values()) <= _PHONE_WIDTH:
            break
        fewer = scene.columns(0, most, _least_width, _label_width)
        ruler = Ruler(fewer)
        if any(
            stop <= ruler.first or ruler.end <= start for start, stop in map(leaves, scene.marked)
        ):
            break
        chosen = fewer
    return chosen


def _widened(least: dict[Span, int], width: int) -> dict[Span, int]:
    """Share out what is left of the width, with more for a column of many leaves."""
    weights = {(a, b): min((b - a).bit_length(), 8) for a, b in least}
    left_over = max(0, min(width, _WIDEST_COLUMN * len(least)) - sum(least.values()))
    share = left_over / sum(weights.values())
    return {span: pixels + int(share * weights[span]) for span, pixels in least.items()}


class _Picture:
    def __init__(self, scene: Scene, for_phone: bool = False) -> None:
        self.scene, self.for_phone = scene, for_phone
        if for_phone:
            columns = _widened(_columns_for_phone(scene), _PHONE_WIDTH)
        else:
            least = scene.columns(
                _EVERY_LEAF_IN_SVG_TO_HEIGHT, _MOST_SVG_COLUMNS, _least_width, _label_width
            )
            columns = _widened(least, _WIDTH)
        self.ruler, self.boxes = Ruler(columns), list(scene.boxes(columns))
        self.remark = scene.remark(self.ruler)
        self.y = {level: _TOP + _ROW * at for at, row in enumerate(scene.rows) for level in row}
        self.width = self.ruler.length + (_RIGHT if scene.tanks and not for_phone else 12)
        self.height = _TOP + _ROW * len(scene.rows)

    def place(self, level: int, index: int, nodes: int = 1) -> tuple[float, float, float, float]:
        left, right = self.ruler.span((level, index), nodes)
        return left + 5.5, self.y[level], max(0, right - left - 3), _NODE

    def middle(self, level: int, index: int) -> tuple[float, float]:
        x, y, w, _ = self.place(level, index)
        return x + w / 2, y

    def node(self, box: NodeBox) -> str:
        scene = self.scene
        x, y, w, h = self.place(*box.node, box.nodes)
        label, tip = "", ""
        if box.nodes > 1:
            label = "" if box.kind is NodeKind.COVERED else f"\u00d7{brief(box.nodes)}"
            name = node_name(scene.height, box.node, scene.pool)
            tip = f"{box.nodes} nodes from {name}: {scene.word_for(box.kind)}"
        elif box.wanted is not None:
            label, room = box.label, max(2, int(w / _LETTER))
            asked = level_name(scene.height, box.wanted, scene.pool)
            tip = f"{node_name(scene.height, box.node, scene.pool)}: {label}, asked for {asked}"
            label = label if len(label) <= room else label[: room - 1] + "\u2026"
        text = _text(x + w / 2, y + 17, label, f"label on-{box.kind}") if label else ""
        return _rect(box.kind, x, y, w, h, tip) + text

    def arrow(self, source: tuple[int, int] | None, target: tuple[int, int] | None) -> str:
        if target is None:
            x, y = self.middle(*source or (0, 0))
            return _cross(x, y + _NODE + 2)
        x2, y2 = self.middle(*target)
        if source is None:
            return f'<path class="move" d="M{x2:.0f} {y2 - 18}v18"/>'
        x1, y1 = self.middle(*source)
        x1 += min(18, self.place(*source)[2] / 3) * (1 if x2 > x1 else -1)  # clear of an arrowhead
        bend = f"{(x1 + x2) / 2:.0f} {min(y1, y2) - 26 if abs(y1 - y2) < _ROW * 2 else y2 - 30}"
        return (
            f'<path class="move" d="M{x1:.0f} {y1}Q{bend} {x2:.0f} {y2}"/>'
            f'<circle class="from" cx="{x1:.0f}" cy="{y1}" r="4"/>'
        )

    def _row_names(self) -> list[str]:
        scene, names = self.scene, []
        for row in scene.rows:
            if len(row) > 1:
                names.append(f"\u22ee {len(row)} levels")
            elif self.for_phone and not own_terms(scene.pool):
                names.append(f"level {row[0]}")
            else:
                names.append(level_name(scene.height, row[0], scene.pool))
        return names

    def axis(self) -> str:
        rows = zip(self.scene.rows, self._row_names(), strict=True)
        return "".join(_text(2, self.y[row[0]] + 17, name) for row, name in rows)

    def axis_width(self) -> int:
        return round(6.8 * max(map(len, self._row_names()))) + 6

    def body(self) -> str:
        scene, parts = self.scene, []
        for tank in scene.tanks:
            top = self.y[tank.top] - 6
            tall = self.y[tank.bottom] + _NODE + 6 - top
            parts.append(_rect("tank", 1, top, self.width - 2, tall))
            if not self.for_phone:
                parts.append(_text(self.ruler.length + 12, top + tall / 2 + 4, f"tank {tank}"))
        parts += map(self.node, self.boxes)
        for node in sorted(scene.marked):
            x, y, w, h = self.place(*node)
            parts += [_rect("fault", x - 1, y - 1, w + 2, h + 2), _badge(x + w - 2, y + h)]
        return "".join([*parts, *(self.arrow(*move) for move in scene.moves)])

    def legend_entries(self) -> Iterator[tuple[str, str]]:
        """The entries of the legend that this picture needs: a sign 30 wide, and its meaning."""
        scene, kinds = self.scene, {box.kind for box in self.boxes}
        for kind in NodeKind:
            if kind in kinds:
                yield _rect(kind, 2, 2, 26, 16), scene.word_for(kind)
        if scene.tanks:
            yield _rect("tank", 2, 2, 26, 16), "tank"
        if any(target for _, target in scene.moves):
            has_moved = any(source and target for source, target in scene.moves)
            yield '<path class="move" d="M1 10h27"/>', "placed or moved" if has_moved else "placed"
        if any(target is None for _, target in scene.moves):
            yield _cross(18, 10), "released"
        if scene.marked:
            yield _badge(18, 10), "at fault"
        if any(box.nodes > 1 and box.kind is not NodeKind.COVERED for box in self.boxes):
            yield _text(10, 14, "\u00d78"), "eight alike"

    def legend(self) -> str:
        """The legend for a page, where it wraps."""
        items = (
            f"<li>{_element(30, 20, 'sign', sign)}{word}</li>"
            for sign, word in self.legend_entries()
        )
        return f'<ul class="legend">{"".join(items)}</ul><small>{escape(self.remark)}</small>'


def _element(w: int, h: int, title: str, body: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="ovsf" role="img" width="{w}" '
        f'height="{h}" viewBox="0 0 {w} {h}" aria-label="{escape(title)}">{body}</svg>'
    )


def inline(scene: Scene) -> str:
    """The picture for a page that has `DEFINITIONS` once.

    The sizes stay in view as the tree scrolls. A fault is drawn a second time, to fit a phone.
    """
    full = _Picture(scene)
    axis = _element(full.axis_width(), full.height, "The sizes", full.axis())
    tree = _element(full.width, full.height, "The tree", full.body())
    wide = f'<div class="picture">{axis}<div class="tree">{tree}</div></div>{full.legend()}'
    if not scene.marked:
        return wide
    small = _Picture(scene, for_phone=True)
    body = small.axis() + _moved(small.axis_width(), 0, small.body())
    narrow = _element(small.axis_width() + small.width, small.height, "The tree", body)
    return f'<div class="wide">{wide}</div><div class="narrow">{narrow}{small.legend()}</div>'


def standalone(scene: Scene) -> str:
    picture = _Picture(scene)
    asked, done = caption(scene.number, scene.step, scene.height, scene.pool)
    parts = [
        f'{DEFINITIONS}<rect width="100%" height="100%" fill="#fff"/>',
        _text(8, 18, asked) + _text(8, 36, f"{done} {picture.remark}".strip()),
        _moved(6, 44, picture.axis()) + _moved(_LEFT, 44, picture.body()),
    ]
    x = 6.0
    for sign, word in picture.legend_entries():
        parts.append(_moved(x, picture.height + 44, sign + _text(34, 14, word)))
        x += 48 + 6.8 * len(word)
    width = max(round(x), _LEFT + picture.width)
    return _element(width, picture.height + 72, asked, "".join(parts)) + "\n"
