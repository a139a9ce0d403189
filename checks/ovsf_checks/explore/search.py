"""The tree engine: a breadth-first search over every assignment that an algorithm can reach.

A state is an assignment without the requests' names. From each state the search tries a request of
every level and the release of every node, and judges each step and each new state. It stops at the
first violation, so the counterexample is a shortest one.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ovsf_checks.explore.amortised import ExcessGraph, Overspending
from ovsf_checks.run.counterexamples import confirm, confirm_total
from ovsf_checks.run.endings import (
    UNCONFIRMED,
    Completed,
    Ending,
    Finding,
    Interrupted,
    Stopped,
    conclude,
)
from ovsf_checks.run.judge import perform
from ovsf_checks.run.moves import Move, name_moves, restore, slots_of
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError, check_height
from ovsf_model import Case
from ovsf_model.library_tiling import LibraryTiling
from ovsf_specs import Assignment, Event, Release, Request, Step
from ovsf_specs.assignment import PlainRun
from ovsf_specs.steps import COST, SHAPE_STEPS, spent

MAX_SEARCH_HEIGHT = 12
MAX_STATES = 2_000_000
"""The default limit on the states of a search, which keeps the search within about 2 GB."""


class State(NamedTuple):
    """An assignment, with the number of slots on each level if the algorithm is on slots."""

    runs: tuple[PlainRun, ...]
    slots: tuple[int, ...]


Observer = Callable[[State, Move, Step, State], None]
"""Is shown a state, a move from it, the step that the move made, and the state after it."""


@dataclass
class Totals:
    """The figures of an exhaustive run."""

    states: int = 0
    operations: int = 0
    edges: int = 0
    """The granted requests and the releases, counting one release for each level of a state."""
    largest_cost: int = 0
    cases: Counter[str] = field(default_factory=Counter)


class TreeSearch:
    """One search of one tree. It remembers how it reached each state, so as to give a trace."""

    def __init__(self, subject: Subject, height: int, max_states: int | None = None) -> None:
        check_height(height, MAX_SEARCH_HEIGHT, "the tree engine")
        self.subject, self.height = subject, height
        self.max_states = max_states or MAX_STATES
        self.totals = Totals()
        self.start = State((), slots_of(subject.allocator(height)))
        self.parents: dict[State, tuple[State, Move] | None] = {self.start: None}
        """For each state, the state and the move by which it was first reached."""
        self.dearest: tuple[State, Move] | None = None
        """The first step of the largest cost."""
        self.depth = 0
        """How many operations from the empty tree the search has come."""
        self.cost = 0
        """The cost of the step that is being observed."""
        self.overspending: Overspending | None = None
        """The run that breaks an amortised bound, once the search has found one."""
        self._judge = subject.judge(height)
        adds_up = subject.settings.amortised and COST in subject.properties
        self._excesses = ExcessGraph(self.start) if adds_up else None

    def run(self, observe: Observer | None = None) -> Ending:
        """Search until no new state is found, showing each sound step to the observer."""
        try:
            ending = self._search(observe)
            return ending if isinstance(ending, Finding) else self._overspent() or ending
        except KeyboardInterrupt:
            return Interrupted()
        finally:
            self.totals.states = len(self.parents)

    def _search(self, observe: Observer | None) -> Ending:
        if violation := self._judge.judge_state(Assignment(self.height, ())):
            title = f"Counterexample to {violation.property}"
            return Finding(violation.property, Trace(title, self.height, [], violation.failure))
        queue: deque[tuple[State, int]] = deque([(self.start, 0)])
        while queue:
            state, self.depth = queue.popleft()
            progress.show(
                f"exploring height {self.height}: {len(self.parents):,} states, "
                f"{len(queue):,} to go through, depth {self.depth}",
                len(self.parents) - len(queue),
                len(self.parents),
            )
            for move, step, slots in self._steps(state):
                violation = self._judge.judge_step(step)
                self.cost = spent(step, self._judge.ledger, self.subject.settings.count)
                if self.cost > self.totals.largest_cost:
                    self.totals.largest_cost, self.dearest = self.cost, (state, move)
                if violation:
                    return self._finding(state, move)
                after = State(self._judge.ledger.runs(), slots)
                if after not in self.parents:
                    if self._judge.judge_state(self._judge.ledger.assignment()):
                        return self._finding(state, move)
                    if len(self.parents) >= self.max_states:
                        return Stopped(
                            f"reached the limit of {self.max_states:,} states (--max-states)"
                        )
                    self.parents[after] = state, move
                    queue.append((after, self.depth + 1))
                if self._excesses and (step.granted or self.cost or after != state):
                    self._excesses.add(state, move, after, self.cost - self._allowed(step))
                if observe:
                    observe(state, move, step, after)
        return Completed()

    def _steps(self, state: State) -> Iterator[tuple[Move, Step, tuple[int, ...]]]:
        """Make each operation from a state. Yields its move, its step and the slots after it.

        Each time, the judge has been set back to the state before the step.
        """
        assignment = Assignment.of_runs(self.height, state.runs)
        allocator, ledger = restore(self.subject, assignment, state.slots)
        before = allocator.state
        totals = self.totals
        totals.edges += len(set(ledger.wanted.values()))
        moves: list[tuple[Move, Event]] = [
            *((level, Request(0, level)) for level in range(self.height + 1)),
            *((code[:2], Release(id)) for id, code in ledger.held.items()),
        ]
        for move, operation in moves:
            if isinstance(before, LibraryTiling):
                allocator.state = before.copy()
                step = perform(allocator, operation)
            else:
                step = perform(allocator, operation)
                allocator.tree.undo()
                allocator.tree.wanted = ledger.wanted.copy()
            totals.operations += 1
            if step.granted and isinstance(operation, Request):
                totals.edges += 1
            for case in set(step.cases):
                totals.cases[case] += 1
            self._judge.jump_to(ledger.copy())
            yield move, step, slots_of(allocator)

    def _allowed(self, step: Step) -> int:
        """What a step adds to the allowance of an amortised bound. A refusal adds nothing."""
        if not step.granted:
            return 0
        return self._judge.rules.bound(releasing=isinstance(step.operation, Release))

    def _overspent(self) -> Finding | Stopped | None:
        """The violation of an amortised bound by the steps that were seen, if there is one."""
        self.overspending = self._excesses.overspending() if self._excesses else None
        if self.overspending is None:
            return None
        operations = name_moves(self.subject, self.height, self.overspending.moves)
        return confirm_total(self.subject, self.height, operations) or UNCONFIRMED

    def moves_to(self, state: State) -> list[Move]:
        """A shortest sequence of moves from the empty tree to a state."""
        moves = []
        while parent := self.parents[state]:
            state, move = parent
            moves.append(move)
        return moves[::-1]

    def operations(self, state: State, move: Move) -> list[Event]:
        """The operations of a shortest run that reaches a state and makes a move there."""
        return name_moves(self.subject, self.height, [*self.moves_to(state), move])

    def _finding(self, state: State, move: Move) -> Finding | Stopped:
        """Replay a step that failed in the search, to get its counterexample.

        The search is on the tree and the replay is on the shape. So if the replay passes, it is
        tried again in lock-step, as the two may be what differs.
        """
        subject, operations = self.subject, self.operations(state, move)
        finding = confirm(subject, self.height, operations)
        if not (finding or subject.outside_subset or subject.algorithm.on_slots):
            finding = confirm(subject.held_to([SHAPE_STEPS.name]), self.height, operations)
        return finding or Stopped(f"{UNCONFIRMED.reason}: the algorithm keeps hidden state")


def explore(subject: Subject, height: int, max_states: int | None = None) -> Report:
    """Search the whole tree, and report."""
    for prop in subject.properties:
        if prop.assumes and not prop.on_state:
            raise UsageError(f"{prop.name} speaks of states that cannot be reached too; use prove")
    search = TreeSearch(subject, height, max_states)
    ending = search.run()
    witness = search.operations(*search.dearest) if search.dearest else []
    report = summarise(subject, height, "explore", subject.names, search.totals, ending, witness)
    if search.overspending and isinstance(ending, Finding):
        report.notes.append(str(search.overspending))
        report.data["overspending"] = search.overspending.figures()
    if subject.outside_subset:
        note_hidden_state(report, subject.outside_subset)
    if isinstance(ending, Stopped):
        report.notes.append(f"Every sequence of up to {search.depth} operations was covered.")
    return report


def note_hidden_state(report: Report, why: str) -> None:
    """Narrow the verdicts' bound, as code outside the subset may keep a state of its own."""
    report.checks = [replace(c, bound=f"{c.bound}, assignments only") for c in report.checks]
    report.notes.append(
        "This verdict covers assignments only, not any state that the algorithm keeps itself, "
        f"nor the requests' names: {why}."
    )


