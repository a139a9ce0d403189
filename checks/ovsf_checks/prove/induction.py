"""Runs the base case and the step, and turns what stays open into traces or reasons."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.step import Gap, PathEnd, Step, state_gaps
from ovsf_checks.prove.trees import Start, smallest_tree, witnesses
from ovsf_checks.prove.view import View
from ovsf_checks.run.counterexamples import confirm_from, lowered
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.judge import Judge
from ovsf_checks.run.moves import move_from
from ovsf_checks.run.results import Trace
from ovsf_checks.run.subject import ALWAYS, Subject
from ovsf_checks.runtime import progress
from ovsf_specs import Code, Failure, Id

BASE = "empty-tree"

MAX_TREES = 12
"""How many open goals are turned into trees."""

MAX_MISSES = 2
"""For how many of a property's open goals a tree is sought in vain."""


class Open(NamedTuple):
    reason: str
    state: Trace | None = None


class Broken(NamedTuple):
    """The step does not keep a property that it only borrowed."""

    name: str


def breaking(subject: Subject, start: Start, names: Iterable[str]) -> tuple[str | None, Trace]:
    """The move from a state that need not be reachable, and the property that it breaks, if any."""
    state, move = start
    judge = Judge(state.height, (*ALWAYS, *names), subject.rules, catalogue=subject.catalogue)
    step, judge.ledger = move_from(subject, state, move)
    held: dict[Id, Code] = judge.ledger.held.copy()
    name, failure = judge.judge(step) or (None, None)
    return name, Trace(
        "A state that breaks the induction", state.height, [step], failure, start=held
    )


class Induction:
    """Of the `invariant`; the `implied` properties follow from it, and need no goals."""

    def __init__(
        self,
        subject: Subject,
        solver: Solver,
        height: int | None,
        invariant: Sequence[str],
        implied: Sequence[str] = (),
    ) -> None:
        self.subject, self.solver, self.height = subject, solver, height
        self.step = Step(subject, solver, height, invariant, implied)
        self.paths = 0
        self.open: dict[tuple[str, str], Open] = {}
        """By case and property, the first reason why it is not proved."""
        self.ways: dict[str, list[PathEnd]] = {}
        """By case, the paths that run it and were followed to their end."""
        self._trees, self._misses = 0, Counter[str]()

    def run(self, borrowed: Sequence[str] = ()) -> tuple[Finding, str] | Broken | None:
        """Stops at the first violation that replays, and returns it with its case."""
        try:
            return self._run(borrowed)
        finally:
            self.step.abandoned = True

    def _run(self, borrowed: Sequence[str]) -> tuple[Finding, str] | Broken | None:
        step = self.step
        nothing_known = View.unknown(Context(self.solver, self.height), step.before.keeps_tanks)
        base = state_gaps(self.subject.catalogue, BASE, step.invariant, nothing_known, View.empty)
        for gap in self.solver.submit(lambda: list(base)).result():
            self._leave_open([BASE], gap, None)
        for ending in step.endings():
            self.paths += 1
            progress.show(f"proving: {step.followed} of the {step.found} paths found so far")
            cases = list(dict.fromkeys(case.label for case in ending.cases)) or ["dispatch"]
            for gap in ending.gaps:
                if gap.property in borrowed:
                    return Broken(gap.property)
                start = self.start_of(ending, gap) if self._worth_a_tree(cases[0], gap) else None
                if start and (finding := confirm_from(self.subject, *start)):
                    return lowered(
                        self.subject, finding
                    ) if self.height is None else finding, cases[0]
                self._leave_open(cases, gap, start)
            for case in cases if ending.complete else ():
                self.ways.setdefault(case, []).append(ending)
        return None

    def _worth_a_tree(self, case: str, gap: Gap) -> bool:
        is_new = gap.answer.status == "sat" and (case, gap.property) not in self.open
        is_new &= self._misses[gap.property] < MAX_MISSES
        self._trees += is_new
        return is_new and self._trees <= MAX_TREES

    def start_of(self, ending: PathEnd, gap: Gap) -> Start | None:
        progress.show(f"looking for a tree on which this happens: {gap.what}")
        work = partial(smallest_tree, self.step.before, gap.context, ending.request)
        start = self.solver.submit(work).result()
        self._misses[gap.property] += start is None
        return start

    def _leave_open(self, cases: Iterable[str], gap: Gap, start: Start | None) -> None:
        state = None
        if start:
            state = breaking(self.subject, start, (*self.step.invariant, gap.property))[1]
            state = replace(state, failure=state.failure or Failure(gap.what))
        for case in cases:
            reason = f"{case}: not ruled out: {gap.what} ({gap.answer.reason})"
            if gap.answer.status == "sat":
                reason = (
                    f"{case}: not inductive: {gap.what}, from a state that the solver has. "
                    "No trace from the empty tree was found that fails"
                )
            self.open.setdefault((case, gap.property), Open(reason, state))

    def seek_witnesses(self, height: int) -> Callable[[], set[str]]:
        """The result waits for the cases that the model runs on a tree from the solver.

        These were not proved from a contradiction, nor, on a tall tree, from a hidden bound.
        """
        job = self.solver.submit(partial(witnesses, self.step.before, self.ways, height), (2,))
        from_start = partial(move_from, self.subject)
        return lambda: {c for c, start in job.result().items() if c in from_start(*start)[0].cases}
