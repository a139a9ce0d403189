"""Reads the steps of a log. A step is an operation with its answer and the moves that follow it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from ovsf_checks.logs import suspicions
from ovsf_checks.logs.answers import Asked
from ovsf_checks.logs.mentions import Mention, Mentions
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.rewrites.addresses import FORMER_ID
from ovsf_checks.logs.schema import Record
from ovsf_checks.logs.spelling import folded, is_filled
from ovsf_checks.logs.values import Placement, Unserved
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Event, Id, Release, Request, Reset, Restart, Step

EVERY_TREE = object()
"""The tree of a reset that names none."""


class Renewal(Request):
    """A live request keeps its block."""

    kind = "renewal"


@dataclass(slots=True)
class Logged:
    """One step, as the log tells it."""

    line: int
    tree: Id
    operation: Event
    granted: bool = True
    places: list[Placement] = field(default_factory=list)
    """In the order of the log, so an id may be there twice."""
    fault: str | None = None
    free: int | None = None
    is_whole: bool = False
    """Whether its own row lists the moves."""
    mention: Mention | None = None
    """The size and the block that a release or a renewal names."""
    position: int = 0
    """Its place in the order that counts, which need not be that of the lines."""

    def step(self, places: list[Placement] | None = None) -> Step:
        """The step with the last place of each id."""
        placed, blocks = {}, {}
        for id, node, block in self.places if places is None else places:
            placed[id] = node
            if block:
                blocks[id] = block
            elif blocks:
                blocks.pop(id, None)
        return Step(
            self.operation, self.granted, placed, (), 0, (), self.fault, blocks or None, self.free
        )


class Trees(Protocol):
    """What the judge of the steps so far knows of an id."""

    def level_of(self, tree: Id, id: Id) -> int | None:
        """The level that it asked for, if it is live."""

    def has_released(self, tree: Id, id: Id) -> bool: ...


class LogSteps:
    """Gives a step once the next row of its tree shows that no more moves belong to it."""

    def __init__(self, file: TraceFile, trees: Trees) -> None:
        records, role = file.records, file.records.schema.block_role
        if records.table and role not in records.schema.used:
            problem = f"there is no column {role}, so this is a trace and not a log"
            advice = file.answers.how_to_name_blocks()
            raise file.error(records.line, f"{problem}. {advice}", records.fixes_by_column(role))
        suspicions.check_columns(records, file.pool)
        self._file, self._values, self._answers = file, file.values, file.answers
        self._role, self._trees, self._mentions = role, trees, Mentions(records, file.values)
        self.pending: dict[Id, Logged] = {}
        """By tree and in order, the steps to which moves may yet be added."""

    def __iter__(self) -> Iterator[Logged]:
        pending, values, has_trees = self.pending, self._values, self._file.reading.by is not None
        tree, asked = None, partial(self._level, None)
        try:
            for position, (line, kind, record) in enumerate(self._file.entries):
                if has_trees:
                    tree = self._tree(line, kind, record)
                    asked = partial(self._level, tree)
                if kind != "move":
                    if tree in pending:
                        yield pending.pop(tree)
                    elif tree is EVERY_TREE:
                        yield from self._all_pending()
                if "height" in record:
                    values.check_height(line, record)
                if kind == "move":
                    logged = self._add_moves(line, record, tree, asked)
                else:
                    logged = Logged(line, tree, _RESET, position=position)
                    if kind == "realloc" and (release := self._given_up(logged, record, asked)):
                        yield release
                    if not self._fill(logged, kind, record, asked):
                        continue
                if "free" in record and (free := values.number(line, record, "free")) is not None:
                    logged.free = free
                if kind == "reset":
                    yield logged
        except UsageError:
            yield from self._sure_steps()
            raise
        yield from self._all_pending()

    def has_pending_before(self, logged: Logged) -> bool:
        return any(other.position < logged.position for other in self.pending.values())

    def _all_pending(self) -> Iterator[Logged]:
        while self.pending:
            yield self.pending.pop(next(iter(self.pending)))

    def _tree(self, line: int, kind: str | None, record: Record) -> Id:
        if kind == "reset" and not is_filled(record.get("by")):
            return EVERY_TREE
        return self._values.tree(line, record)

    def _level(self, tree: Id, id: Id) -> int | None:
        logged = self.pending.get(tree)
        if logged and logged.operation.id == id and logged.operation.level is not None:
            return logged.operation.level
        return self._trees.level_of(tree, id)

    def _sure_steps(self) -> list[Logged]:
        """The pending steps that a bad row cannot have robbed of a move, and so seem faulty."""
        ended: list[Id] = []
        if unreadable := self._file.records.unreadable:
            with suppress(UsageError):
                ended = self._ended_by(*unreadable)
        return [step for tree, step in self.pending.items() if step.is_whole or tree in ended]

    def _ended_by(self, line: int, kind: str | None, record: Record) -> list[Id]:
        """The trees whose steps a bad row ends, as it is plainly no move."""
        file, word = self._file, folded(record.get("op", ""))
        is_last = file.input.unended == line
        if kind == "move" or not word:
            return []
        if file.reading.by and is_last and not record.keys() >= file.records.schema.used.keys():
            return []
        tree = self._tree(line, kind, record) if file.reading.by else None
        if kind is None:
            kinds = file.reading.kinds.items()
            begins = any(k == "move" and full.startswith(word) for full, k in kinds)
            id = self._values.id(line, record) if is_filled(record.get("id")) else None
            if begins or self._level(tree, id) is not None or (is_last and word[-1] > "\x7f"):
                return []
        return list(self.pending) if tree is EVERY_TREE else [tree]

    def _fill(self, logged: Logged, kind: str, record: Record, asked: Asked) -> bool:
        """Reads a row's operation and answer into a step, which is then pending. False for none."""
        line, values = logged.line, self._values
        if "no_reply" in record:
            logged.fault = str(record["no_reply"] or "").strip() or None
        logged.granted = is_answered = logged.fault is None
        logged.is_whole = "placed" in record or not is_answered
        if kind == "reset":
            return True
        if kind == "realloc" and values.amount(line, record) == 0:
            return False
        if kind == "renew":
            level = asked(id := values.id(line, record))
            if level is None and self._file.reading.partial:  # it was granted before the log began
                if not values.is_block(record.get(self._role)):
                    self._file.skipped["renewals of unknown blocks"] += 1
                    return False
                kind = "request"
            else:
                logged.operation = Renewal(id, level or 0)
        if kind == "release":
            logged.operation = self._file.release(line, record)
        elif kind == "restart":
            logged.operation = Restart()
        elif kind != "renew":
            self._request(logged, kind, record, asked)
            return True
        self.pending[logged.tree] = logged
        if is_answered:
            logged.granted = self._answers.ok(line, record, is_request=False) is not False
            if record.get("placed"):
                logged.places = self._answers.listed(line, record, asked)
        if kind != "restart":
            logged.mention = self._mentions.of(line, record)
        return True

    def _request(self, logged: Logged, kind: str, record: Record, asked: Asked) -> None:
        line, values = logged.line, self._values
        id = values.id(line, record)
        if kind == "realloc":
            record = self._with_new_block(record)
            id = id if asked(id) is None else f"{id} (realloc)"  # a refusal leaves it its block
        logged.operation = request = values.request(line, record, id)
        if kind == "claim":
            logged.operation = self._file.claim(line, record, request) or request
            if "placed" in record:
                record = {role: value for role, value in record.items() if role != self._role}
        self.pending[logged.tree] = logged
        try:
            if logged.fault is None:
                answer = self._answers.to_request(line, record, id, request.level, asked)
                logged.granted, logged.places = answer
            if type(request) is Unserved and logged.granted:
                raise values.unserved(line)
        except UsageError:
            del self.pending[logged.tree]
            raise
        if kind == "claim" and logged.operation is request and not logged.granted:
            logged.operation = Unserved(id, 0)  # there is no such node, so it is rightly refused

    def _with_new_block(self, record: Record) -> Record:
        """A realloc with a column for its new block has its old one in the usual column."""
        if not is_filled(record.get("new")) and ("new" not in record or "old" in record):
            return record
        return {"old": record.get(self._role)} | record | {self._role: record["new"]}

    def _given_up(self, logged: Logged, record: Record, asked: Asked) -> Logged | None:
        """The release that a realloc begins with, unless it is refused or has no block yet."""
        line, values, record = logged.line, self._values, self._with_new_block(record)
        is_granted = values.is_block(record.get(self._role)) or record.get("placed")
        is_granted = is_granted and self._answers.ok(line, record, is_request=True) is not False
        if not (is_granted or values.amount(line, record) == 0):
            return None
        if FORMER_ID in record:
            id = record[FORMER_ID]
            if id is None or (id == 0 and asked(id) is None):
                return None
        else:
            id = values.id(line, record)
            if asked(id) is None and not self._trees.has_released(logged.tree, id):
                return None
        mention = self._mentions.of(line, record, "old")
        return Logged(line, logged.tree, Release(id), mention=mention, position=logged.position)

    def _add_moves(self, line: int, record: Record, tree: Id, asked: Asked) -> Logged:
        file = self._file
        if (logged := self.pending.get(tree)) is None:
            raise file.error(line, "a move must follow a request or a release")
        if record.get("placed"):
            logged.places += self._answers.listed(line, record, asked)
            return logged
        id = self._values.id(line, record)
        suspicions.check_move(file.records, line, record)
        if self._answers.ok(line, record, is_request=False) is False:
            raise file.error(line, "a move is refused; leave out those that did not happen")
        if not (place := self._values.place(line, record, id, asked(id), is_request=False)):
            raise file.error(line, f"a move needs its new {self._role}")
        logged.places.append(place)
        return logged


_RESET = Reset()
