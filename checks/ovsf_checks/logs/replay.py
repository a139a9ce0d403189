"""Runs a user's trace on the model.

An operation goes through four stages: it is read, the model makes its step, the step is judged, and
then the state after it is. Each stage runs some way ahead of the next, for the reason in `pace`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from ovsf_checks.logs.ambiguity import settled
from ovsf_checks.logs.pace import read_ahead
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.roster import Roster
from ovsf_checks.logs.write import held_json
from ovsf_checks.run.endings import Completed, Ending, Finding, Stopped, conclude
from ovsf_checks.run.judge import Violation, perform
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime import progress
from ovsf_specs import Claim, Event, Id, Release, Request, Restart, Step
from ovsf_specs.assignment import PlainRun
from ovsf_specs.events import members
from ovsf_specs.property import Count
from ovsf_specs.steps import spent

KEPT_STEPS = 200_000
"""The steps of a longer trace are made again when they are shown."""
STEPS_AHEAD = 10_000
"""How far a stage may run ahead of the next."""

_Runs = tuple[PlainRun, ...]


@dataclass(frozen=True)
class Rerun:
    """The steps of a trace, made when they are read instead of being kept."""

    subject: Subject
    height: int
    operations: list[Event]

    def __iter__(self) -> Iterator[Step]:
        return self.subject.steps(self.height, self.operations)

    def __len__(self) -> int:
        return len(self.operations)


class _Replay:
    """The operations on one tree, up to its first violation."""

    def __init__(self, subject: Subject, file: TraceFile, keep: int, tree: Id) -> None:
        self._subject, self._file, self._keep, self.tree = subject, file, keep, tree
        self.judge, self.allocator = subject.judge(file.height), subject.allocator(file.height)
        self.roster = Roster(file, self.allocator.state)
        self.has_faulted = False
        self.operations: list[Event] = []
        self._steps: list[Step] = []
        self.refused = 0
        self.violation: Violation | None = None
        self.held = self.judge.ledger.held

    def add(self, step: Step, violation: Violation | None, after: _Runs) -> None:
        """Add a step that has been judged to the trace, and judge the state after it."""
        self.operations.append(step.operation)
        if len(self._steps) < self._keep:
            self._steps.append(step)
        if not step.granted and step.fault is None:
            self.refused += 1
        self.violation = violation or self.judge.judge_runs(after)
        if self.violation and not violation:  # the judge's ledger has run ahead
            self.held = self.trace().final().held

    def trace(self) -> Trace:
        subject, file = self._subject, self._file
        is_kept = len(self._steps) == len(self.operations)
        steps = self._steps if is_kept else Rerun(subject, file.height, self.operations)
        name, failure = self.violation or (None, None)
        late = ["--partial"] if file.reading.partial else []
        command = *subject.settings.replay_command(name), *late
        title = f"Replay of {file.name}"
        title += f", {file.reading.by} {self.tree}" if file.reading.by else ""
        return Trace(
            title, file.height, steps, failure, command, end=None if failure else self.held
        )


def replay(subject: Subject, file: TraceFile, shown: bool = True) -> Report:
    """Run a trace on the model, and report.

    `shown` says that the steps will be looked at, and so are worth keeping.
    """
    if not subject.settings.properties:  # the lemmas are slow to evaluate, and follow from the rest
        subject = subject.held_to(subject.names_but_lemmas)
    return settled(file, partial(_replayed, subject, KEPT_STEPS if shown else 0))


def _for_the_model(file: TraceFile) -> Iterator[tuple[int, Id, Event]]:
    """Yield a file's operations as the model takes them, each with its line and its tree.

    The model makes a batch one by one, and a restart would change nothing in it.
    """
    for line, operation in file.operations():
        if type(operation) in (Request, Release):
            yield line, file.tree, operation
            continue
        for event in members(operation):
            if type(event) is Claim:
                raise file.error(
                    line, "the model takes no claims; send them with validate --replay"
                )
            if type(event) is Restart:
                file.skipped["restarts"] += 1
            else:
                yield line, file.tree, event


def _made(
    operations: Iterator[tuple[int, Id, Event]],
    runs: dict[Id, _Replay],
    start: Callable[[Id], _Replay],
) -> Iterator[tuple[int, _Replay, Step]]:
    """Run the operations on the model. A tree ends at a fault or a known violation."""
    for line, tree, operation in operations:
        if (run := runs.get(tree)) is None:
            run = runs[tree] = start(tree)
        if run.violation or run.has_faulted:
            continue
        if not run.roster.admit(line, operation):  # the release of a refused request
            yield line, run, Step(operation, True, {})
            continue
        step = perform(run.allocator, operation)
        if not step.granted:
            run.roster.record(step)
            run.has_faulted = step.fault is not None
        yield line, run, step


def _judged(
    steps: Iterator[tuple[int, _Replay, Step]], count: Count, is_one_tree: bool
) -> Iterator[tuple[int, _Replay, Step, int | None, Violation | None, _Runs]]:
    """Give each step its cost unless it is refused, what it violates, and the state after it."""
    for line, run, step in steps:
        judge = run.judge
        violation = judge.judge_step(step)
        cost = spent(step, judge.ledger, count) if step.granted else None
        after = judge.ledger.runs() if judge.judges_states and not violation else ()
        yield line, run, step, cost, violation, after
        if violation and is_one_tree:
            return


def _replayed(subject: Subject, keep: int, file: TraceFile) -> Report:
    height, by, start = file.height, file.reading.by, partial(_Replay, subject, file, keep)
    count: Count = "codes" if subject.rules.count == "codes" else "changes"
    runs: dict[Id, _Replay] = {} if by else {None: start(None)}
    costs: list[int | None] = []
    stops: dict[Id, int] = {}  # the line of each tree's violation, the first one first
    ahead = 0 if by else STEPS_AHEAD  # other trees go on, so a violation must be known at once
    steps = _made(read_ahead(_for_the_model(file), STEPS_AHEAD), runs, start)
    judged = _judged(read_ahead(steps, ahead), count, is_one_tree=not by)
    for line, run, step, cost, violation, after in read_ahead(judged, ahead):
        costs.append(cost)
        run.add(step, violation, after)
        if run.violation:
            stops[run.tree] = line
            if not by:  # the reader has run ahead, so count again
                releases = [operation.level for operation in run.operations].count(None)
                file.counts = {"requests": len(costs) - releases, "releases": releases}
                break
        if not len(costs) % 1000:
            progress.show(f"replaying: {len(costs):,} operations")

    paid = [cost for cost in costs if cost is not None]
    refused = sum(run.refused for run in runs.values())
    traces = {tree: run.trace() for tree, run in runs.items()}
    assignment = [
        entry | ({"tree": tree} if by else {})
        for tree, run in runs.items()
        for entry in held_json(run.held)
    ]
    report = Report(
        f"Replaying {file.name} on {subject.name} at height {height}",
        [],
        [f"Total cost {sum(paid):,}, largest {max(paid, default=0)}, {refused:,} refused."],
        {"costs": costs, "assignment": assignment},
        [trace for tree, trace in traces.items() if by and tree not in stops],
        None if by else traces[None],
    )
    ending: Ending = Completed() if costs else Stopped("the trace has no operations")
    if stops:
        tree, line = next(iter(stops.items()))
        violation = runs[tree].violation
        assert violation is not None
        ending, report.data["line"] = Finding(violation.property, traces[tree]), line
        report.title += f", stopped at line {line}"
    bound = f"height {height}, this trace of {plural(len(costs), 'operation')}"
    report.checks = conclude(subject.names, "replay", height, bound, ending)
    return file.describe(report)
