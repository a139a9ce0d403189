"""Breadth-first search over every reachable assignment. It knows nothing of any algorithm."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from ovsf_checks.run.judge import Finding, conclude, perform
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.task import Move, Task
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError, check_height
from ovsf_model import Case
from ovsf_specs import PROPERTIES, Assignment, Event, Release, Request, Step
from ovsf_specs.assignment import Run
from ovsf_specs.steps import spent

MAX_HEIGHT = 12
MAX_STATES = 2_000_000
"""The default limit, which keeps the search within about 2 GB."""

State = tuple[Run, ...]
Observer = Callable[[State, Move, Step, State], None]


@dataclass
class Totals:
    states: int = 0
    operations: int = 0
    edges: int = 0
    """Granted requests and releases, one per level and state."""
    largest_cost: int = 0
    cases: Counter[str] = field(default_factory=Counter)


class Search:
    def __init__(self, task: Task, height: int, max_states: int | None = None) -> None:
        check_height(height, MAX_HEIGHT, "the tree engine")
        self.task, self.height = task, height
        self.max_states = max_states or MAX_STATES
        self.totals = Totals()
        self.parents: dict[State, tuple[State, Move] | None] = {(): None}
        self.dearest: tuple[State, Move] | None = None
        self.depth = 0
        self.cost = 0
        """Of the step that is being observed."""
        self._judge = task.judge(height)

    def run(self, observe: Observer | None = None) -> Finding | str | None:
        """A finding, the reason for stopping short, or None at the fixed point."""
        try:
            return self._search(observe)
        except KeyboardInterrupt:
            return "interrupted"
        finally:
            self.totals.states = len(self.parents)

    def _search(self, observe: Observer | None) -> Finding | str | None:
        if violation := self._judge.judge_state(Assignment(self.height, ())):
            title = f"Counterexample to {violation.property}"
            return Finding(violation.property, Trace(title, self.height, [], violation.failure))
        queue: deque[tuple[State, int]] = deque([((), 0)])
        while queue:
            state, self.depth = queue.popleft()
            progress.show(
                f"exploring height {self.height}: {len(self.parents):,} states, "
                f"{len(queue):,} to go through, depth {self.depth}"
            )
            for move, step in self._steps(state):
                violation = self._judge.judge_step(step)
                self.cost = spent(step, self._judge.ledger, self.task.count)
                if self.cost > self.totals.largest_cost:
                    self.totals.largest_cost, self.dearest = self.cost, (state, move)
                if violation:
                    return self._finding(state, move)
                assignment = self._judge.ledger.assignment()
                if assignment.runs not in self.parents:
                    if self._judge.judge_state(assignment):
                        return self._finding(state, move)
                    if len(self.parents) >= self.max_states:
                        return f"reached the limit of {self.max_states:,} states (--max-states)"
                    self.parents[assignment.runs] = state, move
                    queue.append((assignment.runs, self.depth + 1))
                if observe:
                    observe(state, move, step, assignment.runs)
        return None

    def _steps(self, state: State) -> Iterator[tuple[Move, Step]]:
        """Each operation from the state, with the judge's ledger set to the state before it."""
        allocator, ledger = self.task.restore(Assignment(self.height, state))
        totals = self.totals
        totals.edges += len(set(ledger.wanted.values()))
        moves: list[tuple[Move, Event]] = [
            *((level, Request(0, level)) for level in range(self.height + 1)),
            *((code[:2], Release(id)) for id, code in ledger.held.items()),
        ]
        for move, operation in moves:
            step = perform(allocator, operation)
            allocator.tree.undo()
            allocator.tree.wanted = ledger.wanted.copy()
            totals.operations += 1
            totals.edges += step.granted and operation.level is not None
            for case in set(step.cases):
                totals.cases[case] += 1
            self._judge.ledger = ledger.copy()
            yield move, step

    def moves_to(self, state: State) -> list[Move]:
        """A shortest way from the empty tree."""
        moves = []
        while parent := self.parents[state]:
            state, move = parent
            moves.append(move)
        return moves[::-1]

    def operations(self, state: State, move: Move) -> list[Event]:
        return self.task.name_moves(self.height, [*self.moves_to(state), move])

    def _finding(self, state: State, move: Move) -> Finding | str:
        """The search is on the tree and the replay on the shape, so they may be what differs."""
        task, operations = self.task, self.operations(state, move)
        finding = task.confirm(self.height, operations)
        if not (finding or task.outside_subset):
            finding = replace(task, asked=("shape-steps",)).confirm(self.height, operations)
        return finding or "a step failed, but not on replay: the algorithm keeps hidden state"


def explore(task: Task, height: int, max_states: int | None = None) -> Report:
    for name in task.names:
        if PROPERTIES[name].assumes and not PROPERTIES[name].on_state:
            raise UsageError(f"{name} speaks of states that cannot be reached too; use prove")
    search = Search(task, height, max_states)
    ending = search.run()
    witness = search.operations(*search.dearest) if search.dearest else []
    report = summarise(task, height, "explore", task.names, search.totals, ending, witness)
    if task.outside_subset:
        note_hidden_state(report, task.outside_subset)
    if isinstance(ending, str):
        report.notes.append(f"Every sequence of up to {search.depth} operations was covered.")
    return report


def note_hidden_state(report: Report, why: str) -> None:
    """A state of the search is an assignment. Text outside the subset may remember more."""
    report.checks = [replace(c, bound=f"{c.bound}, assignments only") for c in report.checks]
    report.notes.append(
        "This verdict covers assignments only, not any state that the algorithm keeps itself, "
        f"nor the requests' names: {why}."
    )


def summarise(
    task: Task,
    height: int,
    engine: str,
    names: list[str],
    totals: Totals,
    ending: Finding | str | None,
    witness: list[Event],
) -> Report:
    """The report of an exhaustive engine. The witness ends in the dearest operation."""
    states = plural(totals.states, "state")
    bound = f"height {height}, " + (f"all {states}" if ending is None else f"first {states}")
    cases = {case: totals.cases[case.label] for case in Case if case in task.algorithm.cases}
    report = Report(
        f"Exploring {task.algorithm_name} at height {height}",
        conclude(names, engine, height, bound, ending),
        [
            f"{states}, {plural(totals.operations, 'operation')} tried, "
            f"{plural(totals.edges, 'shape edge')}.",
            "Operations in which each branch ran:",
            *(f"  {case.label:<16} {case.source:<12} {n:>15,}" for case, n in cases.items()),
        ],
        {
            "algorithm": task.algorithm_name,
            "max_cost": task.max_cost,
            "states": totals.states,
            "operations": totals.operations,
            "edges": totals.edges,
            "largest_cost": totals.largest_cost,
            "cases": {case.label: count for case, count in cases.items()},
        },
    )
    report.notes.append(f"Largest cost: {totals.largest_cost} (the bound is {task.cost_bound}).")
    if witness and not isinstance(ending, Finding):
        title = f"Witness of cost {totals.largest_cost}"
        steps = list(task.steps(height, witness))
        report.traces.append(Trace(title, height, steps, command=task.replay_command()))
    return report
