"""`ovsf explore --engine compiled`."""

import time
from contextlib import closing
from itertools import islice
from pathlib import Path

from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.explore.compiled import counting, kernel_check
from ovsf_checks.explore.compiled.checkpoint import Checkpoint
from ovsf_checks.explore.compiled.kernel import Kernel, compiles, kernel_for
from ovsf_checks.explore.compiled.shard import Outcome, Spot
from ovsf_checks.explore.compiled.threads import Outcomes, WorkersLost, on_threads
from ovsf_checks.explore.search import Search, summarise
from ovsf_checks.lang.llvm import cache
from ovsf_checks.lang.llvm.writer import CannotCompile
from ovsf_checks.run.counterexamples import confirm_from
from ovsf_checks.run.endings import Completed, Ending, Finding, Interrupted, Stopped, conclude
from ovsf_checks.run.judge import Judge
from ovsf_checks.run.moves import name_moves
from ovsf_checks.run.results import Report
from ovsf_checks.run.seeded_runs import judge_runs
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import check_height
from ovsf_specs.steps import DEFINED
from ovsf_specs.tanks import canonical_layout

SAVE_EVERY = 0.5
"""Seconds between checkpoints."""

FALLBACK_STATES = 20_000
"""How far to search on the tree when a suspect step does not replay to a violation."""

PREDICATES_TO = 7
"""The tallest tree on whose every state a predicate is run as Python."""


def explore_compiled(
    subject: Subject,
    height: int,
    max_states: int | None = None,
    threads: int | None = None,
    checkpoint: Path | None = None,
    scheduler: str | None = None,
) -> Report:
    check_height(height, counting.MAX_HEIGHT, "the compiled engine")
    left_out = [p.name for p in subject.properties if p.derived and not subject.settings.properties]
    run = _Sweep(subject, height, [name for name in subject.names if name not in left_out])
    ending = run.finish(max_states, threads, checkpoint, scheduler)
    report = run.report(run.look_at(ending) if isinstance(ending, Spot) else ending)
    if left_out:
        report.notes.append(f"Checked by this engine only if named: {', '.join(left_out)}.")
    if run.resumed:
        report.notes.append(f"Resumed from {checkpoint}, which had {run.resumed:,} states.")
        report.data["resumed_states"] = run.resumed
    return report


def in_place_of_tree(subject: Subject, height: int, threads: int | None) -> Report | None:
    """With every property of the subject. None unless they all hold, or the run is interrupted."""
    run = _Sweep(subject, height, subject.names)
    if run.beyond:
        return None
    ending = run.finish(None, threads, None, None)
    if isinstance(ending, Completed | Interrupted):
        return run.report(ending)
    return None


