"""Makes a failing sequence of operations as short and plain as it can."""

from collections.abc import Callable, Iterable, Sequence

from ovsf_specs import Event, Id, Request

Attempt = Callable[[list[Event]], list[Event] | None]
"""Runs operations. If they still fail, returns those that it took to get there."""


def renumbered(operations: Iterable[Event]) -> list[Event]:
    """With ids 1, 2, ... in order, and without releases of requests that are not there."""
    names: dict[Id, int] = {}
    released: dict[Id, int] = {}
    result = []
    count = 0
    for operation in operations:
        if operation.level is not None:
            names[operation.id] = count = count + 1
        elif operation.id not in (released if operation.stale else names):
            continue
        elif not operation.stale:
            released[operation.id] = names.pop(operation.id)
        name = (released if operation.level is None else names)[operation.id]
        result.append(operation.renamed(name))
    return result


def shrink(
    height: int,
    operations: Sequence[Event],
    attempt: Attempt,
    go_on: Callable[[], bool] = lambda: True,
) -> list[Event]:
    """Cut ever smaller stretches, then try simpler requests, until nothing helps."""
    best = list(operations)

    def improves(candidate: list[Event]) -> bool:
        nonlocal best
        if not go_on():
            return False
        known = {op.id for op in candidate if op.level is not None}
        failing = attempt([op for op in candidate if op.id in known])
        if failing is not None:
            best = failing
        return failing is not None

    while go_on():
        before = best
        size = len(best) // 2 or 1
        while size and go_on():
            at = 0
            while at < len(best) and go_on():
                if not improves(best[:at] + best[at + size :]):
                    at += size
            size //= 2
        at = 0
        while at < len(best) and go_on():
            if not any(map(improves, _simpler(height, best, at))):
                at += 1
        if best == before:
            break
    return (go_on() and attempt(renumbered(best))) or best


def _simpler(height: int, operations: list[Event], at: int) -> Iterable[list[Event]]:
    """A power of two in place of an odd size, and one request in place of two of half its size."""
    id, level = operations[at]
    if operations[at].size:
        yield [*operations[:at], Request(id, level), *operations[at + 1 :]]
    twin = next((op for op in operations[at + 1 :] if op.level == level), None)
    if level is not None and level < height and twin:
        yield [
            Request(id, level + 1) if op == (id, level) else op
            for op in operations
            if op.id != twin.id
        ]
