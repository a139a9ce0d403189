"""Runs a user's trace on the model."""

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
from ovsf_specs.events import members
from ovsf_specs.property import Count
from ovsf_specs.steps import spent

KEPT_STEPS = 200_000
"""The steps of a longer trace are made again when they are shown."""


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

    def __init__(self, subject: Subject, file: TraceFile, keep: int) -> None:
        self._subject, self._file, self._keep = subject, file, keep
        self._judge, self._allocator = subject.judge(file.height), subject.allocator(file.height)
        self._roster = Roster(file, self._allocator.state)
        self._count: Count = "codes" if subject.rules.count == "codes" else "changes"
        self.operations: list[Event] = []
        self._steps: list[Step] = []
        self.refused = 0
        self.violation: Violation | None = None
        self.held = self._judge.ledger.held

    def make(self, line: int, operation: Event) -> Step:
        """Run one operation on the model. Releasing a refused request does nothing."""
        if not self._roster.admit(line, operation):
            return Step(operation, True, {})
        step = perform(self._allocator, operation)
        if not step.granted:
            self._roster.record(step)
        return step

    def judge(self, step: Step) -> int | None:
        """Judge the next step that was made, and give its cost, or None for a refusal."""
        self.operations.append(step.operation)
        if len(self._steps) < self._keep:
            self._steps.append(step)
        self.violation = self._judge.judge(step)
        if step.granted:
            return spent(step, self._judge.ledger, self._count)
        if step.fault is None:
            self.refused += 1
        return None

    def trace(self, tree: Id) -> Trace:
        subject, file = self._subject, self._file
        is_kept = len(self._steps) == len(self.operations)
        steps = self._steps if is_kept else Rerun(subject, file.height, self.operations)
        name, failure = self.violation or (None, None)
        late = ["--partial"] if file.reading.partial else []
        command = *subject.settings.replay_command(name), *late
        title = f"Replay of {file.name}"
        title += f", {file.reading.by} {tree}" if file.reading.by else ""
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


def _for_the_model(file: TraceFile) -> Iterator[tuple[int, Event]]:
    """Yield a file's operations as the model takes them.

    The model makes a batch one by one, and a restart would change nothing in it.
    """
    for line, operation in file.operations():
        if type(operation) in (Request, Release):
            yield line, operation
            continue
        for event in members(operation):
            if type(event) is Claim:
                raise file.error(
                    line, "the model takes no claims; send them with validate --replay"
                )
            if type(event) is Restart:
                file.skipped["restarts"] += 1
            else:
                yield line, event


def _made(
    file: TraceFile, runs: dict[Id, _Replay], start: Callable[[], _Replay]
) -> Iterator[tuple[int, Id, Step]]:
    """Yield each step with its line and its tree. A tree ends at a fault or a known violation."""
    broken: set[Id] = set()
    for line, operation in _for_the_model(file):
        if (run := runs.get(tree := file.tree)) is None:
            run = runs[tree] = start()
        if not (run.violation or tree in broken):
            step = run.make(line, operation)
            if step.fault is not None:
                broken.add(tree)
            yield line, tree, step


def _replayed(subject: Subject, keep: int, file: TraceFile) -> Report:
    height, by, start = file.height, file.reading.by, partial(_Replay, subject, file, keep)
    runs: dict[Id, _Replay] = {} if by else {None: start()}
    costs: list[int | None] = []
    stops: dict[Id, int] = {}  # the line of each tree's violation, the first one first
    steps = _made(file, runs, start)
    for line, tree, step in steps if by else read_ahead(steps):
        costs.append(runs[tree].judge(step))
        if runs[tree].violation:
            stops[tree] = line
            if not by:  # the reader has run ahead, so count again
                releases = [operation.level for operation in runs[tree].operations].count(None)
                file.counts = {"requests": len(costs) - releases, "releases": releases}
                break
        if not len(costs) % 1000:
            progress.show(f"replaying: {len(costs):,} operations")

    paid = [cost for cost in costs if cost is not None]
    refused = sum(run.refused for run in runs.values())
    traces = {tree: run.trace(tree) for tree, run in runs.items()}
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
