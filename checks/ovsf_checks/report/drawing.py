"""A tree in plain characters."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, pairwise

from rich.cells import cell_len, set_cell_size

from ovsf_checks.report.scene import Cell, Scene
from ovsf_checks.report.words import printable
from ovsf_model.nodes import width

LEGEND = "[id=] assigned   [id~] partial   --- dead   . free   <id> at fault   x8: 8 alike"
_MOST_COLUMNS = 40
_FILL = {"assigned": "=", "partial": "~", "dead": "-", "free": " ", "blocked": " "}


def _text(cell: Cell, room: int, marked: bool) -> str:
    many = f"x{cell.nodes}" if cell.nodes > 1 else ""
    fill, inner = _FILL[cell.kind], room - 2
    if cell.holder is not None:
        label = many or printable(cell.holder)
        label = label if cell_len(label) <= inner else set_cell_size(label, inner - 1) + "*"
        body, ends = label + fill * (inner - cell_len(label)), "[]"
    else:
        body = (f".{many}" if cell.kind == "free" else "").center(inner, fill)
        ends = "- " if cell.kind == "dead" else "  "
    return body.join("<>" if marked else ends)


def drawing(scene: Scene) -> Iterator[str]:
    cuts = scene.cuts(every_leaf_to=4)
    widths = [4 if b - a == 1 else 4 + len(str(b - a)) for a, b in pairwise(cuts)]
    focus = scene.marked or [node for move in scene.moves for node in move if node] or [(0, 0)]
    middle = bisect_right(cuts, focus[0][1] << focus[0][0])
    low = max(0, min(middle - _MOST_COLUMNS // 2, len(widths) - _MOST_COLUMNS))
    high = min(len(widths), low + _MOST_COLUMNS)
    x = [0, *accumulate(w if low <= at < high else 0 for at, w in enumerate(widths))]
    rows = [""] * (scene.height + 1)
    for cell in scene.cells(cuts):
        if room := x[cell.columns[1]] - x[cell.columns[0]]:
            rows[cell.node[0]] += _text(cell, room, cell.node in scene.marked)
    digits = len(str(1 << scene.height))
    for level in reversed(range(scene.height + 1)):
        tank = "".join(f"  tank {t}" for t in scene.tanks if t.bottom <= level <= t.top)
        name = f"level {level:<2} SF {width(scene.height, level):<{digits}}"
        yield f"  {name} |{rows[level]}|{tank}"
    if high - low < len(widths):
        yield f"  (leaves {cuts[low]} to {cuts[high] - 1} only)"
