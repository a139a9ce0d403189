"""The report as one JSON object."""

from collections.abc import Mapping

from ovsf_checks.logs.write import operation_json
from ovsf_checks.run.results import Check, Report, Trace, Verdict
from ovsf_specs import Block, Code, Id, Node, Pool

REPORT_FORMAT = 1


def _node(node: Node, pool: Pool | None, block: Block | None = None) -> dict[str, object]:
    return {"level": node[0], "index": node[1]} | (pool.entry(node, block) if pool else {})


def _codes(
    held: Mapping[Id, Code], pool: Pool | None, blocks: Mapping[Id, Block]
) -> list[dict[str, object]]:
    return [
        {"id": id, **_node((level, index), pool, blocks.get(id)), "request_level": wanted}
        for id, (level, index, wanted) in held.items()
    ]


def _trace(trace: Trace) -> dict[str, object]:
    pool, ledger = trace.pool, trace.ledger()
    operations, costs = [], []
    blocks: dict[Id, Block] = {}
    for step in trace.steps:
        ledger.apply(step)
        operations.append(operation_json(step.operation, pool))
        costs.append(step.cost)
        if blocks or step.blocks:
            for id in step.placed:
                blocks.pop(id, None)
            blocks.update(step.blocks or {})
    result: dict[str, object] = {
        **(pool.as_json() if pool else {"height": trace.height}),
        "operations": operations,
        "costs": costs,
        "assignment": _codes(ledger.held, pool, blocks),
    }
    if trace.start:
        result["start"] = _codes(trace.start, pool, {})
    if trace.failure:
        result["nodes"] = [_node(node, pool) for node in trace.failure.nodes]
    return result


def _induction(trace: Trace) -> dict[str, object]:
    return {"start": []} | _trace(trace) | {"detail": trace.failure and trace.failure.message}


def _check(check: Check) -> dict[str, object]:
    optional = {
        "claim": check.claim,
        "case": check.case,
        "expected": check.expected if check.expected is not Verdict.HOLDS else None,
        "detail": check.detail,
        "counterexample": _trace(check.counterexample) if check.counterexample else None,
        "induction": _induction(check.induction) if check.induction else None,
    }
    return {
        "property": check.property,
        "engine": check.engine,
        "height": check.height,
        "verdict": check.verdict,
        "bound": check.bound,
    } | {key: value for key, value in optional.items() if value}


def as_json(report: Report) -> dict[str, object]:
    traces = [{"title": trace.title} | _trace(trace) for trace in report.traces]
    return {
        "format": REPORT_FORMAT,
        "verdict": report.verdict,
        **report.data,
        "checks": [_check(check) for check in report.checks],
        **({"traces": traces} if traces else {}),
    }
