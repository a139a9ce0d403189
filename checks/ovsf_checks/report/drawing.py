"""Draws the tree of codes in plain characters, within a given width."""

from collections.abc import Iterator
from dataclasses import replace

from ovsf_checks.report.scene import NodeBox, NodeKind, Ruler, Scene, scenes
from ovsf_checks.report.words import brief, level_name
from ovsf_checks.run.results import Trace
from ovsf_checks.runtime.wrapping import columns_of, flowed, shortened, wrapped
from ovsf_specs.spans import Span

_EVERY_LEAF_IN_TEXT_TO_HEIGHT = 4
_MOST_TEXT_COLUMNS = 24
_FILLS = {
    NodeKind.ASSIGNED: "=",
    NodeKind.PARTIAL: "~",
    NodeKind.DEAD: "-",
    NodeKind.FREE: " ",
    NodeKind.COVERED: " ",
    NodeKind.RESERVED: "#",
}
_SIGNS = {
    NodeKind.ASSIGNED: "[id=]",
    NodeKind.PARTIAL: "[id~]",
    NodeKind.DEAD: "---",
    NodeKind.FREE: ".",
    NodeKind.RESERVED: "###",
}


def _box_text(box: NodeBox, room: int, marked: bool) -> str:
    many = f"x{brief(box.nodes)}" if box.nodes > 1 else ""
    fill, inner = _FILLS[box.kind], room - 2
    if box.wanted is not None:
        label = shortened(many or box.label, inner)
        body, ends = label + fill * (inner - columns_of(label)), "[]"
    else:
        label = f".{many}" if box.kind is NodeKind.FREE else ""
        body, ends = (label if len(label) <= inner else label[0]).center(inner, fill), fill + " "
    return body.join("<>" if marked else ends)


def _columns(scene: Scene, room: int) -> dict[Span, int]:
    """The most detailed columns that fit: every leaf, like leaves folded, or a part of the tree."""

    def least_width(leaves: int) -> int:
        return 4 if leaves == 1 else 4 + len(brief(leaves))

    def label_width(label: str) -> int:
        return min(columns_of(label) + 2, room // 2)

    columns = scene.columns(
        _EVERY_LEAF_IN_TEXT_TO_HEIGHT, _MOST_TEXT_COLUMNS, least_width, label_width
    )
    for most in range(_MOST_TEXT_COLUMNS, 0, -1):
        if sum(columns.values()) <= room:
            break
        columns = scene.columns(0, most, least_width, label_width)
    return columns


class _TextTree:
    def __init__(self, scene: Scene, width: int) -> None:
        self.scene, self.width = scene, width
        self.names = {level: level_name(scene.height, level, scene.pool) for level in scene.levels}
        self.margin = max(map(len, self.names.values()))
        beside = max(len(self._tanks_at(level)) for level in scene.levels)
        columns = _columns(scene, width - len("   ||") - self.margin - beside)
        self.ruler, self.boxes = Ruler(columns), list(scene.boxes(columns))

    def _tanks_at(self, level: int) -> str:
        return "".join(f" tank {t}" for t in self.scene.tanks if t.bottom <= level <= t.top)

    def lines(self) -> Iterator[str]:
        scene = self.scene
        texts = dict.fromkeys(scene.levels, "")
        for box in self.boxes:
            left, right = self.ruler.span(box.node, box.nodes)
            texts[box.node[0]] += _box_text(box, right - left, box.node in scene.marked)
        for row in scene.rows:
            level = row[0]
            if len(row) > 1:
                line = f"  {'':{self.margin}} : {len(row)} levels with nothing assigned"
            else:
                name = self.names[level].ljust(self.margin)
                line = f"  {name} |{texts[level]}|{self._tanks_at(level)}"
            yield shortened(line, self.width)
        if remark := scene.remark(self.ruler):
            yield from wrapped(f"  {remark}", self.width)

    def legend_entries(self) -> Iterator[str]:
        """The entries of the legend that this picture needs."""
        kinds = {box.kind for box in self.boxes}
        for kind, sign in _SIGNS.items():
            if kind in kinds:
                yield f"{sign} {self.scene.word_for(kind)}"
        if self.scene.marked:
            yield "<id> at fault"
        if any(box.nodes > 1 and box.kind is not NodeKind.COVERED for box in self.boxes):
            yield "x8: 8 alike"


def _worth_drawing(last_scenes: list[Scene]) -> list[Scene]:
    """Choose which of the last scenes to draw.

    A step with no answer leaves no tree, and one that moves nobody needs no tree before it.
    """
    end = last_scenes[-1]
    if end.step and end.step.fault is not None:
        return last_scenes[:-1]
    if not any(source for source, _ in end.moves):
        return [end]
    return last_scenes


def trees(trace: Trace, width: int, with_before: bool) -> Iterator[str]:
    """The tree at the end of the trace, and if asked for, one step earlier too."""
    if trace.end is not None and not with_before:
        trace = replace(trace, steps=[], start=trace.end)
    last = len(trace.steps)
    keys: dict[str, None] = {}
    for scene in _worth_drawing(list(scenes(trace, last - 1 if with_before else last))):
        tree = _TextTree(scene, width)
        yield "Before the last step:" if scene.number < last else "At the end:"
        yield from tree.lines()
        keys |= dict.fromkeys(tree.legend_entries())
    yield from flowed("", (f"  {key}" for key in keys), width, 2)
