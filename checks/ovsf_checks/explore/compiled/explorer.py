"""`ovsf explore --engine compiled`: runs the sweep, and decides the verdict from what it found."""

from itertools import islice
from pathlib import Path

from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.explore.compiled import counting
from ovsf_checks.explore.compiled.checkpoint import Checkpoint
from ovsf_checks.explore.compiled.kernel import compiles, kernel_for
from ovsf_checks.explore.compiled.kernel_check import QUICK_RUNS, KernelComparison, crowded
from ovsf_checks.explore.compiled.shard import ShardsLost, Spot
from ovsf_checks.explore.compiled.totalling import Totalling
from ovsf_checks.explore.search import TreeSearch, summarise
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

FALLBACK_STATES = 20_000
"""How far to search on the tree when a suspect step does not replay to a violation."""

MAX_PREDICATE_HEIGHT = 7
"""The tallest tree on whose every state a predicate is run as Python."""


def explore_compiled(
    subject: Subject,
    height: int,
    max_states: int | None = None,
    threads: int | None = None,
    checkpoint: Path | None = None,
    scheduler: str | None = None,
) -> Report:
    """Explore a tree with the compiled engine. Derived lemmas are checked only if named."""
    check_height(height, counting.MAX_SWEPT_HEIGHT, "the compiled engine")
    left_out = [p.name for p in subject.properties if p.derived and not subject.settings.properties]
    names = [name for name in subject.names if name not in left_out]
    run = _CompiledRun(subject, height, names, Totalling(height, threads, scheduler))
    ending = run.finish(max_states, checkpoint)
    report = run.report(run.look_at(ending) if isinstance(ending, Spot) else ending)
    if left_out:
        report.notes.append(f"Checked by this engine only if named: {', '.join(left_out)}.")
    if resumed := run.totalling.resumed:
        note = f"Resumed from {checkpoint}, which had {resumed:,} states."
        if run.checkpoint and run.checkpoint.is_in_doubt:
            note += " Another version made it, so they were swept again, with the same totals."
        report.notes.append(note)
        report.data["resumed_states"] = resumed
    return report


def in_place_of_tree(subject: Subject, height: int, threads: int | None) -> Report | None:
    """Try to spare the tree engine a run, by showing that all of the subject's properties hold.

    Returns None if they are not all shown to, unless the user has interrupted the attempt.
    """
    run = _CompiledRun(subject, height, subject.names, Totalling(height, threads, None))
    if run.beyond:
        return None
    ending = run.finish(None, None)
    if isinstance(ending, Completed | Interrupted):
        return run.report(ending)
    return None


class _CompiledRun:
    """One exploration. Each property is compiled in, or run as Python, or beyond this engine."""

    def __init__(
        self, subject: Subject, height: int, names: list[str], totalling: Totalling
    ) -> None:
        self.subject, self.height, self.names, self.totalling = subject, height, names, totalling
        properties = [subject.catalogue[name] for name in names]
        self.compiled = [prop.name for prop in properties if compiles(prop)]
        self.in_python = [
            prop.name
            for prop in properties
            if not (compiles(prop) or prop.on_step) and height <= MAX_PREDICATE_HEIGHT
        ]
        self.total = counting.total_states(height)
        self.checkpoint: Checkpoint | None = None

    @property
    def beyond(self) -> list[str]:
        return [name for name in self.names if name not in (*self.compiled, *self.in_python)]

    def finish(self, max_states: int | None, checkpoint: Path | None) -> Ending | Spot:
        """Return how the run ended, or the suspect at which it halted."""
        if self.subject.outside_subset:
            return Stopped(self.subject.outside_subset)
        try:
            if self.beyond and (found := self._hunt()):
                return found
            if self.beyond == self.names:
                return Stopped("there is nothing that this engine checks")
            return self._sweep(max_states, checkpoint)
        except KeyboardInterrupt:
            return Interrupted()
        except CannotCompile as error:
            return Stopped(f"the algorithm cannot be compiled; use --engine tree: {error}")
        except ShardsLost as error:
            return Stopped(str(error))

    def _sweep(self, max_states: int | None, path: Path | None) -> Ending | Spot:
        progress.show(f"compiling {self.subject.name}")
        kernel = kernel_for(self.subject, self.compiled)
        cache.load(kernel.program)
        if path:
            named = self.compiled or [DEFINED.name]
            self.checkpoint = Checkpoint(path, self.subject, kernel, self.height, named)
            self.totalling.resume(kernel, self.checkpoint)
            self.compiled = [name for name in self.compiled if name in self.checkpoint.names]
        self.totalling.sweep(kernel, max_states or self.total, self.checkpoint)
        outcome = self.totalling.outcome
        if outcome.suspect:
            return outcome.suspect
        if outcome.totals.states != self.total:
            return Stopped(f"reached the limit of {max_states:,} states (--max-states)")
        checked = self.subject.held_to((*self.compiled, *self.in_python))
        ending = KernelComparison(checked, kernel, self.height).run(QUICK_RUNS)
        return self._run_predicates() if isinstance(ending, Completed) else ending

    def _hunt(self) -> Finding | None:
        """Look for a violation of the properties that this engine cannot show to hold."""
        subject = self.subject.held_to(self.beyond)
        if found := search(subject, self.height):
            return found
        runs = list(islice(crowded(self.height), QUICK_RUNS))
        ending = judge_runs(subject, self.height, runs, "looking for a trace")
        return ending if isinstance(ending, Finding) else None

    def _run_predicates(self) -> Spot | Completed:
        """Run Python predicates on the canonical layouts, which the sweep has shown to be all."""
        if not self.in_python:
            return Completed()
        height, rules, state = self.height, self.subject.rules, 0
        judge = Judge(height, self.in_python, rules, catalogue=self.subject.catalogue)
        for done in range(self.total):
            status = f"{', '.join(self.in_python)}: {done:,} of {self.total:,} states"
            progress.show(status, done, self.total)
            requests = counting.unpacked(state, height)
            if judge.judge_state(canonical_layout(requests, rules.keeps_tanks)):
                return Spot(requests, None)
            state = counting.following(state, counting.room_left(state, height), height)
        return Completed()

    def look_at(self, spot: Spot) -> Finding | Stopped:
        """Replay a suspect on the model. If it passes there, search the first states instead."""
        requests, move = spot
        state = canonical_layout(requests, self.subject.algorithm.keeps_tanks)
        found = confirm_from(self.subject, state, move)
        ending = found or TreeSearch(self.subject, self.height, FALLBACK_STATES).run()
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
        outcome = self.totalling.outcome
        if outcome.dearest:
            requests, move = outcome.dearest
            levels = [level for level, count in enumerate(requests) for _ in range(count)]
            witness = name_moves(subject, height, levels if move is None else [*levels, move])
        names = [name for name in self.names if name not in self.beyond]
        report = summarise(subject, height, "compiled", names, outcome.totals, ending, witness)
        reason = "the compiled engine has not checked this; use --engine tree, or prove"
        failed = ending.property if isinstance(ending, Finding) else None
        beyond = [name for name in self.beyond if name != failed]
        report.checks += conclude(beyond, "compiled", height, f"height {height}", Stopped(reason))
        return report
