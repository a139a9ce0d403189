"""The Informal Trace Format of Apalache and Quint (ADR-015).

Every state has the same variables. A number of -1 stands for none, and so does an empty text.

Other tools read the format with types, so each variable keeps one type throughout. If some ids are
numbers and others are names, all are written as text, in the way of a table's cells.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ovsf_checks.logs.cells import cell_to_id, claimed_block, id_to_cell
from ovsf_checks.logs.lines import InputFile
from ovsf_checks.run.results import Trace
from ovsf_specs import Asking, Claim, Id, Ledger, Release, Request, Restart, Step, Together, members

_MAY_BE_NONE = ("level", "sf", "size", "prefix", "order", "free", "claimed", "batch")
_IDS_AS_CELLS = {"ids": "cells"}
"""In the `#meta` of each state whose ids are written in that way."""
_OF_A_REFUSAL = re.compile(
    r"is refused|a refusal|not a live request|LAZY|costs \d|^Replay of|^The "
)


def _typed(value: object) -> object:
    if isinstance(value, tuple):
        return {"#tup": [_typed(item) for item in value]}
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    return {"#bigint": str(value)} if type(value) is int else value


def _type_of(value: Any) -> str:
    """The type of an ITF value that has no empty map in it, as Apalache writes types."""
    match value:
        case bool():
            return "Bool"
        case str():
            return "Str"
        case {"#bigint": _}:
            return "Int"
        case {"#tup": items}:
            return f"<<{', '.join(map(_type_of, items))}>>"
        case {"#map": [[key, item], *_]}:
            return f"({_type_of(key)} -> {_type_of(item)})"
    return f"{{ {', '.join(f'{name}: {_type_of(item)}' for name, item in value.items())} }}"


def _state(op: str, step: Step, ledger: Ledger, written: Callable[[Id], Id]) -> dict[str, object]:
    """The variables after a step. `written` gives the form of an id, and of the lack of one."""

    def by_id(items: Mapping[Id, object]) -> dict[str, object]:
        return {"#map": [[_typed(written(id)), _typed(item)] for id, item in items.items()]}

    id, level = step.operation
    state = {
        "height": ledger.height,
        "op": op,
        "id": written(id),
        "level": -1 if level is None else level,
        "ok": step.granted,
        "no_reply": step.fault or "",
        "cost": len(step.placed),
        "placed": by_id(step.placed),
        "assignment": by_id({other: code[:2] for other, code in ledger.held.items()}),
    }
    if (pool := ledger.pool) is not None:
        state["stale"] = step.operation.stale
    if pool and pool.kind != "tree":
        state[pool.size_key] = (
            pool.amount(step.operation) if isinstance(step.operation, Asking) else -1
        )
        state["free"] = -1 if step.free is None else step.free
        state["blocks"] = by_id({r: pool.entry(n, step.block(r)) for r, n in step.placed.items()})
    return {name: _typed(value) for name, value in state.items()}


def _rarer_variables(trace: Trace) -> dict[str, object]:
    """The variables that only a trace with claims or batches has, with their values for none."""
    variables: dict[str, object] = {}
    for step in trace.steps:
        if any(isinstance(event, Claim) for event in members(step.operation)):
            variables["claimed"] = "" if trace.pool and trace.pool.kind == "network" else _typed(-1)
        if isinstance(step.operation, Together):
            variables["batch"] = _typed(-1)
    return variables


def _meta(trace: Trace, written: Callable[[Id], Id], rarer: dict[str, object]) -> dict[str, object]:
    """The `#meta` of a trace.

    Other tools take only text here, but for the types. Those are read off a sample state.
    """
    ledger, sample = Ledger(trace.height, trace.pool), Step(Request(None, 0), True, {None: (0, 0)})
    ledger.apply(sample)
    variables = _state("request", sample, ledger, written) | rarer
    pool = trace.pool.as_json() if trace.pool else {}
    return {
        "format": "ITF",
        "source": "ovsf-verify",
        "description": trace.failure.message if trace.failure else trace.title,
        "varTypes": {name: _type_of(value) for name, value in variables.items()},
        **{key: item if isinstance(item, str) else json.dumps(item) for key, item in pool.items()},
    }


def text(trace: Trace, steps: Iterable[tuple[Step, int | None]]) -> Iterator[str]:
    """Yield a trace as ITF.

    One state a line. Each step is of one operation, and comes with the number of its batch.
    """
    kinds: set[type] = set()
    for step in trace.steps:
        ids = *(event.id for event in members(step.operation)), *step.placed
        kinds.update(type(id) for id in ids if id is not None)
    as_cells = len(kinds) > 1

    def written(id: Id) -> Id:
        if id is None:
            return "" if str in kinds else 0
        return id_to_cell(id) if as_cells else id

    def line(index: int, state: dict[str, object]) -> str:
        return json.dumps(
            {"#meta": {"index": index, **(_IDS_AS_CELLS if as_cells else {})}} | state
        )

    ledger = Ledger(trace.height, trace.pool)
    rarer = _rarer_variables(trace)
    first = _state("reset", Step(Release(None), True, {}), ledger, written) | rarer
    meta = _meta(trace, written, rarer)
    yield f'{{"#meta": {json.dumps(meta)}, "vars": {json.dumps(list(first))}, "states": [\n'
    yield line(0, first)
    for index, (step, batch) in enumerate(steps, 1):
        ledger.apply(step)
        state = _state(step.operation.kind, step, ledger, written) | rarer
        if isinstance(step.operation, Claim):
            state["claimed"] = _typed(claimed_block(step.operation, trace.pool))
        if batch:
            state["batch"] = _typed(batch)
        yield ",\n" + line(index, state)
    yield "\n]}\n"


def _plain(value: Any) -> Any:
    return int(value["#bigint"]) if isinstance(value, dict) else value


def _entry(value: Any) -> dict[str, Any]:
    if "#tup" in value:
        value = dict(zip(("level", "index"), value["#tup"], strict=True))
    return {key: _plain(item) for key, item in value.items()}


def row(source: InputFile, line: int, state: dict[str, Any]) -> dict[str, Any]:
    """A state that `text` wrote, as a row of a log."""
    try:
        as_cells = _IDS_AS_CELLS.items() <= state.get("#meta", {}).items()
        as_id = cell_to_id if as_cells else _plain
        found = {name: _plain(state[name]) for name in ("height", "op", "ok")}
        if found["op"] != Restart.kind:
            found["id"] = as_id(state["id"])
        found |= {name: state[name] for name in ("no_reply", "stale") if name in state}
        numbers = {name: _plain(state.get(name, -1)) for name in _MAY_BE_NONE}
        found |= {name: number for name, number in numbers.items() if number not in (-1, "")}
        pairs = state.get("blocks", state["placed"])["#map"]
        return found | {"placed": [{"id": as_id(id), **_entry(node)} for id, node in pairs]}
    except (LookupError, TypeError, ValueError, AttributeError):
        raise source.error(line, "this ITF trace is not one that ovsf wrote") from None


def ending(last: dict[str, Any], meta: object) -> list[dict[str, Any]]:
    """The rows for a trace's last state, which may be that of a crash.

    Where states have no `no_reply`, only the description tells a crash from a refusal.
    """
    description = meta.get("description") if isinstance(meta, dict) else None
    if "no_reply" in last or not isinstance(description, str):
        return [last]
    cause = description.partition("\n")[0]
    if cause.startswith("on reset, "):
        return [last, {"op": "reset", "no_reply": cause}]
    return [last if last["ok"] or _OF_A_REFUSAL.search(cause) else last | {"no_reply": cause}]
