"""Runs a user's trace on the model."""

import gc
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ovsf_checks.logs.judging import judged, judged_aside
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.roster import Roster
from ovsf_checks.logs.write import held_json
from ovsf_checks.run.endings import Completed, Ending, Finding, Stopped, conclude
from ovsf_checks.run.judge import steps_on
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.subject import ALWAYS, Subject
from ovsf_checks.run.user import is_built_in
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.workers import all_cores
from ovsf_specs import Event, Id, Step

KEPT_STEPS = 200_000
"""The steps of a longer trace are made again when they are shown."""

ASIDE_FROM = 150_000
"""The bytes of a file that is worth a second process."""


class _Doubt(Exception):
    """The second process does not vouch for every step."""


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
    """The operations on one tree, up to the first violation."""

    def __init__(
        self,
        subject: Subject,
        file: TraceFile,
        rows: Iterable[tuple[int, Event]],
        keep: int,
        aside: bool = False,
    ) -> None:
        judge, allocator = subject.judge(file.height), subject.allocator(file.height)
        roster = Roster(file, allocator.state)
        operations: list[Event] = []
        kept: list[Step] = []
        faults: list[Step] = []

        def run() -> Iterator[Step]:
            for done, step in enumerate(steps_on(allocator, roster.admitted(rows)), 1):
                operations.append(step.operation)
                if not step.granted:
                    roster.record(step)
                    faults.extend([step] * (step.fault is not None))
                if done <= keep:
                    kept.append(step)
                if not done % 1000:
                    progress.show(f"replaying: {done:,} operations")
                yield step

        if not aside:
            outcome = judged(judge, run())
        elif sound := judged_aside(file.height, (*ALWAYS, *subject.names), subject.rules, run()):
            outcome = sound
        else:
            raise _Doubt
        (self.costs, self.held, violation), self.line = outcome, roster.line
        self.refused = self.costs.count(None) - len(faults)
        steps = kept if len(kept) == len(operations) else Rerun(subject, file.height, operations)
        name, failure = violation or (None, None)
        command = *subject.settings.replay_command(name), *["--partial"] * file.reading.partial
        title, end = f"Replay of {file.name}", None if violation else self.held
        self.trace = Trace(title, file.height, steps, failure, command, end=end)
        self.violated, self.file = name, file


def _by_tree(
    subject: Subject, file: TraceFile, keep: int
) -> tuple[dict[Id, _Replay], list[int | None]]:
    """The runs, and their costs in the order of the file."""
    groups: dict[Id, list[tuple[int, Event]]] = defaultdict(list)
    order = []
    for row in file.operations():
        groups[file.tree].append(row)
        order.append(file.tree)
    runs = {tree: _Replay(subject, file, rows, keep) for tree, rows in groups.items()}
    for tree, run in runs.items():
        run.trace = replace(run.trace, title=f"{run.trace.title}, {file.reading.by} {tree}")
    costs = {tree: run.costs[::-1] for tree, run in runs.items()}
    return runs, [costs[tree].pop() for tree in order if costs[tree]]


def _on_two_cores(subject: Subject, file: TraceFile) -> bool:
    """Only where it can all be done again, and no code of a user's has a part in it."""
    path, names = Path(file.path), (*ALWAYS, *subject.names)
    is_long = file.path != "-" and path.is_file() and path.stat().st_size >= ASIDE_FROM
    is_ours = not (subject.is_users or subject.settings.plugins) and all(
        is_built_in(subject.catalogue[n]) for n in names
    )
    return is_long and is_ours and all_cores() > 1


def _one_tree(subject: Subject, file: TraceFile, keep: int) -> _Replay:
    """Whatever is not plainly sound is run again here, so two cores never change a report."""
    if _on_two_cores(subject, file):
        with suppress(_Doubt, UsageError):
            return _Replay(subject, file, file.operations(), keep, aside=True)
        file = TraceFile(file.path, file.height, file.encoding, file.reading)
    return _Replay(subject, file, file.operations(), keep)


def replay(subject: Subject, file: TraceFile, shown: bool = True) -> Report:
    """`shown` says that the steps will be looked at, and so are worth keeping."""
    if not subject.settings.properties:  # the lemmas are slow to evaluate, and follow from the rest
        subject = subject.held_to(subject.names_but_lemmas)
    height, by, keep = file.height, file.reading.by, KEPT_STEPS * shown
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)  # what piles up here is no garbage
    try:
        if by is None:
            runs: dict[Id, _Replay] = {None: _one_tree(subject, file, keep)}
            costs, file = runs[None].costs, runs[None].file
        else:
            runs, costs = _by_tree(subject, file, keep)
    finally:
        gc.set_threshold(*thresholds)

    paid = [cost for cost in costs if cost is not None]
    refused = sum(run.refused for run in runs.values())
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
        [run.trace for run in runs.values() if by and not run.violated],
        None if by else runs[None].trace,
    )
    ending: Ending = Completed() if costs else Stopped("the trace has no operations")
    for run in sorted(runs.values(), key=lambda run: run.line):
        if run.violated:
            ending, report.data["line"] = Finding(run.violated, run.trace), run.line
            report.title += f", stopped at line {run.line}"
            break
    bound = f"height {height}, this trace of {plural(len(costs), 'operation')}"
    report.checks = conclude(subject.names, "replay", height, bound, ending)
    return file.describe(report)
