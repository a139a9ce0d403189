"""Writes a trace in the format that its file's name asks for.

In every format a row is one operation. A claim has the block that it asks for under `claimed`, and
the operations of a batch are neighbouring rows with the same number under `batch`.
"""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain

from ovsf_checks.logs.cells import claimed_block, code_role, id_to_cell
from ovsf_checks.run.results import Trace
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import (
    Asking,
    Claim,
    Code,
    Earlier,
    Event,
    Id,
    Node,
    Pool,
    Reset,
    Reshuffle,
    Step,
    Together,
)
from ovsf_specs.arenas import Arena

SavedRow = dict[str, object]

_OCCASIONAL_COLUMNS = "ok", "stale", "free", "no_reply", "claimed", "batch"
"""A table has each of these only if some row fills it."""


def operation_json(operation: Event, pool: Pool | None = None) -> SavedRow:
    row: SavedRow = {"op": operation.kind}
    if operation.id is not None:
        row["id"] = operation.id
    if isinstance(operation, Asking):
        row["level"] = operation.level
        if pool:
            row[pool.size_key] = pool.amount(operation)
    if isinstance(operation, Claim):
        row["claimed"] = claimed_block(operation, pool)
    if isinstance(operation, Together):
        row["ops"] = [operation_json(member, pool) for member in operation.events]
    if operation.stale:
        row["stale"] = True
    return row


def held_json(nodes: Mapping[Id, Node] | Mapping[Id, Code]) -> list[SavedRow]:
    return [{"id": id, "level": node[0], "index": node[1]} for id, node in nodes.items()]


def _single_steps(trace: Trace) -> Iterator[tuple[Step, int | None]]:
    """The step of each operation, and the number of its batch if it is in one."""
    for number, step in enumerate(chain(trace.setup(), trace.steps), 1):
        if step.parts:
            *others, last = step.parts
            yield from ((part, number) for part in (*others, last._replace(free=step.free)))
        elif isinstance(step.operation, Together):  # it got no reply
            yield from ((step._replace(operation=one), number) for one in step.operation.events)
        elif not isinstance(step.operation, Earlier):
            yield step, None


def _question(step: Step, batch: int | None, pool: Pool | None) -> SavedRow:
    return operation_json(step.operation, pool) | ({"batch": batch} if batch else {})


def _entries(step: Step, pool: Pool | None) -> list[SavedRow]:
    if pool is None:
        return held_json(step.placed)
    return [{"id": id, **pool.entry(node, step.block(id))} for id, node in step.placed.items()]


def _answer(step: Step, pool: Pool | None) -> SavedRow:
    if step.fault is not None:
        return {"no_reply": step.fault}
    answer: SavedRow = {"ok": step.granted, "placed": _entries(step, pool)}
    return answer if step.free is None else answer | {"free": step.free}


def json_lines(trace: Trace) -> Iterator[str]:
    pool = trace.pool
    yield json.dumps({"op": "reset", "height": trace.height} | (pool.as_json() if pool else {}))
    for step, batch in _single_steps(trace):
        answer = _answer(step, pool) if trace.answers else {}
        yield "\n" + json.dumps(_question(step, batch, pool) | answer)
    yield "\n"


def _fits_table(step: Step, pool: Pool | None) -> bool:
    """A table shows a grant by its block alone, and has room for only one order in a row.

    It takes -1 for a refusal, and among addresses the null pointer too.
    """
    event = step.operation
    refusals = (-1, 0) if isinstance(pool, Arena) and pool.base else (-1,)
    if any(entry.get(code_role(pool), -1) in refusals for entry in _entries(step, pool)):
        return False
    if not isinstance(event, Asking):
        return True
    node = step.placed.get(event.id)
    if node and pool and pool.kind == "pages" and node[0] != event.level:
        return False
    return step.granted == (node is not None)


def _answered(step: Step, row: SavedRow, pool: Pool | None) -> Iterator[SavedRow]:
    """The operation's row and those of its moves."""
    role, event = code_role(pool), step.operation
    if step.fault is not None:
        row["no_reply"] = id_to_cell(step.fault.partition("\n")[0])
    elif not isinstance(event, Asking) and not step.granted:
        row["ok"] = "false"
    row["free"] = step.free
    moves = []
    for (id, node), entry in zip(step.placed.items(), _entries(step, pool), strict=True):
        cells = {role: entry[role], "block_size": entry.get("size"), "node_level": node[0]}
        if id == event.id and isinstance(event, Asking):
            row |= cells
        else:
            moves.append({"op": "move", "id": id_to_cell(id), "level": node[0], **cells})
    yield from moves if isinstance(event, Reshuffle) else [row, *moves]


def _rows(trace: Trace, is_log: bool) -> Iterator[SavedRow]:
    for step, batch in _single_steps(trace):
        row = _question(step, batch, trace.pool)
        if "id" in row:
            row["id"] = id_to_cell(row["id"])
        if is_log:
            yield from _answered(step, row, trace.pool)
        elif not isinstance(step.operation, Reshuffle | Reset):
            yield row


def table(trace: Trace, with_answers: bool = True) -> Iterator[str]:
    pool = trace.pool
    is_log = with_answers and trace.answers
    is_log = is_log and all(_fits_table(step, pool) for step, _ in _single_steps(trace))
    header = ["op", "id", "level", *([pool.size_key] if pool and pool.kind != "tree" else [])]
    if is_log:
        role = code_role(pool)
        header += [role, *{"index": ["node_level"], "offset": ["block_size"]}.get(role, [])]
    filled = {name for row in _rows(trace, is_log) for name in row if row[name] is not None}
    header += [*(name for name in _OCCASIONAL_COLUMNS if name in filled), "height"]
    yield _line(header)
    for row in _rows(trace, is_log):
        if "ok" in header and row["op"] in ("request", "claim"):
            row["ok"] = None if "no_reply" in row else str(code_role(pool) in row).lower()
        row["height"] = trace.height
        yield _line(map(row.get, header))


def _line(cells: Iterable[object]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(cells)
    return buffer.getvalue()


def _itf(trace: Trace) -> Iterator[str]:
    from ovsf_checks.logs import itf

    return itf.text(trace, _single_steps(trace))


def writer(path: str) -> Callable[[Trace], Iterable[str]]:
    for ending, write in ((".itf.json", _itf), (".jsonl", json_lines), (".csv", table)):
        if path.lower().endswith(ending):
            return write
    raise UsageError(f"--trace {path}: the name must end in .jsonl, .csv or .itf.json")
