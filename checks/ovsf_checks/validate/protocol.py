"""The line protocol, from the harness's end: events become messages, and replies become steps."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import (
    Block,
    Claim,
    Code,
    Event,
    FaultKind,
    Id,
    Ledger,
    Node,
    Pool,
    PoolError,
    Release,
    Request,
    Restart,
    StaleRelease,
    Step,
    Together,
    members,
)

_encode = json.JSONEncoder(check_circular=False).encode
_decode = json.JSONDecoder().decode

JsonObject = dict[str, Any]


class BadReply(Exception):
    """A reply is late or not in the protocol's form. The arguments are the fault and a hint."""

    kind = FaultKind.BAD_REPLY

    def __str__(self) -> str:
        return f"{self.args[0]}\nHint: {self.args[1]}"


class NoReply(BadReply):
    """The process ended without a reply."""

    kind = FaultKind.ENDED


class Raised(BadReply):
    """A class raised an exception. The argument has that as its first line."""

    kind = FaultKind.RAISED

    def __str__(self) -> str:
        return str(self.args[0])


class Wire:
    """Writes messages and reads replies in a pool's terms, for one run after another."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._plain = pool, pool.kind == "tree"
        self.reset_message = _encode({"op": "reset"} | pool.reset_terms()).encode() + b"\n"
        self._entries: dict[Id, JsonObject] = {}
        """The last entry of each block in this run, to be sent back with its release."""
        self._entries_by_part: dict[Id, list[JsonObject]] = {}
        """The entries in each reply of the last batch."""
        self._amounts: dict[int, bytes] = {}
        """For each level, what a request for a whole node of it adds to its message."""
        example = {"id": 1, **pool.entry((pool.levels[0], 0))}
        granted = _encode({"ok": True, "placed": [example]})
        self._expected = f'Expected {granted} or {{"ok": false}}.'

    def forget(self) -> None:
        """Start a new run."""
        self._entries.clear()

    def message(self, event: Event) -> bytes:
        """The line for any event but a restart. The two commonest are written without `json`."""
        if isinstance(event, Request):
            id, level = _name(event.id), event.level
            amount = None if event.size else self._amounts.get(level)
            amount = self._amount(event) if amount is None else amount
            return b'{"op": "request", "id": %s, "level": %d%s}\n' % (id, level, amount)
        if self._plain and isinstance(event, Release):
            return b'{"op": "release", "id": %s}\n' % _name(event.id)
        if isinstance(event, Together):
            inner = b", ".join(self.message(member).rstrip() for member in event.events)
            return b'{"op": "together", "ops": [%s]}\n' % inner
        return _encode(self._record(event)).encode() + b"\n"

    def _amount(self, request: Request) -> bytes:
        key = self._pool.size_key.encode()
        amount = b"" if self._plain else b', "%s": %d' % (key, self._pool.amount(request))
        if not request.size:
            self._amounts[request.level] = amount
        return amount

    def _record(self, event: Event) -> JsonObject:
        pool = self._pool
        if isinstance(event, Claim):
            asked = {"op": "claim", "id": event.id, "level": event.level}
            return asked | pool.entry(event.node) | {pool.size_key: pool.amount(event)}
        record = {"op": "release", "id": event.id, **self._entries[event.id]}
        record["op"] = "release"
        if isinstance(event, StaleRelease):
            record["stale"] = True
        return record

    def restart_message(self, ledger: Ledger, history: Iterable[Step]) -> bytes:
        """Lists what is held. The steps of the run say how many bytes each request asked for."""
        sizes = {event.id: event.size for step in history for event in members(step.operation)}
        live = [self._live(id, code, sizes[id]) for id, code in ledger.held.items()]
        return _encode({"op": "restart", "live": live}).encode() + b"\n"

    def _live(self, id: Id, code: Code, size: int | None) -> JsonObject:
        """A live request's entry in the message of a restart.

        An entry has the size that was asked for, unless its block is a larger one.
        """
        pool, (level, index, wanted) = self._pool, code
        asked = pool.amount(Request(id, wanted, size))
        entry = {"id": id, "level": level, pool.size_key: asked} | pool.entry((level, index))
        return entry | ({pool.size_key: asked} if level == wanted else {"asked": asked})

    def after_reset(self, line: bytes) -> int | None:
        """The count of free space, if the reply gives one."""
        ok, entries, free = self._fields(_parsed(line))
        if not ok or entries:
            raise BadReply("the reply is not a plain yes", 'Expected {"ok": true}.')
        return free

    def step(self, event: Event, line: bytes, wanted: Mapping[Id, int]) -> Step:
        """Reads the reply to an event. `wanted` has the levels of the requests that were live."""
        if isinstance(event, Together):
            return self._batch(event, _parsed(line), wanted)
        step = self._step(event, _parsed(line), wanted)
        if not step.granted and isinstance(event, Restart):
            raise BadReply("the restart is refused", 'Expected {"ok": true}.')
        return step

    def _step(self, event: Event, reply: Any, wanted: Mapping[Id, int]) -> Step:
        ok, entries, free = self._fields(reply)
        placed: dict[Id, Node] = {}
        blocks: dict[Id, Block] | None = None
        for entry in entries:
            if type(entry) is not dict or "id" not in entry:
                raise BadReply('"placed" is not a list of entries with ids', self._expected)
            if type(id := entry["id"]) not in (int, str):
                raise BadReply('"placed" has an id of the wrong type', "Send each id as it came.")
            try:
                placed[id], block = self._pool.locate(entry, wanted.get(id, event.level or 0))
            except PoolError as error:
                raise BadReply(f'in "placed", {error}', self._expected) from None
            self._entries[id] = entry
            if block:
                blocks = blocks or {}
                blocks[id] = block
        if len(placed) != len(entries):
            raise BadReply('"placed" lists a request twice', "List only each request's final node.")
        return Step(event, ok, placed, (), 0, (), None, blocks, free)

    def _batch(self, batch: Together, reply: Any, wanted: Mapping[Id, int]) -> Step:
        """Read the reply to a batch.

        A count in a single reply is passed over, as other threads may have changed it.
        """
        ok, _, free = self._fields(reply)
        replies = reply.get("replies")
        if not ok or type(replies) is not list or len(replies) != len(batch.events):
            hint = 'Expected {"ok": true, "replies": [...]}, in the order of "ops".'
            raise BadReply('the reply has no "replies" with one for each operation', hint)
        new = {event.id: event.level for event in batch.events if event.level is not None}
        levels = {**wanted, **new}
        parts = []
        for event, own in zip(batch.events, replies, strict=True):
            parts.append(self._step(event, own, levels)._replace(free=None))
            self._entries_by_part[event.id] = own.get("placed", [])
        return Step.of_batch(parts, free)

    def settle(self, batch: Step) -> None:
        """Note the last entry of each block that a batch moved, once its order is known."""
        for part in batch.parts:
            for entry in self._entries_by_part.pop(part.operation.id):
                self._entries[entry["id"]] = entry

    def _fields(self, reply: Any) -> tuple[bool, list[JsonObject], int | None]:
        if type(reply) is not dict or type(reply.get("ok")) is not bool:
            raise _without_ok(reply, self._expected)
        entries, free = reply.get("placed", []), None if self._plain else reply.get("free")
        if type(entries) is not list:
            raise BadReply('"placed" is not a list', self._expected)
        if free is not None and type(free) is not int:
            hint = f"Count {self._pool.unit}, as a whole number, or leave it out."
            raise BadReply('"free" has a value of the wrong type', hint)
        return reply["ok"], entries, free


def _name(id: Id) -> bytes:
    return b"%d" % id if type(id) is int else _encode(id).encode()


def _parsed(line: bytes) -> Any:
    try:
        return _decode(line.decode().removeprefix("\ufeff"))
    except (ValueError, RecursionError):
        hint = (
            "Standard output is for replies alone; print anything else to standard error. "
            "The adapters of `ovsf adapter` see to that."
        )
        raise BadReply("the reply is not JSON", hint) from None


def _without_ok(reply: Any, expected: str) -> Exception:
    """The error for a reply that has no "ok".

    In place of a reply, the server of a class may tell of an exception or a missing method.
    """
    match reply:
        case {"raised": str(description)}:
            return Raised(description)
        case {"lacks": str(description)}:
            return UsageError(description)
    return BadReply('the reply has no "ok" that is true or false', expected)
