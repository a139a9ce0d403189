"""Writes a trace in the format that its file's name asks for."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain

from ovsf_checks.logs.cells import code_role, id_to_cell
from ovsf_checks.run.results import Trace
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import (
    Asking,
    Code,
    Earlier,
    Event,
    Id,
    Node,
    Pool,
    Step,
)

Row = dict[str, object]


def operation_json(operation: Event, pool: Pool | None = None) -> Row:
    id, level = operation
    row: Row = {"op": operation.kind} if id is None else {"op": operation.kind, "id": id}
    if isinstance(operation, Asking):
        row["level"] = level
        row |= {pool.size_key: pool.amount(operation)} if pool else {}
    return row | {"stale": True} if operation.stale else row


def held_json(nodes: Mapping[Id, Node] | Mapping[Id, Code]) -> list[Row]:
    return [{"id": id, "level": node[0], "index": node[1]} for id, node in nodes.items()]


def _steps(trace: Trace) -> Iterator[Step]:
    steps = chain(trace.setup(), trace.steps)
    return (step for step in steps if not isinstance(step.operation, Earlier))


def _entries(step: Step, pool: Pool | None) -> list[Row]:
    if pool is None:
        return held_json(step.placed)
    return [{"id": id, **pool.entry(node, step.block(id))} for id, node in step.placed.items()]


def _answer(step: Step, pool: Pool | None) -> Row:
    if step.fault is not None:
        return {"no_reply": step.fault}
    answer: Row = {"ok": step.granted, "placed": _entries(step, pool)}
    return answer if step.free is None else answer | {"free": step.free}


def json_lines(trace: Trace) -> Iterator[str]:
    pool = trace.pool
    yield json.dumps({"op": "reset", "height": trace.height} | (pool.as_json() if pool else {}))
    for step in _steps(trace):
        answer = _answer(step, pool) if trace.answers else {}
        yield "\n" + json.dumps(operation_json(step.operation, pool) | answer)
    yield "\n"


def _fits_table(step: Step, pool: Pool | None) -> bool:
    """A table shows a grant by its block alone, and takes -1 for a refusal."""
    id, level = step.operation
    codes = [entry.get(code_role(pool), -1) for entry in _entries(step, pool)]
    return -1 not in codes and (level is None or step.granted == (id in step.placed))


def _answered(step: Step, row: Row, pool: Pool | None) -> Iterator[Row]:
    """The operation's row and those of its moves."""
    role, (own, level) = code_role(pool), step.operation
    if step.fault is not None:
        row["no_reply"] = id_to_cell(step.fault.partition("\n")[0])
    elif level is None and not step.granted:
        row["ok"] = "false"
    row["free"] = step.free
    moves = []
    for (id, node), entry in zip(step.placed.items(), _entries(step, pool), strict=True):
        cells = {role: entry[role], "block_size": entry.get("size")}
        cells |= {"node_level": node[0]} if role == "index" else {}
        if id == own and level is not None:
            row |= cells
        else:
            moves.append({"op": "move", "id": id_to_cell(id), "level": node[0], **cells})
    yield from [row, *moves] if row["op"] != "move" else moves


def _rows(trace: Trace, is_log: bool) -> Iterator[Row]:
    for step in _steps(trace):
        row = operation_json(step.operation, trace.pool)
        row |= {"id": id_to_cell(row["id"])} if "id" in row else {}
        if is_log:
            yield from _answered(step, row, trace.pool)
        elif "id" in row:
            yield row


def table(trace: Trace, with_answers: bool = True) -> Iterator[str]:
    pool = trace.pool
    is_log = with_answers and trace.answers and all(_fits_table(s, pool) for s in _steps(trace))
    header = ["op", "id", "level", *([pool.size_key] if pool and pool.kind != "tree" else [])]
    if is_log:
        role = code_role(pool)
        header += [role, *{"index": ["node_level"], "offset": ["block_size"]}.get(role, [])]
    rows = (row | {"height": trace.height} for row in _rows(trace, is_log))
    filled = {name for row in _rows(trace, is_log) for name in row if row[name] is not None}
    header += [*(name for name in ("ok", "stale", "free", "no_reply") if name in filled), "height"]
    names: Row = {name: name for name in header}
    for row in chain([names], rows):
        if is_log and "ok" in header and row["op"] == "request":
            row["ok"] = None if "no_reply" in row else str(code_role(pool) in row).lower()
        buffer = io.StringIO()
        csv.writer(buffer).writerow([row.get(name) for name in header])
        yield buffer.getvalue()


def _itf(trace: Trace) -> Iterator[str]:
    from ovsf_checks.logs import itf

    return itf.text(trace, _steps(trace))


def writer(path: str) -> Callable[[Trace], Iterable[str]]:
    for ending, write in ((".itf.json", _itf), (".jsonl", json_lines), (".csv", table)):
        if path.lower().endswith(ending):
            return write
    raise UsageError(f"--trace {path}: the name must end in .jsonl, .csv or .itf.json")
