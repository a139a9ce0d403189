"""`ovsf ratio`: the long-run cost per request, which bounds the competitive ratio.

A long run goes round cycles of the algorithm's states, so its cost per request tends to at most
that of the worst cycle. That cycle is found, and then replayed to see that it costs what it should.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ovsf_checks.bounds.cycles import Edge, cycle_ratio, worst_cycle
from ovsf_checks.bounds.schedule import checked_cost
from ovsf_checks.explore.search import State, TreeSearch, note_hidden_state
from ovsf_checks.run.endings import Completed, Finding, Stopped, conclude
from ovsf_checks.run.moves import Move, name_moves
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import check_height
from ovsf_specs import Event, Failure, Id, Ledger, Node, Request, Step
from ovsf_specs.property import Count
from ovsf_specs.steps import BANDWIDTH, spent
from ovsf_specs.structure import LEGAL

MAX_RATIO_HEIGHT = 7
PAPER_RATIO = 10
CHECKED_LAPS = 1000
"""How many times the worst cycle is replayed, at least."""


class _CostGraph:
    """The states, by number, with the dearest step from each to each. Refusals are left out."""

    def __init__(self, start: State) -> None:
        self.numbers = {start: 0}
        self.edges: dict[tuple[int, int], Edge] = {}
        self.moves: dict[tuple[int, int], Move] = {}

    def add(self, state: State, move: Move, step: Step, after: State, cost: int) -> None:
        ends = self.numbers[state], self.numbers.setdefault(after, len(self.numbers))
        if step.granted and (ends not in self.edges or cost > self.edges[ends].cost):
            requests = 1 if isinstance(step.operation, Request) else 0
            self.edges[ends], self.moves[ends] = Edge(*ends, cost, requests), move

    def worst_cycle(self) -> list[Edge]:
        """The search for it starts from the worst cycle of two steps."""
        there_and_back = (
            [edge, self.edges[target, source]]
            for (source, target), edge in self.edges.items()
            if (target, source) in self.edges
        )
        start = max(there_and_back, key=cycle_ratio)
        return worst_cycle(len(self.numbers), list(self.edges.values()), start)


def _peak_requests(operations: list[Event]) -> Counter[int]:
    """For each level, the most requests that it has at once."""
    level_of: dict[Id, int] = {}
    live: Counter[int] = Counter()
    peak: Counter[int] = Counter()
    for operation in operations:
        if isinstance(operation, Request):
            level = level_of[operation.id] = operation.level
            live[level] += 1
            peak[level] = max(peak[level], live[level])
        else:
            live[level_of.pop(operation.id)] -= 1
    return peak


def _reserving_schedule(height: int, operations: list[Event]) -> Iterator[Step]:
    """A schedule with no moves, in which each level has nodes of its own. They may not all fit."""
    peak = _peak_requests(operations)
    spare: dict[int, list[Node]] = {}
    leaf = 0
    for level in reversed(range(height + 1)):
        spare[level] = [(level, (leaf >> level) + i) for i in range(peak[level])]
        leaf += peak[level] << level
    held: dict[Id, Node] = {}
    for operation in operations:
        if isinstance(operation, Request):
            held[operation.id] = spare[operation.level].pop()
            yield Step(operation, True, {operation.id: held[operation.id]})
        else:
            level, index = held.pop(operation.id)
            spare[level].append((level, index))
            yield Step(operation, True, {})


def costs(height: int, steps: list[Step], count: Count) -> list[int]:
    """The cost of each step of a run from the empty tree."""
    ledger, paid = Ledger(height), []
    for step in steps:
        ledger.apply(step)
        paid.append(spent(step, ledger, count))
    return paid


def ratio(
    subject: Subject,
    height: int,
    laps: int = 1,
    max_ratio: float = PAPER_RATIO,
    max_states: int | None = None,
) -> Report:
    """Find the worst cycle, and hold it to `max_ratio`. The trace goes round it `laps` times."""
    check_height(height, MAX_RATIO_HEIGHT, "ratio")
    subject = subject.held_to([LEGAL.name, BANDWIDTH.name])
    title = f"The worst cycle of {subject.name} at height {height}"
    search = TreeSearch(subject, height, max_states)
    graph = _CostGraph(search.start)
    ending = search.run(
        lambda state, move, step, after: graph.add(state, move, step, after, search.cost)
    )
    states = plural(search.totals.states, "state")
    if not isinstance(ending, Completed):
        return Report(title, conclude(["ratio"], "explore", height, f"first {states}", ending))

    cycle = graph.worst_cycle()
    worst = cycle_ratio(cycle)
    way_in = search.moves_to(list(graph.numbers)[cycle[0].source])
    lap = [graph.moves[edge.source, edge.target] for edge in cycle]
    operations = name_moves(subject, height, way_in + lap * max(laps, CHECKED_LAPS))
    steps = list(subject.steps(height, operations))
    paid_in_laps = sum(costs(height, steps, subject.settings.count)[len(way_in) :])
    requests = sum(isinstance(step.operation, Request) for step in steps[len(way_in) :])
    measured = Fraction(paid_in_laps, requests)
    tight = checked_cost(height, _reserving_schedule(height, operations)) is not None

    shown = steps[: len(way_in) + len(lap) * laps]
    name = f"The way in ({plural(len(way_in), 'operation')}), then {plural(laps, 'lap')}"
    trace = Trace(name, height, shown, command=subject.settings.replay_command())
    if measured != worst:
        ending = Stopped(f"the cycle should cost {worst} per request, but measures {measured}")
    elif worst > max_ratio:
        failure = Failure(f"the cycle costs {worst} per request, over the bound {max_ratio:g}")
        trace = replace(trace, failure=failure)
        ending = Finding("ratio", trace)
    bound = f"height {height}, every cycle of {states}: {worst} per request, bound {max_ratio:g}"
    notes = [
        f"Ratio: {worst}. The worst cycle has {plural(len(lap), 'operation')}; "
        f"replayed {max(laps, CHECKED_LAPS):,} times, it measures {measured}.",
        "The optimum pays at least 1 per request, so the long-run ratio is no higher.",
        "The bound is tight: a checked schedule serves the same trace with no reassignment."
        if tight
        else "No schedule without reassignments was found, so this is an upper bound only.",
    ]
    data = {
        "ratio": float(worst),
        "fraction": [worst.numerator, worst.denominator],
        "tight": tight,
        "way_in": len(way_in),
        "cycle": len(lap),
        "states": search.totals.states,
    }
    checks = conclude(["ratio"], "explore", height, bound, ending)
    report = Report(title, checks, notes, data, [] if trace.failure else [trace], trace)
    if subject.outside_subset:
        note_hidden_state(report, subject.outside_subset)
    return report
