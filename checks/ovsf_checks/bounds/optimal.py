"""`ovsf replay --optimal`: the least that an allocator could pay if it knew the whole trace.

A move can always wait for the next granted request, and a larger node never helps. So the
unknowns are the nodes of the live requests after each granted request.
"""

import time
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import z3

from ovsf_checks.bounds.schedule import checked_cost
from ovsf_checks.lang.smt.from_z3 import bit_query
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.run.endings import Completed, Stopped, conclude
from ovsf_checks.run.results import Report, Steps, Trace, plural
from ovsf_specs import Id, Ledger, Node, Step
from ovsf_specs.encoding import Term

MAX_REQUESTS = 40
"""Granted ones. Past this the solver is not asked."""

MAX_OPERATIONS = 10_000
"""Past this no schedule is looked for at all."""

RESOURCES = 60_000_000
SECONDS = 30.0
"""Limits on one query. After that many seconds in all, no further one starts."""


class Optimum(NamedTuple):
    lower: int
    upper: int
    schedule: list[Step] | None
    """One that costs `upper`, unless that is the algorithm's own."""
    limit: str | None = None
    """Why the bounds differ."""


def _first_fit(height: int, steps: Steps) -> Iterator[Step]:
    ledger = Ledger(height)
    for step in steps:
        id, level = step.operation
        node = ledger.free_node(level) if step.granted and level is not None else None
        answer = Step(step.operation, step.granted, {id: node} if node else {})
        ledger.apply(answer)
        yield answer


class _Unknowns:
    def __init__(self, height: int, steps: Steps) -> None:
        self.steps = steps
        self.rules: list[Term] = []
        self.moves: list[Term] = []
        self.nodes: list[dict[Id, tuple[int, Term]]] = []
        """After each step: the level and the first leaf of every live request."""
        live: dict[Id, tuple[int, Term]] = {}
        for number, step in enumerate(steps):
            id, level = step.operation
            before, live = live, {r: node for r, node in live.items() if r != id}
            if step.granted and level is not None:
                levels = {r: lv for r, (lv, _) in before.items()} | {id: level}
                for at, (r, lv) in enumerate(levels.items()):
                    leaf = z3.BitVec(f"leaf_{number}_{at}", height + 1)
                    self.rules.append(leaf & ((1 << height) + (1 << lv) - 1) == 0)
                    live[r] = lv, leaf
                self.moves += [live[r][1] != leaf for r, (_, leaf) in before.items()]
                for (one, a), (other, b) in combinations(live.values(), 2):
                    self.rules.append(z3.Extract(height, max(one, other), a ^ b) != 0)
            self.nodes.append(live)

    def leaves(self) -> list[Term]:
        return [leaf for live in self.nodes for _, leaf in live.values()]

    def schedule(self, leaves: Iterator[int]) -> Iterator[Step]:
        before: dict[Id, Node] = {}
        for step, live in zip(self.steps, self.nodes, strict=True):
            now = {r: (level, next(leaves) >> level) for r, (level, _) in live.items()}
            placed = {r: node for r, node in now.items() if before.get(r) != node}
            yield Step(step.operation, step.granted, placed)
            before = now


def optimum(height: int, steps: Steps) -> Optimum:
    """`steps` are an algorithm's, which granted exactly the requests that fit."""
    requests = sum(step.granted and step.operation.level is not None for step in steps)
    paid = sum(len(step.placed) for step in steps)
    if paid == requests:
        return Optimum(paid, paid, None)
    if len(steps) <= MAX_OPERATIONS:
        schedule = list(_first_fit(height, steps))
        if checked_cost(height, schedule) == requests:
            return Optimum(requests, requests, schedule)
    if requests > MAX_REQUESTS or len(steps) > MAX_OPERATIONS:
        limit = f"over {MAX_REQUESTS} granted requests or {MAX_OPERATIONS:,} operations"
        return Optimum(requests, paid, None, f"the trace has {limit}")
    with Solver(resources=RESOURCES, timeout=SECONDS) as solver:
        return _cheapest(solver, height, steps, requests, paid)


def _cheapest(solver: Solver, height: int, steps: Steps, requests: int, paid: int) -> Optimum:
    unknowns = _Unknowns(height, steps)
    deadline = time.monotonic() + SECONDS
    for cost in range(requests, paid):
        if time.monotonic() > deadline:
            return Optimum(cost, paid, None, f"the search took over {SECONDS:.0f} s")
        few = z3.AtMost(*unknowns.moves, False, cost - requests)
        label = f"a schedule of cost {cost}"
        answer = solver.check(bit_query(label, [*unknowns.rules, few], unknowns.leaves()))
        if answer.status == "unknown":
            return Optimum(cost, paid, None, answer.reason)
        if answer.status == "sat":
            schedule = list(unknowns.schedule(iter(answer.values)))
            if checked_cost(height, schedule, may_move=True) != cost:
                return Optimum(requests, paid, None, "the solver's schedule failed its check")
            return Optimum(cost, cost, schedule)
    return Optimum(paid, paid, None)


def add_optimum(report: Report) -> None:
    """To the report of a replay that found no violation."""
    assert report.product is not None
    height, steps = report.product.height, report.product.steps
    paid = checked_cost(height, steps, may_move=True)
    if not paid:
        reason = "the algorithm's own answers are no schedule to compare with"
        report.checks += conclude(["optimal"], "z3", height, f"height {height}", Stopped(reason))
        return
    lower, upper, schedule, limit = optimum(height, steps)
    bound = f"height {height}, every schedule of {plural(len(steps), 'operation')}"
    ending = Stopped(f"bounds only: {limit}") if limit else Completed()
    report.checks += conclude(["optimal"], "z3", height, bound, ending)
    report.data |= {"optimal": None if limit else upper, "optimal_bounds": [lower, upper]}
    if limit:
        report.notes.append(f"Off-line optimum: lower bound {lower:,}, upper bound {upper:,}.")
        return
    ratio = Fraction(paid, upper)
    report.notes.append(f"Off-line optimum: {upper:,}. The algorithm pays {paid:,}: ratio {ratio}.")
    if schedule:
        report.traces.append(Trace("An optimal schedule", height, schedule, answers=True))
    else:
        report.notes.append("The algorithm's own schedule is optimal.")
