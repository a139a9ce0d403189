"""The line protocol, from the end of a class in the Python form."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, TextIO

from ovsf_checks.runtime.errors import quoted
from ovsf_specs.pool_kinds import BytePool, CodePool, NetworkPool, TreePool


class Implementation(Protocol):
    """Ids, sizes and blocks are in the terms of the pool."""

    def request(self, id: Any, size: int, /) -> Mapping[Any, object] | None: ...

    def release(self, id: Any, /) -> Mapping[Any, object]: ...


Factory = Callable[[Any], Implementation]


class BadMessage(ValueError):
    """The server was sent something that is not the protocol's."""


_FORMS = {
    "tree": "(level, index)",
    "sf": "(sf, index)",
    "bytes": "offset",
    "network": '"10.8.0.16/28"',
}


def _whole(message: dict[str, object], name: str) -> int:
    value = message.get(name)
    if type(value) is not int:
        raise BadMessage(f'"{name}" must be a whole number, not {quoted(value)}')
    return value


def _plain(value: object) -> object:
    """NumPy's integers and the like count as integers."""
    return value.__index__() if hasattr(value, "__index__") else repr(value)


_encode = json.JSONEncoder(default=_plain).encode


class Server:
    def __init__(self, make: Factory, levels_only: bool = False) -> None:
        """With `levels_only`, the class gets heights and levels whatever the pool."""
        self._make = make
        self._kinds = () if levels_only else (CodePool, BytePool, NetworkPool)
        self._kind: type[TreePool | CodePool | BytePool | NetworkPool] = TreePool
        self.instance: Implementation | None = None

    def answer(self, line: str) -> str:
        reply = self._answer(line)
        if self._kind is not TreePool and (count := getattr(self.instance, "free_space", None)):
            reply["free"] = count() if callable(count) else None
        return _encode(reply)

    def _answer(self, line: str) -> dict[str, object]:
        try:
            message = json.loads(line.lstrip("\ufeff"))
        except (ValueError, RecursionError):
            message = None
        op = message.get("op") if isinstance(message, dict) else None
        if op not in ("reset", "request", "release"):
            raise BadMessage(f"expected a reset, request or release, found {quoted(line.strip())}")
        if op == "reset":
            _whole(message, "height")
            self._kind = next((k for k in self._kinds if k.reset_key in message), TreePool)
            self.instance = self._make(message[self._kind.reset_key])
            return {"ok": True}
        if self.instance is None:
            raise BadMessage("the first message must be a reset")
        id = message.get("id")
        if type(id) not in (int, str):
            raise BadMessage(f'"id" must be a whole number or text, not {quoted(id)}')
        if op == "request":
            placed = self.instance.request(id, _whole(message, self._kind.size_key))
            return {"ok": False} if placed is None else self._granted(op, placed)
        if not message.get("stale"):
            return self._granted(op, self.instance.release(id))
        try:
            placed = self.instance.release(id) or {}
        except Exception:  # how a class says no to a second release
            return {"ok": False}
        return self._granted(op, placed)

    def _granted(self, op: str, placed: object) -> dict[str, object]:
        if isinstance(placed, Mapping):
            entries = [self._entry(id, block) for id, block in placed.items()]
            if all(entries):
                return {"ok": True, "placed": entries}
        wanted = f"{{id: {_FORMS[self._kind.kind]}, ...}}, which is {{}} if nothing is placed"
        raise TypeError(f"{op}() returned {quoted(placed)}; it must return {wanted}")

    def _entry(self, id: object, block: object) -> dict[str, object] | None:
        kind = self._kind
        if isinstance(block, tuple | list):
            keys = ("offset", "size") if kind is BytePool else (kind.size_key, "index")
            fits = len(block) == 2 and kind is not NetworkPool
            return {"id": id, keys[0]: block[0], keys[1]: block[1]} if fits else None
        if kind is NetworkPool:
            return {"id": id, "cidr": str(block)}
        return {"id": id, "offset": block} if kind is BytePool else None

    def run(
        self, lines: Iterable[str], out: TextIO, excused: tuple[type[Exception], ...] = ()
    ) -> int:
        """An excused exception gets a refusal that names it. Returns how many there were."""
        errors = 0
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                reply = self.answer(line)
            except excused as error:
                reply = _encode({"ok": False, "error": f"line {number}: {error}"})
                errors += 1
            out.write(reply + "\n")
            out.flush()
        return errors
