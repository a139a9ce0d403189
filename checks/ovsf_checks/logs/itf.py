"""The Informal Trace Format of Apalache and Quint (ADR-015).

Every state has the same variables. A number of -1 stands for none.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ovsf_checks.logs.lines import Source
from ovsf_checks.run.results import Trace
from ovsf_specs import Asking, Ledger, Release, Step

_OPTIONAL = ("level", "sf", "size", "prefix", "free")
_OF_A_REFUSAL = re.compile(
    r"is refused|a refusal|not a live request|LAZY|costs \d|^Replay of|^The "
)


def _typed(value: object) -> object:
    if isinstance(value, tuple):
        return {"#tup": [_typed(item) for item in value]}
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    return {"#bigint": str(value)} if type(value) is int else value


def _map(items: Mapping[Any, object]) -> dict[str, object]:
    return {"#map": [[_typed(key), _typed(value)] for key, value in items.items()]}


def _state(op: str, step: Step, ledger: Ledger, nobody: object) -> dict[str, object]:
    id, level = step.operation
    state = {
        "height": ledger.height,
        "op": op,
        "id": nobody if id is None else id,
        "level": -1 if level is None else level,
        "ok": step.granted,
        "no_reply": step.fault or "",
        "cost": len(step.placed),
        "placed": _map(step.placed),
        "assignment": _map({other: code[:2] for other, code in ledger.held.items()}),
    }
    if (pool := ledger.pool) is not None:
        state["stale"] = step.operation.stale
    if pool and pool.kind != "tree":
        state[pool.size_key] = (
            pool.amount(step.operation) if isinstance(step.operation, Asking) else -1
        )
        state["free"] = -1 if step.free is None else step.free
        state["blocks"] = _map({r: pool.entry(n, step.block(r)) for r, n in step.placed.items()})
    return {name: _typed(value) for name, value in state.items()}


def text(trace: Trace, steps: Iterable[Step]) -> Iterator[str]:
    """One state a line."""
    meta = {
        "format": "ITF",
        "source": "ovsf-verify",
        "description": trace.failure.message if trace.failure else trace.title,
        **(trace.pool.as_json() if trace.pool else {}),
    }
    ledger = Ledger(trace.height, trace.pool)
    numbered = not any(isinstance(step.operation.id, str) for step in trace.steps)
    nobody = 0 if numbered else ""  # of the others' type, for typed readers
    first = _state("reset", Step(Release(None), True, {}), ledger, nobody)
    yield f'{{"#meta": {json.dumps(meta)}, "vars": {json.dumps(list(first))}, "states": [\n'
    yield json.dumps({"#meta": {"index": 0}} | first)
    for index, step in enumerate(steps, 1):
        ledger.apply(step)
        state = _state(step.operation.kind, step, ledger, nobody)
        yield ",\n" + json.dumps({"#meta": {"index": index}} | state)
    yield "\n]}\n"


def _plain(value: Any) -> Any:
    return int(value["#bigint"]) if isinstance(value, dict) else value


def _entry(value: Any) -> dict[str, Any]:
    if "#tup" in value:
        value = dict(zip(("level", "index"), value["#tup"], strict=True))
    return {key: _plain(item) for key, item in value.items()}


def row(source: Source, line: int, state: dict[str, Any]) -> dict[str, Any]:
    """A state that `text` wrote, as a row of a log."""
    try:
        found = {name: _plain(state[name]) for name in ("height", "op", "id", "ok")}
        found |= {name: state[name] for name in ("no_reply", "stale") if name in state}
        numbers = {name: _plain(state.get(name, -1)) for name in _OPTIONAL}
        found |= {name: number for name, number in numbers.items() if number != -1}
        pairs = state.get("blocks", state["placed"])["#map"]
        return found | {"placed": [{"id": _plain(id), **_entry(node)} for id, node in pairs]}
    except (LookupError, TypeError, ValueError, AttributeError):
        raise source.error(line, "this ITF trace is not one that ovsf wrote") from None


def ending(last: dict[str, Any], meta: object) -> list[dict[str, Any]]:
    """Where states have no `no_reply`, only the description tells a crash from a refusal."""
    description = meta.get("description") if isinstance(meta, dict) else None
    if "no_reply" in last or not isinstance(description, str):
        return [last]
    cause = description.partition("\n")[0]
    if cause.startswith("on reset, "):
        return [last, {"op": "reset", "no_reply": cause}]
    return [last if last["ok"] or _OF_A_REFUSAL.search(cause) else last | {"no_reply": cause}]
