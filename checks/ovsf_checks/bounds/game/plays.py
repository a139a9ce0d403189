"""Turns changes of layout into steps with named requests, for the judge and the reports."""

from collections.abc import Iterable

from ovsf_specs import Id, Ledger, Node, Release, Request, Step
from ovsf_specs.game import Demand, Layout, codes

Turn = tuple[Demand, Layout | None]
"""A demand, and the layout that it is answered with. None is a refusal."""


def step(ledger: Ledger, turn: Turn, new: Id) -> Step:
    """The step that leads there from the ledger's assignment. A request is named `new`.

    A code that nobody is left to take goes to a stranger, and a request that no code is left for
    is lost, so that the judge sees either.
    """
    demand, after = turn
    holders: dict[Node, Id] = {(level, index): id for id, (level, index, _) in ledger.held.items()}
    operation = Request(new, demand) if isinstance(demand, int) else Release(holders.pop(demand))
    if after is None:
        return Step(operation, False, {})
    changed = sorted(node for node in codes(after) if holders.pop(node, None) is None)
    waiting = [(node[0], id) for node, id in holders.items()]
    if operation.level is not None:
        waiting.append((operation.level, new))
    placed: dict[Id, Node] = {}
    for node in changed:
        taker = next((entry for entry in reversed(waiting) if entry[0] == node[0]), None)
        if taker:
            waiting.remove(taker)
        placed[taker[1] if taker else "nobody"] = node
    return Step(operation, True, placed, tuple(id for _, id in waiting))


def steps(height: int, turns: Iterable[Turn]) -> list[Step]:
    """From the empty tree, with the requests named 1, 2, ..."""
    ledger, requests = Ledger(height), 0
    result = []
    for turn in turns:
        requests += isinstance(turn[0], int)
        result.append(step(ledger, turn, requests))
        ledger.apply(result[-1])
    return result