def summarise(
    subject: Subject,
    height: int,
    engine: str,
    names: list[str],
    totals: Totals,
    ending: Ending,
    witness: list[Event],
) -> Report:
    """Make the report of either engine. The `witness` is a run that ends in the dearest step."""
    states = plural(totals.states, "state")
    bound = f"height {height}, " + (
        f"all {states}" if isinstance(ending, Completed) else f"first {states}"
    )
    cases = {case: totals.cases[case.label] for case in Case if case in subject.algorithm.cases}
    report = Report(
        f"Exploring {subject.name} at height {height}",
        conclude(names, engine, height, bound, ending),
        [
            f"{states}, {plural(totals.operations, 'operation')} tried, "
            f"{plural(totals.edges, 'shape edge')}.",
        ],
        {
            "algorithm": subject.name,
            "max_cost": subject.settings.max_cost,
            "states": totals.states,
            "operations": totals.operations,
            "edges": totals.edges,
            "largest_cost": totals.largest_cost,
            "cases": {case.label: count for case, count in cases.items()},
        },
    )
    report.details.append("Operations in which each branch ran:")
    report.details += [
        f"  {case.label:<16} {case.source:<12} {n:>15,}" for case, n in cases.items()
    ]
    report.notes.append(f"Largest cost: {totals.largest_cost} (the bound is {subject.cost_bound}).")
    if witness and not isinstance(ending, Finding):
        title = f"Witness of cost {totals.largest_cost}"
        steps = list(subject.steps(height, witness))
        report.traces.append(Trace(title, height, steps, command=subject.settings.replay_command()))
    return report
