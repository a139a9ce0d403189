"""Reads the steps of a log. A step is a request or a release with the moves that follow it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from ovsf_checks.logs import doubts
from ovsf_checks.logs.answers import Answers, Place
from ovsf_checks.logs.cells import cell_to_id
from ovsf_checks.logs.columns import Record
from ovsf_checks.logs.events import Unserved
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.spelling import NOTHING, folded
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Event, Id, Node, Reset, Step

EVERY_TREE = object()
"""The tree of a reset that names none."""


@dataclass(slots=True)
class Logged:
    line: int
    tree: Id
    operation: Event
    granted: bool = True
    places: list[Place] = field(default_factory=list)
    """In the order of the log, so an id may be there twice."""
    fault: str | None = None
    free: int | None = None
    is_whole: bool = False
    """Whether its own row lists the moves."""
    released: Node | None = None
    """The block that the row of a release names."""

    def step(self, places: list[Place] | None = None) -> Step:
        """With the last place of each id."""
        places = self.places if places is None else places
        placed = {id: node for id, node, _ in places}
        blocks = {id: block for id, node, block in places if block and placed[id] == node}
        return Step(
            self.operation, self.granted, placed, (), 0, (), self.fault, blocks or None, self.free
        )


class Log:
    def __init__(self, file: TraceFile, asked: Callable[[Id, Id], int | None]) -> None:
        """`asked` gives the level of a live request, from its tree and its id."""
        self._file, self._asked, self._answers = file, asked, Answers(file)
        self.pending: dict[Id, Logged] = {}
        """By tree and in order, the steps to which moves may yet be added."""

    def __iter__(self) -> Iterator[Logged]:
        try:
            for line, record in self._file.records:
                yield from self._ended_by(line, record)
                yield from self._read(line, record)
        except UsageError:  # the others may have lost a move, and so seem faulty
            yield from [logged for logged in self.pending.values() if logged.is_whole]
            raise
        while self.pending:
            yield self.pending.pop(next(iter(self.pending)))

    def _tree(self, line: int, record: Record, kind: str | None) -> Id:
        if kind == "reset" and folded(record.get("by")) in NOTHING and self._file.reading.by:
            return EVERY_TREE
        return self._file.tree_of(line, record)

    def _ended_by(self, line: int, record: Record) -> list[Logged]:
        """A row that is no move ends a step, even if it is bad in some other way."""
        file, kinds = self._file, self._file.reading.kinds
        kind = kinds.get(word := folded(record.get("op", "")))
        if kind in ("move", "skip") or not (self.pending and word):
            return []
        if kind is None and file.is_chatter(record):
            return []
        if file.reading.by and file.last_row and len(record) < len(file.columns.used):
            return []
        tree = self._tree(line, record, kind)
        if kind is None:
            id = cell_to_id(record.get("id", "")) if file.table else record.get("id")
            begins = any(k == "move" and full.startswith(word) for full, k in kinds.items())
            is_known = isinstance(id, int | str) and self._level(tree, id) is not None
            if begins or is_known or (file.last_row and word[-1] > "\x7f"):
                return []
        trees = list(self.pending) if tree is EVERY_TREE else [tree] * (tree in self.pending)
        return [self.pending.pop(tree) for tree in trees]

    def _level(self, tree: Id, id: Id) -> int | None:
        logged = self.pending.get(tree)
        if logged and logged.operation.id == id and logged.operation.level is not None:
            return logged.operation.level
        return self._asked(tree, id)

    def _read(self, line: int, record: Record) -> list[Logged]:
        file, answers = self._file, self._answers
        if (kind := file.kind(line, record)) == "skip":
            return []
        tree = self._tree(line, record, kind)
        fault = str(record.get("no_reply") or "").strip() or None
        if kind == "reset":
            return [Logged(line, tree, Reset(), fault is None, fault=fault)]
        asked = partial(self._level, tree)
        if kind == "move":
            if (logged := self.pending.get(tree)) is None:
                raise file.error(line, "a move must follow a request or a release")
            logged.places += self._moves(line, record, asked)
        else:
            operation = file.operation(line, record, kind)
            logged = self.pending[tree] = Logged(line, tree, operation, False, fault=fault)
            if fault is None:
                logged.granted, logged.places = answers.of(line, record, operation, asked)
            if kind == "release":
                logged.released = answers.released(line, record, operation.id, asked(operation.id))
            if logged.granted and isinstance(operation, Unserved):
                raise file.unserved(line)
            logged.is_whole = "placed" in record or fault is not None
        if "free" in record or logged.free is not None:
            free = file.number(line, record, "free")
            logged.free = logged.free if free is None else free
        return []

    def _moves(self, line: int, record: Record, asked: Callable[[Id], int | None]) -> list[Place]:
        if record.get("placed"):
            return list(self._answers.entries(line, record, asked))
        id = self._file.id(line, record)
        doubts.check_move(self._file, line, self._file.code_role)
        if self._answers.is_refused(line, record):
            raise self._file.error(line, "a move is refused; leave out those that did not happen")
        if place := self._answers.place(line, record, id, asked(id), is_request=False):
            return [place]
        raise self._file.error(line, f"a move needs its new {self._file.code_role}")