class _Sweep:
    def __init__(self, subject: Subject, height: int, names: list[str]) -> None:
        self.subject, self.height, self.names = subject, height, names
        properties = [subject.catalogue[name] for name in names]
        self.compiled = [prop.name for prop in properties if compiles(prop)]
        self.in_python = [
            prop.name
            for prop in properties
            if not (compiles(prop) or prop.on_step) and height <= PREDICATES_TO
        ]
        self.total = counting.total_states(height)
        self.outcome, self.resumed = Outcome(), 0

    @property
    def beyond(self) -> list[str]:
        return [name for name in self.names if name not in (*self.compiled, *self.in_python)]

    def finish(
        self, max_states: int | None, threads: int | None, path: Path | None, scheduler: str | None
    ) -> Ending | Spot:
        if self.subject.outside_subset:
            return Stopped(self.subject.outside_subset)
        try:
            if self.beyond and (found := self._hunt()):
                return found
            if self.beyond == self.names:
                return Stopped("there is nothing that this engine checks")
            progress.show(f"compiling {self.subject.name}")
            kernel, checkpoint = kernel_for(self.subject, self.compiled), None
            if path:
                named = self.compiled or [DEFINED.name]
                checkpoint = Checkpoint(path, self.subject, kernel, self.height, named)
                self.outcome = checkpoint.load()
                self.resumed = self.outcome.totals.states
                self.compiled = [name for name in self.compiled if name in checkpoint.names]
            cache.load(kernel.program)
            jobs = counting.jobs(self.height, self.resumed, max_states or self.total)
            with closing(self._outcomes(kernel, jobs, threads, scheduler)) as outcomes:
                self._collect(outcomes, checkpoint)
            if self.outcome.suspect:
                return self.outcome.suspect
            if self.outcome.totals.states != self.total:
                return Stopped(f"reached the limit of {max_states:,} states (--max-states)")
            checked = self.subject.held_to((*self.compiled, *self.in_python))
            sample = kernel_check.KernelBeside(checked, kernel, self.height)
            ending = sample.run(kernel_check.QUICK)
            return self._run_predicates() if isinstance(ending, Completed) else ending
        except KeyboardInterrupt:
            return Interrupted()
        except CannotCompile as error:
            return Stopped(f"the algorithm cannot be compiled; use --engine tree: {error}")
        except WorkersLost as error:
            return Stopped(str(error))

    def _hunt(self) -> Finding | None:
        """What the sweep cannot show to hold may still be seen to fail."""
        subject = self.subject.held_to(self.beyond)
        if found := search(subject, self.height):
            return found
        runs = list(islice(kernel_check.crowded(self.height), kernel_check.QUICK))
        ending = judge_runs(subject, self.height, runs, "looking for a trace")
        return ending if isinstance(ending, Finding) else None

    def _outcomes(
        self, kernel: Kernel, jobs: list[range], threads: int | None, scheduler: str | None
    ) -> Outcomes:
        if scheduler is None:
            return on_threads(kernel, self.height, jobs, threads)
        from ovsf_checks.explore.compiled.cluster import on_cluster

        return on_cluster(kernel, self.height, jobs, scheduler)

    def _collect(self, outcomes: Outcomes, checkpoint: Checkpoint | None) -> None:
        """Adding in order makes the totals and the first suspect independent of the workers."""
        ends = {ranks.stop for ranks in counting.shards(self.height)}
        whole, started, saved = self.outcome, time.monotonic(), 0.0
        progress.show(f"height {self.height}: {self.resumed:,} of {self.total:,} states")
        try:
            for outcome in outcomes:
                self.outcome = self.outcome.then(outcome)
                states, now = self.outcome.totals.states, time.monotonic()
                if outcome.suspect or states not in ends:
                    return
                whole = self.outcome
                if checkpoint and now - saved > SAVE_EVERY:
                    checkpoint.save(whole)
                    saved = now
                left = (now - started) * (self.total - states) / (states - self.resumed)
                progress.show(
                    f"height {self.height}: {states:,} of {self.total:,} states "
                    f"({states / self.total:.0%}), about {progress.duration(left)} left"
                )
        finally:
            if checkpoint and whole.totals.states > self.resumed:
                checkpoint.save(whole)

    def _run_predicates(self) -> Spot | Completed:
        """The sweep has shown that these layouts are the reachable states."""
        height, rules, state = self.height, self.subject.rules, 0
        judge = Judge(height, self.in_python, rules, catalogue=self.subject.catalogue)
        for done in range(self.total if self.in_python else 0):
            progress.show(f"{', '.join(self.in_python)}: {done:,} of {self.total:,} states")
            requests = counting.unpacked(state, height)
            if judge.judge_state(canonical_layout(requests, rules.keeps_tanks)):
                return Spot(requests, None)
            state = counting.following(state, counting.room_left(state, height), height)
        return Completed()

    def look_at(self, spot: Spot) -> Finding | Stopped:
        requests, move = spot
        state = canonical_layout(requests, self.subject.algorithm.keeps_tanks)
        found = confirm_from(self.subject, state, move)
        ending = found or Search(self.subject, self.height, FALLBACK_STATES).run()
        if isinstance(ending, Finding | Interrupted):
            return ending
        what = "the state fails a level-wise statement"
        if move is not None:
            what = f"the move {move} leaves the canonical shapes or halts the kernel"
        return Stopped(
            f"with {requests} requests per level, {what}, "
            "but no violation was found on the tree; use --engine tree, or prove"
        )

    def report(self, ending: Ending) -> Report:
        subject, height, witness = self.subject, self.height, []
        if self.outcome.dearest:
            requests, move = self.outcome.dearest
            levels = [level for level, count in enumerate(requests) for _ in range(count)]
            witness = name_moves(subject, height, levels if move is None else [*levels, move])
        names = [name for name in self.names if name not in self.beyond]
        report = summarise(subject, height, "compiled", names, self.outcome.totals, ending, witness)
        reason = "the compiled engine has not checked this; use --engine tree, or prove"
        failed = ending.property if isinstance(ending, Finding) else None
        beyond = [name for name in self.beyond if name != failed]
        report.checks += conclude(beyond, "compiled", height, f"height {height}", Stopped(reason))
        return report
