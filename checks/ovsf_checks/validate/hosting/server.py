"""The line protocol, from the allocator's end: each message becomes a call of a class's method."""

import inspect
import json
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Protocol, TextIO

from ovsf_checks.runtime.errors import quoted
from ovsf_checks.validate.hosting.exceptions import located
from ovsf_checks.validate.hosting.interleaving import at_once
from ovsf_specs import Pool
from ovsf_specs.pool_kinds import BytePool, CodePool, NetworkPool, PagePool, TreePool

Message = dict[str, Any]


class Implementation(Protocol):
    """An allocator in the Python form.

    Ids, sizes and blocks are in the terms of the pool. A class may also have `claim(id, size,
    block)`, `restart(live)` and `free_space()`.
    """

    def request(self, id: Any, size: int, /) -> Mapping[Any, object] | None: ...

    def release(self, id: Any, /) -> Mapping[Any, object] | None: ...


Factory = Callable[[Any], Implementation]


class BadMessage(ValueError):
    """The server was sent something that is not the protocol's."""


class MissingMethod(BadMessage):
    """The class cannot serve a kind of message."""


_FORMS: dict[type[Pool], str] = {
    TreePool: "(level, index)",
    CodePool: "(sf, index)",
    BytePool: "offset",
    PagePool: "page",
    NetworkPool: '"10.8.0.16/28"',
}
"""How a class gives a block, in each kind of pool."""

_OPTIONAL_METHODS = {
    "claim": "--claims needs a method claim(id, size, block)",
    "restart": "--restarts needs a method restart({id: (size, block)})",
}


def _whole(message: Message, name: str) -> int:
    value = message.get(name)
    if type(value) is not int:
        raise BadMessage(f'"{name}" must be a whole number, not {quoted(value)}')
    return value


def _id(message: Message) -> object:
    id = message.get("id")
    if type(id) not in (int, str):
        raise BadMessage(f'"id" must be a whole number or text, not {quoted(id)}')
    return id


def _records(message: Message, name: str) -> list[Message]:
    records = message.get(name)
    if type(records) is not list or not all(type(record) is dict for record in records):
        raise BadMessage(f'"{name}" must be a list of objects, not {quoted(records)}')
    return records


def _plain(value: object) -> object:
    """Make JSON of a value that `json` does not know, such as one of NumPy's integers."""
    return value.__index__() if hasattr(value, "__index__") else repr(value)


_encode = json.JSONEncoder(default=_plain).encode


