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

MAX_SOLVED_REQUESTS = 40
"""The solver is not asked about a trace with more granted requests than this."""

MAX_SCHEDULED_OPERATIONS = 10_000
"""For a longer trace, no schedule is looked for at all."""

MAX_SCHEDULE_QUERY_WORK = 60_000_000
MAX_SCHEDULE_SECONDS = 30.0
"""The time for one query. Once all of them have taken that long, no further one starts."""


class Optimum(NamedTuple):
    """Bounds on the least cost of a trace, which are equal unless a limit was reached."""

    lower: int
    upper: int
    schedule: list[Step] | None
    """A schedule that costs `upper`, or None if the algorithm's own does."""
    limit: str | None = None
    """Why the bounds differ."""


def _is_grant(step: Step) -> bool:
    return step.granted and step.operation.level is not None


def _first_fit(height: int, steps: Steps) -> Iterator[Step]:
    """Give each granted request the leftmost free node, if there is one, and never move it."""
    ledger = Ledger(height)
    for step in steps:
        id, level = step.operation.id, step.operation.level
        node = ledger.free_node(level) if step.granted and level is not None else None
        answer = Step(step.operation, step.granted, {id: node} if node else {})
        ledger.apply(answer)
        yield answer


_Placement = dict[Id, tuple[int, Term]]
"""For each live request, its level and the unknown first leaf of its node."""


class _UnknownSchedule:
    """Any schedule of a trace, as bit vectors for Z3."""

    def __init__(self, height: int, steps: Steps) -> None:
        self.height, self.steps = height, steps
        self.rules: list[Term] = []
        """What makes the schedule legal."""
        self.moves: list[Term] = []
        """A condition for each time that a request could move, which is true if it does."""
        self.placements: list[_Placement] = []
        """One for the time after each step."""
        live: _Placement = {}
        for step in steps:
            id, level = step.operation.id, step.operation.level
            if step.granted and level is not None:
                live = self._place_anew(live, id, level)
            else:
                live = {other: node for other, node in live.items() if other != id}
            self.placements.append(live)

    def _place_anew(self, before: _Placement, new: Id, new_level: int) -> _Placement:
        """Give a fresh unknown node to the new request and to every live one."""
        levels = {id: level for id, (level, _) in before.items()} | {new: new_level}
        after: _Placement = {}
        for id, level in levels.items():
            leaf = z3.BitVec(f"leaf_{len(self.placements)}_{len(after)}", self.height + 1)
            outside_or_misaligned = (1 << self.height) + (1 << level) - 1
            self.rules.append((leaf & outside_or_misaligned) == 0)
            after[id] = level, leaf
        for (level, leaf), (other_level, other_leaf) in combinations(after.values(), 2):
            above_both = z3.Extract(self.height, max(level, other_level), leaf ^ other_leaf)
            self.rules.append(above_both != 0)  # so that they are not on one path
        self.moves += [after[id][1] != leaf for id, (_, leaf) in before.items()]
        return after

    def leaves(self) -> list[Term]:
        return [leaf for live in self.placements for _, leaf in live.values()]

    def schedule(self, leaves: Iterator[int]) -> Iterator[Step]:
        """The schedule in which the unknowns of `leaves` have these values."""
        before: dict[Id, Node] = {}
        for step, live in zip(self.steps, self.placements, strict=True):
            now = {r: (level, next(leaves) >> level) for r, (level, _) in live.items()}
            placed = {r: node for r, node in now.items() if before.get(r) != node}
            yield Step(step.operation, step.granted, placed)
            before = now


def optimum(height: int, steps: Steps) -> Optimum:
    """Bound the least cost of the run of an algorithm that granted just the requests that fit."""
    requests = sum(map(_is_grant, steps))
    paid = sum(len(step.placed) for step in steps)
    if paid == requests:
        return Optimum(paid, paid, None)
    if len(steps) <= MAX_SCHEDULED_OPERATIONS:
        schedule = list(_first_fit(height, steps))
        if checked_cost(height, schedule) == requests:
            return Optimum(requests, requests, schedule)
    if requests > MAX_SOLVED_REQUESTS or len(steps) > MAX_SCHEDULED_OPERATIONS:
        limit = (
            f"over {MAX_SOLVED_REQUESTS} granted requests "
            f"or {MAX_SCHEDULED_OPERATIONS:,} operations"
        )
        return Optimum(requests, paid, None, f"the trace has {limit}")
    with Solver(resources=MAX_SCHEDULE_QUERY_WORK, timeout=MAX_SCHEDULE_SECONDS) as solver:
        return _cheapest(solver, height, steps, requests, paid)


def _cheapest(solver: Solver, height: int, steps: Steps, requests: int, paid: int) -> Optimum:
    """Try each cost in turn, from one for each request up to what the algorithm paid."""
    unknowns = _UnknownSchedule(height, steps)
    deadline = time.monotonic() + MAX_SCHEDULE_SECONDS
    for cost in range(requests, paid):
        if time.monotonic() > deadline:
            return Optimum(cost, paid, None, f"the search took over {MAX_SCHEDULE_SECONDS:.0f} s")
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
    """Add the off-line optimum to the report of a replay that found no violation."""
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
