"""Writes an algorithm's system by following its paths, and has the checker's goals closed."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ovsf_checks.checker.certificate import Potential
from ovsf_checks.checker.goals import Goal, Role
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.solver_process import Answer
from ovsf_checks.prove.search.closing import LOW_HEIGHT, Closing, OpenGoal
from ovsf_checks.prove.search.instances import Tactic
from ovsf_checks.prove.search.unfolding import Obligation, Unfolding
from ovsf_checks.prove.search.unknowns import Bool
from ovsf_checks.prove.shapes.draft import IS_SHAPE, LAYOUT, NEIGHBOURS, Draft
from ovsf_checks.prove.shapes.step import (
    ARGUMENTS,
    HOLDERS,
    LEVEL,
    RECORD,
    SymbolicAlgorithm,
    applies,
    claims_on_steps,
)
from ovsf_checks.prove.shapes.sums import FITS, add_sums
from ovsf_checks.prove.shapes.view import EMPTY_TREE
from ovsf_checks.prove.shapes.walks import NOT_NEGATIVE, UNDER_ROOT, add_basics
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime import progress
from ovsf_specs.steps import BANDWIDTH, DEFINED, SERVED

BASE = "empty-tree"
"""The case of the goals about the start."""

KINDS = tuple(ARGUMENTS)


class Gap(NamedTuple):
    """A goal that stays open, in the words of the report."""

    property: str
    what: str
    """What could not be ruled out."""
    cases: Sequence[str]
    """The cases that its path runs. A lemma has none."""
    goal: Goal
    answer: Answer


class Induction:
    """The inductive proof of the draft's invariant, and of the subject's properties of steps.

    It starts `from_empty`, or else anywhere. First `follow_paths`, then `gaps`, each to its end.
    """

    closing: Closing

    def __init__(
        self,
        subject: Subject,
        draft: Draft,
        solver: Solver,
        from_empty: bool = True,
        kinds: Sequence[str] = KINDS,
    ) -> None:
        self.subject, self.draft, self.solver = subject, draft, solver
        add_basics(draft)
        facts = [name for name in draft.known if name not in LAYOUT]
        heavy = [name for name in draft.known if name in LAYOUT]
        self._on_paths = Tactic(
            facts=(*facts, UNDER_ROOT.name),
            heavy=(*heavy, NOT_NEGATIVE.name),
            nearby=draft.terms_in_j(NEIGHBOURS),
            named_first=draft.height is not None and draft.height > LOW_HEIGHT,
        )
        if BANDWIDTH in subject.properties:
            add_sums(draft)
            draft.tactics[BANDWIDTH.name] = Tactic(hints=((FITS, LEVEL.term),))
        claims = tuple(claims_on_steps(subject, draft.view))
        start = EMPTY_TREE if from_empty else None
        self._system = draft.system()._replace(start=start, record=RECORD, claims=claims)
        algorithm = SymbolicAlgorithm(subject, draft.view, draft.height)
        self.unfoldings = {kind: self._unfolding(algorithm, kind) for kind in kinds}

    def _unfolding(self, algorithm: SymbolicAlgorithm, kind: str) -> Unfolding:
        when, leaf = applies(kind, self.draft.view), partial(algorithm.leaf, kind)
        system, tactic = self._system, self._on_paths
        return Unfolding(system, tactic, self.solver, kind, ARGUMENTS[kind], when, leaf)

    @property
    def paths(self) -> int:
        return sum(len(unfolding.ends) for unfolding in self.unfoldings.values())

    def follow_paths(self) -> Iterator[int]:
        """Yields the number of paths that have been followed, after each."""
        for unfolding in self.unfoldings.values():
            for _ in unfolding.runs():
                found = sum(one.found for one in self.unfoldings.values())
                progress.show(f"following paths: {self.paths} of the {found} found so far")
                yield self.paths

    def gaps(self, about: str | None = None) -> Iterator[Gap]:
        """Try the goals, or just those `about` one claim, and yield each that stays open."""
        operations = tuple(unfolding.operation() for unfolding in self.unfoldings.values())
        system = self._system._replace(operations=operations)
        self.closing = Closing(system, self._on_paths, self.draft.tactics, self.solver)
        return map(self._explained, self.closing.open_goals(about))

    def abandon(self) -> None:
        """Let the workers skip what is still to do."""
        for unfolding in self.unfoldings.values():
            unfolding.is_abandoned = True
        if hasattr(self, "closing"):
            self.closing.is_abandoned = True

    def _explained(self, still_open: OpenGoal) -> Gap:
        goal, answer = still_open
        name = goal.statement.name
        if goal.route is None:
            what = f"{name} fails" if goal.role is not Role.CLAIM else _NO_POTENTIAL
            return Gap(name, what, [] if goal.role is Role.LEMMA else [BASE], goal, answer)
        unfolding = self.unfoldings[goal.route.operation]
        if not name:
            unmet = self._first_unmet(still_open, unfolding.stretches[goal.route.turns].obligations)
            if unmet.given_up:
                answer = Answer("unknown", reason=unmet.given_up)
            cases = _cases(unmet.labels)
            return Gap(unmet.blame or DEFINED.name, unmet.otherwise, cases, goal, answer)
        cases = _cases(unfolding.ends[goal.route.turns].labels)
        if name in (HOLDERS, IS_SHAPE):
            return Gap(SERVED.name, "the shape and the nodes part", cases, goal, answer)
        if any(isinstance(one, Potential) and one.name == name for one in self._system.claims):
            return Gap(name, _UNPAID, cases, goal, answer)
        return Gap(name, f"{name} fails", cases, goal, answer)

    def _first_unmet(self, still_open: OpenGoal, obligations: Sequence[Obligation]) -> Obligation:
        """Find the part of an open requirement that fails.

        A requirement is many conditions at once. The solver's state shows which one fails.
        """
        if still_open.answer.status == "sat":
            inquiry = self.closing.situation(still_open.goal).roughly()
            conditions = [Bool(obligation.condition) for obligation in obligations]
            values = inquiry.ask("which condition fails", values=conditions).values
            if 0 in values:
                return obligations[values.index(0)]
        last = obligations[-1]
        return last if last.given_up else last._replace(otherwise="a precondition is not met")


_NO_POTENTIAL = "the potential is negative, or is not zero in the empty tree"
_UNPAID = "the cost and the rise of the potential are over the bound"


def _cases(labels: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(labels)) or ["dispatch"]