class Server:
    def __init__(self, make: Factory, is_model: bool = False) -> None:
        """The model gets heights and levels whatever the pool, and one call at a time."""
        self._make, self._is_model = make, is_model
        self._kinds = () if is_model else (CodePool, BytePool, PagePool, NetworkPool)
        self._kind: type[Pool] = TreePool
        self.instance: Any = None

    def answer(self, line: str) -> str:
        """The reply to a line. What the class raises is raised here."""
        try:
            message = json.loads(line.lstrip("\ufeff"))
        except (ValueError, RecursionError):
            message = None
        if not isinstance(message, dict):
            raise BadMessage(f"expected a reset, request or release, found {quoted(line.strip())}")
        reply = self._reply(message)
        if self._kind is not TreePool and (count := getattr(self.instance, "free_space", None)):
            reply["free"] = count() if callable(count) else None
        return _encode(reply)

    def answer_or_tell(self, line: str) -> str:
        """The reply to a line, or else what the class lacks or has raised."""
        try:
            return self.answer(line)
        except MissingMethod as error:
            return _encode({"lacks": str(error)})
        except (Exception, SystemExit) as error:
            return _encode({"raised": located(error) + self._scope_remark(error)})

    def _scope_remark(self, error: BaseException) -> str:
        """Tells a class whose requests need more than an id and a size that it is out of scope."""
        try:
            wanted = inspect.signature(self.instance.request).parameters.values()
        except (AttributeError, TypeError, ValueError):
            return ""
        starred = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
        more = [p.name for p in wanted if p.default is p.empty and p.kind not in starred][2:]
        if not more or not isinstance(error, TypeError):
            return ""
        return (
            "\nOut of scope: a request has an id and a size, and no constraint such as "
            f"`{more[0]}`. Wrap the class in one that gives that a fixed value."
        )

    def _reply(self, message: Message) -> Message:
        op = message.get("op")
        if op == "reset":
            _whole(message, "height")
            self._kind = next((k for k in self._kinds if k.reset_key in message), TreePool)
            self.instance = self._make(message[self._kind.reset_key])
            return {"ok": True}
        if op not in ("request", "release", "claim", "restart", "together"):
            raise BadMessage(f"expected a reset, request or release, found {quoted(message)}")
        if self.instance is None:
            raise BadMessage("the first message must be a reset")
        if op == "restart":
            live = {_id(entry): self._held(entry) for entry in _records(message, "live")}
            self._call_optional("restart", live)
            return {"ok": True}
        if op == "together":
            ops = _records(message, "ops")
            calls = [self._call(inner) for inner in ops]
            answers = [call() for call in calls] if self._is_model else at_once(calls)
            return {"ok": True, "replies": list(map(self._answered, ops, answers))}
        if op == "release" and message.get("stale"):
            return self._stale_release(message)
        return self._answered(message, self._call(message)())

    def _call(self, message: Message) -> Callable[[], object]:
        """The call that a request, a release or a claim stands for, ready to be made."""
        op, id = message.get("op"), _id(message)
        if op == "request":
            return partial(self.instance.request, id, _whole(message, self._kind.size_key))
        if op == "release":
            return partial(self.instance.release, id)
        if op == "claim":
            return partial(self._call_optional, "claim", id, *self._held(message))
        raise BadMessage(f"a batch has requests, releases and claims, not {quoted(op)}")

    def _call_optional(self, name: str, *arguments: object) -> object:
        method = getattr(self.instance, name, None)
        owner = type(self.instance).__name__
        if not callable(method):
            raise MissingMethod(f"{_OPTIONAL_METHODS[name]}, which {owner} lacks")
        try:
            return method(*arguments)
        except NotImplementedError:
            raise MissingMethod(
                f"{_OPTIONAL_METHODS[name]}, which {owner} does not implement"
            ) from None

    def _stale_release(self, message: Message) -> Message:
        release = self._call(message)
        try:
            placed = release()
        except Exception:  # how a class says no to a second release
            return {"ok": False}
        return self._answered(message, placed or None)

    def _held(self, entry: Message) -> tuple[int, object]:
        """The size and the block of a claim or a live entry, as `request` takes and gives them."""
        kind = self._kind
        size = _whole(entry, kind.size_key)
        if kind.has_addresses:
            return size, entry.get(kind.block_key)
        return entry.get("asked", size), (size, _whole(entry, "index"))

    def _answered(self, message: Message, placed: object) -> Message:
        op = message["op"]
        if placed is None:
            return {"ok": True, "placed": []} if op == "release" else {"ok": False}
        if isinstance(placed, Mapping):
            entries = [self._entry(id, block) for id, block in placed.items()]
            if all(entries):
                return {"ok": True, "placed": entries}
        wanted = f"{{id: {_FORMS[self._kind]}, ...}}"
        otherwise = "if nothing moved" if op == "release" else "to refuse"
        raise TypeError(
            f"{op}() returned {quoted(placed)}; it must return {wanted}, or None {otherwise}"
        )

    def _entry(self, id: object, block: Any) -> Message | None:
        kind, is_sequence = self._kind, isinstance(block, tuple | list)
        if kind is NetworkPool:
            return None if is_sequence else {"id": id, "cidr": str(block)}
        if not is_sequence:
            return {"id": id, kind.block_key: block} if kind.has_addresses else None
        if len(block) != 2:
            return None
        if kind.has_addresses:
            return {"id": id, kind.block_key: block[0], kind.size_key: block[1]}
        return {"id": id, kind.size_key: block[0], "index": block[1]}

    def run(self, lines: Iterable[str], out: TextIO, excused: tuple[type[Exception], ...]) -> int:
        """Answer each line.

        An excused exception gets a refusal that names it. Returns how many there were.
        """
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
