"""`ovsf ratio`: the long-run cost per request, which bounds the competitive ratio."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ovsf_checks.bounds.cycles import Edge, cycle_ratio, worst_cycle
from ovsf_checks.bounds.schedule import checked_cost
from ovsf_checks.explore.search import Search, State, note_hidden_state
from ovsf_checks.run.endings import (
    Completed,
    Finding,
    Stopped,
    conclude,
)
from ovsf_checks.run.moves import Move, name_moves
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import check_height
from ovsf_specs import Event, Failure, Id, Ledger, Node, Step
from ovsf_specs.property import Count
from ovsf_specs.steps import BANDWIDTH, spent
from ovsf_specs.structure import LEGAL

MAX_HEIGHT = 7
PAPER_RATIO = 10
CHECKED_LAPS = 1000


class _Graph:
    """Between two states, only the dearest step is kept. Refusals cost nothing and are left out."""

    def __init__(self, start: State) -> None:
        self.numbers = {start: 0}
        self.steps: dict[tuple[int, int], tuple[Edge, Move]] = {}

    def add(self, state: State, move: Move, step: Step, after: State, cost: int) -> None:
        ends = self.numbers[state], self.numbers.setdefault(after, len(self.numbers))
        edge = Edge(*ends, cost, int(isinstance(move, int)))
        if step.granted and (ends not in self.steps or edge.cost > self.steps[ends][0].cost):
            self.steps[ends] = edge, move

    def worst(self) -> list[Edge]:
        edges = [edge for edge, _ in self.steps.values()]
        pairs = ([e, back[0]] for e in edges if (back := self.steps.get((e.target, e.source))))
        return worst_cycle(len(self.numbers), edges, max(pairs, key=cycle_ratio))


def _reserved(height: int, operations: list[Event]) -> Iterator[Step]:
    """Set aside, on each level, as many nodes as it ever has requests at once."""
    levels: dict[Id, int] = {}
    live: Counter[int] = Counter()
    peak: Counter[int] = Counter()
    for id, level in operations:
        live[levels.pop(id) if level is None else levels.setdefault(id, level)] += (
            -1 if level is None else 1
        )
        peak |= live
    pools: dict[int, list[Node]] = {}
    leaf = 0
    for level in reversed(range(height + 1)):
        pools[level] = [(level, (leaf >> level) + i) for i in range(peak[level])]
        leaf += peak[level] << level
    held: dict[Id, Node] = {}
    for operation in operations:
        if operation.level is None:
            node = held.pop(operation.id)
            pools[node[0]].append(node)
            yield Step(operation, True, {})
        else:
            held[operation.id] = pools[operation.level].pop()
            yield Step(operation, True, {operation.id: held[operation.id]})


def costs(height: int, steps: list[Step], count: Count) -> list[int]:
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
    check_height(height, MAX_HEIGHT, "ratio")
    subject = subject.held_to([LEGAL.name, BANDWIDTH.name])
    title = f"The worst cycle of {subject.name} at height {height}"
    search = Search(subject, height, max_states)
    graph = _Graph(search.start)
    ending = search.run(
        lambda state, move, step, after: graph.add(state, move, step, after, search.cost)
    )
    states = plural(search.totals.states, "state")
    if not isinstance(ending, Completed):
        return Report(title, conclude(["ratio"], "explore", height, f"first {states}", ending))

    cycle = graph.worst()
    worst = cycle_ratio(cycle)
    way_in = search.moves_to(list(graph.numbers)[cycle[0].source])
    lap = [graph.steps[edge[:2]][1] for edge in cycle]
    operations = name_moves(subject, height, way_in + lap * max(laps, CHECKED_LAPS))
    steps = list(subject.steps(height, operations))
    looped = steps[len(way_in) :]
    requests = sum(step.operation.level is not None for step in looped)
    measured = Fraction(sum(costs(height, steps, subject.settings.count)[len(way_in) :]), requests)
    tight = checked_cost(height, _reserved(height, operations)) is not None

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
