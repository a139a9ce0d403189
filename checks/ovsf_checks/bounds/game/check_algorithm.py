"""Checks an algorithm's winning strategy with the validator's judge. It trusts no solver.

Every operation is tried in one layout of each class that the strategy reaches. In the other
layouts of the class, the mirror image of the answer serves as well.
"""

from collections.abc import Callable
from typing import NamedTuple

from ovsf_checks.bounds.game.plays import Turn, step
from ovsf_checks.bounds.game.symmetry import class_of
from ovsf_checks.run.judge import Judge
from ovsf_checks.runtime import progress
from ovsf_specs import PROFILES, Ledger, Request, Rules, Step
from ovsf_specs.game import Costs, Demand, Layout, codes, empty

MAX_CLASSES = 250_000


class Covered(NamedTuple):
    """How much of a strategy was checked, and found to be sound."""

    reached: list[Layout]
    """The classes, in breadth-first order."""
    checked: int
    """How many of them had every operation judged."""
    operations: int
    dearest: list[Turn]
    """A shortest play up to an operation that costs the most."""


def _ledger(height: int, layout: Layout) -> Ledger:
    """A ledger that holds the layout, with each request named after its node."""
    ledger = Ledger(height)
    for node in codes(layout):
        ledger.apply(Step(Request(node, node[0]), True, {node: node}))
    return ledger


def check_algorithm(
    height: int, costs: Costs, answer: Callable[[Layout, Demand], Layout | None]
) -> Covered | str:
    """Judge the strategy `answer`. Returns what was covered, or else what is wrong with it."""
    rules = Rules(max_request_cost=costs.request, max_release_cost=costs.release)
    judge = Judge(height, (*PROFILES["full"], "cost"), rules)
    queue = [empty(height)]
    came_by: dict[Layout, tuple[Layout, Demand] | None] = {queue[0]: None}
    checked = operations = most = 0
    dearest: tuple[Layout, Demand] | None = None
    while checked < min(len(queue), MAX_CLASSES):
        status = f"validating {costs}: {checked:,} of {len(queue):,} classes reached so far"
        progress.show(status, checked, min(len(queue), MAX_CLASSES))
        layout = queue[checked]
        ledger = _ledger(height, layout)
        demands: list[Demand] = [*range(height + 1), *codes(layout)]
        for demand in demands:
            after = answer(layout, demand)
            made = step(ledger, (demand, after), "new")
            judge.ledger = ledger.copy()
            if violation := judge.judge(made):
                return f"in {layout} it violates {violation.property}: {violation.failure.message}"
            if len(made.placed) > most:
                most, dearest = len(made.placed), (layout, demand)
            if after and (name := class_of(after)) not in came_by:
                came_by[name] = layout, demand
                queue.append(after)
        checked += 1
        operations += len(demands)
    play: list[Turn] = []
    while dearest:
        layout, demand = dearest
        play.insert(0, (demand, answer(layout, demand)))
        dearest = came_by[class_of(layout)]
    return Covered(list(came_by), checked, operations, play)
