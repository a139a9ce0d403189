"""Turns changes of layout into steps with named requests, for the judge and the reports."""

from collections.abc import Iterable

from ovsf_specs import Id, Ledger, Node, Release, Request, Step
from ovsf_specs.game import Demand, Layout, codes

Turn = tuple[Demand, Layout | None]
"""A demand, and the layout that it is answered with. None is a refusal."""


def step(ledger: Ledger, turn: Turn, new: Id) -> Step:
    """The step that makes a turn from the ledger's assignment. A request is named `new`.

    A code that nobody is left to take goes to a stranger, and a request that no code is left for
    is lost, so that the judge sees either.
    """
    demand, after = turn
    holders: dict[Node, Id] = {(level, index): id for id, (level, index, _) in ledger.held.items()}
    operation = Request(new, demand) if isinstance(demand, int) else Release(holders.pop(demand))
    if after is None:
        return Step(operation, False, {})
    nodes = set(codes(after))
    changed = sorted(nodes - holders.keys())
    waiting = [(node[0], id) for node, id in holders.items() if node not in nodes]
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
    """The steps of a play from the empty tree, with the requests named 1, 2, and so on."""
    ledger, requests = Ledger(height), 0
    result = []
    for turn in turns:
        demand, _ = turn
        if isinstance(demand, int):
            requests += 1
        result.append(step(ledger, turn, requests))
        ledger.apply(result[-1])
    return result
