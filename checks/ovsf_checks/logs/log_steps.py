"""Reads the steps of a log. A step is an operation with its answer and the moves that follow it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ovsf_checks.logs import suspicions
from ovsf_checks.logs.mentions import Mention, Mentions
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.records import BadRow
from ovsf_checks.logs.rewrites.addresses import FORMER_ID
from ovsf_checks.logs.schema import Record, second
from ovsf_checks.logs.spelling import folded, is_filled
from ovsf_checks.logs.values import Placement, Unserved
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Block, Event, Id, Node, Release, Request, Reset, Restart, Step

EVERY_TREE = object()
"""The tree of a reset that names none."""

_new = tuple.__new__
"""Makes a named tuple from all of its fields, at a third of the usual cost."""
_SECOND_OK = second("ok")
_NO_GRANT: tuple[int, Record] = 0, {}


class Renewal(Request):
    """An event of a log in which a live request asks to keep its block."""

    kind = "renewal"


@dataclass(slots=True)
class Logged:
    """One step, as the log tells it."""

    line: int
    position: int
    """Its place in the order that counts, which need not be that of the lines."""
    tree: Id
    operation: Event
    granted: bool = True
    places: Sequence[Placement] = ()
    """In the order of the log, so an id may be there twice."""
    fault: str | None = None
    free: int | None = None
    is_whole: bool = False
    """Whether its own row lists the moves."""
    mention: Mention | None = None
    """The size and the block that a release or a renewal names."""
    may_be_null: bool = False
    """Set for the release in a realloc that may have had no block, and so be a plain request."""

    def add(self, *places: Placement) -> None:
        if not isinstance(self.places, list):
            self.places = list(self.places)
        self.places.extend(places)

    def step(self, places: Sequence[Placement]) -> Step:
        """The step that makes these placements, with the last one of each id."""
        placed: dict[Id, Node] = {}
        blocks: dict[Id, Block] = {}
        for id, node, block in places:
            placed[id] = node
            if block:
                blocks[id] = block
            elif blocks:
                blocks.pop(id, None)
        event, granted, fault, free = self.operation, self.granted, self.fault, self.free
        return _new(
            Step, (event, granted, placed, (), 0, (), fault, blocks or None, free, (), None)
        )


class LogSteps:
    """Gives a step once the next row of its tree shows that no more moves belong to it."""

    def __init__(self, file: TraceFile) -> None:
        records, role = file.records, file.records.schema.block_role
        if records.table and role not in records.schema.used:
            problem = f"there is no column {role}, so this is a trace and not a log"
            advice = file.answers.how_to_name_blocks()
            raise file.error(records.line, f"{problem}. {advice}", records.fixes_by_column(role))
        suspicions.check_columns(records, file.pool)
        self._file, self._values, self._answers = file, file.values, file.answers
        self._role, self._mentions = role, Mentions(records, file.values)
        self.pending: dict[Id, Logged] = {}
        """By tree and in order, the steps to which moves may yet be added."""
        self._tree: Id = None
        """That of the row that is being read."""
        self._grants: dict[Id, tuple[int, Record]] = {}
        """For each live request of that tree, the level that it asked for, and its row."""
        self._grants_by_tree: dict[Id, dict[Id, tuple[int, Record]]] = {self._tree: self._grants}
        self._readers: dict[str, Callable[[int, int, Record], Logged | None]] = {
            "request": self._request,
            "release": self._release,
            "move": self._move,
            "reset": self._reset,
            "renew": self._renewal,
            "realloc": self._realloc,
            "claim": self._claim,
            "restart": self._restart,
            "answer": self._stray_answer,
            "together": self._batch,
        }
        """For each kind of row, what reads it from its line, its position and its record."""

    def __iter__(self) -> Iterator[Logged]:
        pending, values, has_trees = self.pending, self._values, self._file.reading.by is not None
        tree = None
        try:
            for position, (line, kind, record) in enumerate(self._file.entries):
                if has_trees:
                    tree = self._enter_tree(line, kind, record)
                if kind != "move":
                    if tree in pending:
                        yield pending.pop(tree)
                    elif tree is EVERY_TREE:
                        yield from self._all_pending()
                if "height" in record:
                    values.check_height(line, record)
                if kind == "realloc" and (release := self._given_up(line, position, record)):
                    yield release
                if not (logged := self._readers[kind](line, position, record)):
                    continue
                if "free" in record and (free := values.number(line, record, "free")) is not None:
                    logged.free = free
                if kind == "reset":
                    yield logged
                else:
                    pending[tree] = logged
        except UsageError as error:
            yield from self._sure_steps(error)
            raise
        yield from self._all_pending()

    def has_pending_before(self, logged: Logged) -> bool:
        return any(other.position < logged.position for other in self.pending.values())

    def _all_pending(self) -> Iterator[Logged]:
        while self.pending:
            yield self.pending.pop(next(iter(self.pending)))

    def _enter_tree(self, line: int, kind: str | None, record: Record) -> Id:
        """Make the tree of a row the current one."""
        is_of_all = kind == "reset" and not is_filled(record.get("by"))
        self._tree = EVERY_TREE if is_of_all else self._values.tree(line, record)
        self._grants = self._grants_by_tree.setdefault(self._tree, {})
        return self._tree

    def _asked(self, id: Id) -> int | None:
        """The level that a live request of the current tree asked for."""
        return self._grants[id][0] if id in self._grants else None

    def _listed(self, line: int, record: Record) -> Sequence[Placement]:
        return self._met([*self._answers.listed(line, record, self._asked).values()])

    def _met(self, places: Sequence[Placement]) -> Sequence[Placement]:
        """In a partial log, an unknown request that moves is live, and of its node's level."""
        if self._file.reading.partial:
            for id, (level, _), _ in places:
                self._grants.setdefault(id, (level, {}))
        return places

    def _sure_steps(self, error: UsageError) -> list[Logged]:
        """The pending steps that a bad row cannot have robbed of a move, and so seem faulty."""
        ended: list[Id] = []
        if isinstance(error, BadRow):
            with suppress(UsageError):
                ended = self._ended_by(error.line, error.kind, error.record)
        return [step for tree, step in self.pending.items() if step.is_whole or tree in ended]

    def _ended_by(self, line: int, kind: str | None, record: Record) -> list[Id]:
        """The trees whose steps a bad row ends, as it is plainly no move."""
        file, word = self._file, folded(record.get("op", ""))
        is_last = file.input.unended == line
        if kind == "move" or not word:
            return []
        if file.reading.by and is_last and not record.keys() >= file.records.schema.used.keys():
            return []
        tree = self._enter_tree(line, kind, record) if file.reading.by else None
        if kind is None:
            kinds = file.reading.kinds.items()
            begins = any(k == "move" and full.startswith(word) for full, k in kinds)
            id = self._values.id(line, record) if is_filled(record.get("id")) else None
            if begins or self._asked(id) is not None or (is_last and word[-1] > "\x7f"):
                return []
        return list(self.pending) if tree is EVERY_TREE else [tree]

    def _lacks_reply(self, logged: Logged, record: Record) -> bool:
        """Whether the row says why there was no reply. That is then the step's fault."""
        if fault := str(record["no_reply"] or "").strip():
            logged.fault, logged.granted, logged.is_whole = fault, False, True
        return bool(fault)

    def _with_answer(self, logged: Logged, record: Record) -> Logged:
        """Complete the step of an operation that asks for no block."""
        if "no_reply" in record and self._lacks_reply(logged, record):
            return logged
        if "ok" in record or _SECOND_OK in record:
            logged.granted = self._answers.ok(logged.line, record, False) is not False
        if "placed" in record:
            logged.is_whole = True
            if record["placed"]:
                logged.places = self._listed(logged.line, record)
        return logged

    def _request(self, line: int, position: int, record: Record, id: Id = None) -> Logged:
        id = self._values.id(line, record) if id is None else id
        request = self._values.request(line, record, id)
        logged = Logged(line, position, self._tree, request)
        if "no_reply" in record and self._lacks_reply(logged, record):
            return logged
        logged.granted, logged.places = self._answers.to_request(line, record, request, self._asked)
        if logged.granted:
            if type(request) is Unserved:
                raise self._values.unserved(line)
            self._grants[id] = request.level, record
        if "placed" in record:
            logged.places, logged.is_whole = self._met(logged.places), True
        return logged

    def _release(self, line: int, position: int, record: Record) -> Logged:
        release = self._file.release(line, record)
        logged = Logged(line, position, self._tree, release)
        _, grant = self._grants.pop(release.id, _NO_GRANT)
        if mention := self._mentions.beyond(grant, line, record):
            logged.mention = mention
        return self._with_answer(logged, record)

    def _reset(self, line: int, position: int, record: Record) -> Logged:
        logged = Logged(line, position, self._tree, Reset())
        if not ("no_reply" in record and self._lacks_reply(logged, record)):
            is_of_all = self._tree is EVERY_TREE
            for grants in self._grants_by_tree.values() if is_of_all else [self._grants]:
                grants.clear()
        return logged

    def _restart(self, line: int, position: int, record: Record) -> Logged:
        return self._with_answer(Logged(line, position, self._tree, Restart()), record)

    def _stray_answer(self, line: int, position: int, record: Record) -> None:
        problem = "this row answers a request, but in the first rows no request waits for an answer"
        advice = f"If it is a request of its own, add --word request={folded(record['op'])}"
        raise self._file.error(line, f"{problem}. {advice}")

    def _batch(self, line: int, position: int, record: Record) -> None:
        problem = (
            "a log needs a row for each operation of a batch, in the order in which they count"
        )
        raise self._file.error(line, problem)

    def _renewal(self, line: int, position: int, record: Record) -> Logged | None:
        """In a partial log, an unknown id that is renewed has held its block from before."""
        level = self._asked(id := self._values.id(line, record))
        if level is None and self._file.reading.partial:
            if self._values.is_block(record.get(self._role)):
                return self._request(line, position, record)
            self._file.skipped["renewals of unknown blocks"] += 1
            return None
        logged = Logged(line, position, self._tree, Renewal(id, level or 0))
        logged.mention = self._mentions.of(line, record)
        return self._with_answer(logged, record)

    def _claim(self, line: int, position: int, record: Record) -> Logged:
        """A claim of what is no node is judged as a request if granted, and is rightly refused."""
        wish = self._values.request(line, record, self._values.id(line, record))
        claim = self._file.claim(line, record, wish)
        if "placed" in record:  # then the block's own cell has only what was asked for
            record = {role: value for role, value in record.items() if role != self._role}
        logged = self._request(line, position, record)
        logged.operation = claim or (logged.operation if logged.granted else Unserved(wish.id, 0))
        return logged

    def _with_new_block(self, record: Record) -> Record:
        """The record of a realloc, with its new block in the block's role and its old in `old`."""
        if not is_filled(record.get("new")) and ("new" not in record or "old" in record):
            return record
        return {"old": record.get(self._role)} | record | {self._role: record["new"]}

    def _given_up(self, line: int, position: int, record: Record) -> Logged | None:
        """The release that a realloc begins with, unless it is refused or has no block yet."""
        values, record = self._values, self._with_new_block(record)
        is_granted = values.is_block(record.get(self._role)) or record.get("placed")
        is_granted = is_granted and self._answers.ok(line, record, is_request=True) is not False
        if not (is_granted or values.amount(line, record) == 0):
            return None
        id = record[FORMER_ID] if FORMER_ID in record else values.id(line, record)
        if id is None:
            return None
        logged = Logged(line, position, self._tree, Release(id))
        is_live = self._grants.pop(id, None) is not None
        logged.may_be_null = not is_live and (FORMER_ID not in record or id == 0)
        logged.mention = self._mentions.of(line, record, "old")
        return logged

    def _realloc(self, line: int, position: int, record: Record) -> Logged | None:
        """The request that a realloc ends with. If that is refused, the id still has its block."""
        if self._values.amount(line, record) == 0:
            return None
        id = self._values.id(line, record)
        id = id if self._asked(id) is None else f"{id} (realloc)"
        return self._request(line, position, self._with_new_block(record), id)

    def _move(self, line: int, position: int, record: Record) -> Logged:
        """The pending step, with this row's moves added."""
        file = self._file
        if (logged := self.pending.get(self._tree)) is None:
            raise file.error(line, "a move must follow a request or a release")
        if record.get("placed"):
            logged.add(*self._listed(line, record))
            return logged
        id = self._values.id(line, record)
        suspicions.check_move(file.records, line, record)
        if self._answers.ok(line, record, is_request=False) is False:
            raise file.error(line, "a move is refused; leave out those that did not happen")
        if not (place := self._values.place(line, record, id, self._asked(id), is_request=False)):
            raise file.error(line, f"a move needs its new {self._role}")
        logged.add(*self._met([place]))
        return logged
