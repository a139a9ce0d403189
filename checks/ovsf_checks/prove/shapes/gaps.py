"""Turns the goals that stay open into a trace that fails, or else into reasons for the report."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ovsf_checks.prove.shapes.induction import Gap, Induction
from ovsf_checks.prove.shapes.trees import Start, smallest_tree
from ovsf_checks.run.counterexamples import confirm_from, lowered
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.judge import Judge
from ovsf_checks.run.moves import move_from
from ovsf_checks.run.results import Trace
from ovsf_checks.run.subject import ALWAYS, Subject
from ovsf_checks.runtime import progress
from ovsf_specs import Code, Failure, Id

MAX_TREES_SOUGHT = 12
"""How many open goals are turned into trees."""

MAX_TREES_MISSED = 2
"""For how many of a property's open goals a tree is sought in vain."""


class Unproved(NamedTuple):
    reason: str
    step: Trace | None = None
    """A state, reachable or not, and the operation that breaks the induction from it."""


def breaking(subject: Subject, start: Start, names: Iterable[str]) -> tuple[str | None, Trace]:
    """The move from a state that need not be reachable, and the property that it breaks, if any."""
    state, move = start
    judge = Judge(state.height, (*ALWAYS, *names), subject.rules, catalogue=subject.catalogue)
    step, judge.ledger = move_from(subject, state, move)
    held: dict[Id, Code] = judge.ledger.held.copy()
    name, failure = judge.judge(step) or (None, None)
    title = "A state that breaks the induction"
    return name, Trace(title, state.height, [step], failure, start=held)


def start_of(induction: Induction, gap: Gap) -> Start | None:
    """A tree and an operation on which the gap shows."""
    if gap.answer.status != "sat" or gap.goal.route is None:
        return None
    progress.show(f"looking for a tree on which this happens: {gap.what}")
    situation = induction.closing.situation(gap.goal)
    return induction.solver.submit(partial(smallest_tree, situation)).result()


class Inquest:
    """Looks into each gap of an induction from the empty tree."""

    def __init__(self, induction: Induction) -> None:
        self.induction, self.subject = induction, induction.subject
        self.unproved: dict[tuple[str, str], Unproved] = {}
        """By case and property, the first reason why it is not proved."""
        self.open_lemmas: dict[str, str] = {}
        """The same by the name of a lemma."""
        self._sought, self._missed = 0, Counter[str]()

    def look_into(self, gap: Gap) -> Finding | None:
        """A violation that replays, if the gap leads to one. Otherwise it is noted."""
        if not gap.cases:
            why = gap.answer.reason or "satisfiable"
            self.open_lemmas[gap.property] = f"the lemma {gap.property} is open ({why})"
            return None
        start = self._start_of(gap)
        if start and (finding := confirm_from(self.subject, *start)):
            is_fixed = self.induction.draft.height is not None
            return finding if is_fixed else lowered(self.subject, finding)
        step = self._drawn(gap, start) if start else None
        for case in gap.cases:
            self.unproved.setdefault((case, gap.property), Unproved(_reason(case, gap), step))
        return None

    def _start_of(self, gap: Gap) -> Start | None:
        is_new = (gap.cases[0], gap.property) not in self.unproved
        is_hopeful = self._missed[gap.property] < MAX_TREES_MISSED
        if not (is_new and is_hopeful and self._sought < MAX_TREES_SOUGHT):
            return None
        self._sought += 1
        start = start_of(self.induction, gap)
        if start is None:
            self._missed[gap.property] += 1
        return start

    def _drawn(self, gap: Gap, start: Start) -> Trace:
        known = [name for name in self.induction.draft.known if name in self.subject.catalogue]
        _, trace = breaking(self.subject, start, (*known, gap.property))
        return replace(trace, failure=trace.failure or Failure(gap.what))


def _reason(case: str, gap: Gap) -> str:
    if gap.answer.status != "sat":
        return f"{case}: not ruled out: {gap.what} ({gap.answer.reason})"
    return (
        f"{case}: not inductive: {gap.what}, from a state that the solver has. "
        "No trace from the empty tree was found that fails"
    )
