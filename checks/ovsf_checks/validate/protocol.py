"""The line protocol, from the harness's end."""

import json
from collections.abc import Mapping

from ovsf_specs import Asking, Block, Event, FaultKind, Id, Node, Pool, PoolError, Request, Step

_encode = json.JSONEncoder(check_circular=False).encode
_decode = json.JSONDecoder().decode

Entry = dict[str, object]


class BadReply(Exception):
    """What is wrong with a reply, and a hint."""

    kind = FaultKind.BAD_REPLY

    def __str__(self) -> str:
        return f"{self.args[0]}\nHint: {self.args[1]}"


class NoReply(BadReply):
    """The process ended without a reply."""

    kind = FaultKind.ENDED


class Wire:
    """Writes messages and reads replies in a pool's terms, for one run after another."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._plain = pool, pool.kind == "tree"
        self._entries: dict[Id, Entry] = {}
        """The last entry of each block since the reset, to be sent back with its release."""
        self._amounts = {level: self._amount(Request(0, level)) for level in range(pool.height + 1)}
        example = {"id": 1, **pool.entry((pool.levels[0], 0))}
        granted = _encode({"ok": True, "placed": [example]})
        self._expected = f'Expected {granted} or {{"ok": false}}.'

    def _amount(self, request: Asking) -> bytes:
        key = self._pool.size_key.encode()
        return b"" if self._plain else b', "%s": %d' % (key, self._pool.amount(request))

    def reset(self) -> bytes:
        self._entries.clear()
        pool = self._pool
        message = {"op": "reset", "height": pool.height, pool.reset_key: pool.argument}
        return _encode(message).encode() + b"\n"

    def message(self, operation: Event) -> bytes:
        id, level = operation
        name = b"%d" % id if type(id) is int else _encode(id).encode()
        if isinstance(operation, Request):
            more = None if operation.size else self._amounts.get(level)
            more = self._amount(operation) if more is None else more
            return b'{"op": "request", "id": %s, "level": %d%s}\n' % (name, level, more)
        if self._plain and not operation.stale:
            return b'{"op": "release", "id": %s}\n' % name
        message = {"op": "release", "id": id, **self._entries[id]}
        message["op"] = "release"
        if operation.stale:
            message["stale"] = True
        return _encode(message).encode() + b"\n"

    def after_reset(self, line: bytes) -> int | None:
        """The count of free space, if the reply gives one."""
        ok, entries, free = self._reply(line)
        if not ok or entries:
            raise BadReply("the reply is not a plain yes", 'Expected {"ok": true}.')
        return free

    def step(self, operation: Event, line: bytes, wanted: Mapping[Id, int]) -> Step:
        """`wanted` has the levels of the requests that were live before."""
        ok, entries, free = self._reply(line)
        placed: dict[Id, Node] = {}
        blocks: dict[Id, Block] | None = None
        for entry in entries:
            if type(entry) is not dict or "id" not in entry:
                raise BadReply('"placed" is not a list of entries with ids', self._expected)
            if type(id := entry["id"]) not in (int, str):
                raise BadReply('"placed" has an id of the wrong type', "Send each id as it came.")
            try:
                placed[id], block = self._pool.locate(entry, wanted.get(id, operation.level or 0))
            except PoolError as error:
                raise BadReply(f'in "placed", {error}', self._expected) from None
            self._entries[id] = entry
            if block:
                blocks = blocks or {}
                blocks[id] = block
        if len(placed) != len(entries):
            raise BadReply('"placed" lists a request twice', "List only each request's final node.")
        return Step(operation, ok, placed, (), 0, (), None, blocks, free)

    def _reply(self, line: bytes) -> tuple[bool, list[Entry], int | None]:
        try:
            reply = _decode(line.decode().removeprefix("\ufeff"))
        except (ValueError, RecursionError):
            hint = (
                "Standard output is for replies alone; print anything else to standard error. "
                "The adapters of `ovsf adapter` see to that."
            )
            raise BadReply("the reply is not JSON", hint) from None
        if type(reply) is not dict or type(reply.get("ok")) is not bool:
            raise BadReply('the reply has no "ok" that is true or false', self._expected)
        entries, free = reply.get("placed", []), None if self._plain else reply.get("free")
        if type(entries) is not list:
            raise BadReply('"placed" is not a list', self._expected)
        if free is not None and type(free) is not int:
            hint = f"Count {self._pool.unit}, as a whole number, or leave it out."
            raise BadReply('"free" has a value of the wrong type', hint)
        return reply["ok"], entries, free
