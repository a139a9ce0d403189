"""Searches for the proof of an algorithm on slots, and turns how that ends into rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ovsf_checks.checker.certificate import BadCertificate
from ovsf_checks.checker.goals import Goal, Role
from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.lang.subset import OutsideSubset
from ovsf_checks.prove.parts import Part
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.search.closing import Closing, OpenGoal
from ovsf_checks.prove.slots import argument
from ovsf_checks.prove.slots.beside_library import Disagreement, StepComparison, compare_statements
from ovsf_checks.prove.slots.failing_step import failing_step
from ovsf_checks.prove.slots.laps import CannotCut
from ovsf_checks.prove.slots.slot_system import (
    ENDS,
    Claims,
    SlotOperations,
    tactics_of,
    without_operations,
)
from ovsf_checks.run.counterexamples import confirm, shrunk
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check, Trace, Verdict, plural
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import is_built_in
from ovsf_checks.runtime import progress
from ovsf_specs import Event, Property, Release, Request, Rules
from ovsf_specs.steps import BANDWIDTH, COST, DEFINED, SERVED

AGREEMENT = "certificate-steps"
"""The row for the comparison of the certificate with the library and the predicates."""

CROWDED_HEIGHTS = range(2, 7)

_FOUNDATIONS = argument.DESCRIBED, SERVED.name, ENDS
"""Without these claims, the others would not be about whole operations on real assignments."""


def by_slots(subject: Subject, names: Sequence[str], rows: Rows) -> Part:
    """A row for each named property. Whatever is not proved is looked for on the model."""
    try:
        part = SlotProof(subject, names, rows).part()
    except (OutsideSubset, CannotCut, BadCertificate) as refusal:
        part = Part([rows.open(name, f"prove cannot follow it: {refusal}") for name in names])
    is_settled = all(check.verdict is Verdict.HOLDS for check in part.checks)
    if is_settled and all(is_built_in(subject.catalogue[name]) for name in names):
        return part
    subject = subject.held_to(names)
    if found := _in_a_crowded_tree(subject, rows.fixed) or search(subject, rows.fixed):
        return Part(rows.stopped(found, names), paths=part.paths)
    return part


def _in_a_crowded_tree(subject: Subject, fixed: int | None) -> Finding | None:
    """Fill the leaves, release the left half, and ask for it whole. Seeded runs are too sparse."""
    for height in (h for h in CROWDED_HEIGHTS if fixed in (None, h)):
        run: list[Event] = [Request(id, 0) for id in range(1 << height)]
        run += [*map(Release, range(1 << height - 1)), Request(1 << height, height - 1)]
        if finding := confirm(subject, height, run):
            return shrunk(subject, finding)
    return None


def _obstacle(subject: Subject, prop: Property) -> str | None:
    """Why the system has no claim for a property."""
    if prop is COST and not subject.rules.amortised:
        return "on slots, prove bounds only the total cost; give --amortised, or use explore"
    if prop is COST and subject.algorithm.potential is None:
        return f"{subject.name} has no potential, which prove --amortised needs; use explore"
    if prop in (COST, DEFINED, SERVED, BANDWIDTH):
        return None
    if prop.slotwise and prop.on_state and (is_built_in(prop) or not prop.on_step):
        return None
    return f"prove has no proof of {prop.name} on slots; use explore"


class SlotProof:
    """The proof of one algorithm on slots.

    Raises `OutsideSubset` or `CannotCut` if the text is not one that it can follow. The `controls`
    are further amortised bounds, by name, that are claimed of the same system.
    """

    def __init__(
        self,
        subject: Subject,
        names: Sequence[str],
        rows: Rows,
        controls: Mapping[str, Rules] | None = None,
    ) -> None:
        self.subject, self.names, self.rows = subject, names, rows
        self.claims = self._claims(controls or {})
        system = without_operations(subject, rows.fixed, self.claims)
        self.operations = SlotOperations(subject, system, rows.solver)
        self.paths = 0
        for unfolding in self.operations.unfoldings:
            for _ in unfolding.runs():
                self.paths += 1
                progress.show(f"following the algorithm: {plural(self.paths, 'path')}")
        system = system._replace(
            operations=tuple(u.operation() for u in self.operations.unfoldings)
        )
        self.closing = Closing(system, argument.ON_PATHS, tactics_of(system), rows.solver)
        self.left_open: dict[str, OpenGoal] = {}
        """The first open goal of each claim. One that breaks the induction is under `defined`."""
        self._close()

    def _claims(self, controls: Mapping[str, Rules]) -> Claims:
        subject = self.subject
        needed = dict.fromkeys(
            ("sorted", SERVED.name, *self.names, *(subject.algorithm.invariant or ()))
        )
        provable = [
            p for p in map(subject.catalogue.__getitem__, needed) if not _obstacle(subject, p)
        ]
        totals = {COST.name: subject.rules} if COST in provable else {}
        of_steps = [prop for prop in provable if prop in (SERVED, BANDWIDTH)]
        return Claims(
            [prop for prop in provable if prop.slotwise], of_steps, {**totals, **controls}
        )

    def _close(self) -> None:
        progress.show(f"proving {plural(len(self.closing.proof.goals), 'goal')}")
        for left_open in self.closing.open_goals():
            if left_open.goal.role is Role.INDUCTION:
                self.left_open[DEFINED.name] = left_open
                self.closing.is_abandoned = True
                return
            self.left_open.setdefault(left_open.goal.statement.name, left_open)

    def failing_step(self, goal: Goal) -> Trace | None:
        progress.show("looking for a tree on which a step fails")
        return failing_step(self.closing, self.operations, goal, self.claims.totals)

    def part(self) -> Part:
        rows, closing = self.rows, self.closing
        if broken := [name for name in (DEFINED.name, *_FOUNDATIONS) if name in self.left_open]:
            return Part(self._open_rows(self.names, broken[0]), paths=self.paths)
        agreement = self._agreement()
        doubt = agreement.detail and f"the certificate is not of the program: {agreement.detail}"
        checks = []
        for name in self.names:
            if name in self.left_open:
                checks += self._open_rows([name], name)
            else:
                problem = _obstacle(self.subject, self.subject.catalogue[name])
                checks.append(rows.proved(closing, name, problem or doubt))
        return Part([*checks, rows.proved(closing, ENDS, doubt), agreement], [closing], self.paths)

    def _open_rows(self, names: Sequence[str], claim: str) -> list[Check]:
        """Rows for properties that rest on the claim, with the step on which it fails."""
        goal, answer = self.left_open[claim]
        step = self.failing_step(goal) if answer.status == "sat" else None
        why = f"not proved: {goal.name} ({answer.reason or 'the solver has a case against it'})"
        if step and step.failure:
            why = f"not inductive: {step.failure.message}"
        return [replace(self.rows.open(name, why), induction=step) for name in names]

    def _agreement(self) -> Check:
        """The row on the system against the library.

        In a tall tree, a path of a built-in algorithm that no run takes is a doubt too.
        """
        subject, system = self.subject, self.closing.system
        comparison, problem = StepComparison(subject, system), None
        try:
            comparison.run()
            compare_statements(subject, system, self.claims.of_states)
        except Disagreement as disagreement:
            problem = str(disagreement)
        taken = f"{len(comparison.routes)} of the {self.paths} paths"
        if system.height is None and not subject.is_users and len(comparison.routes) < self.paths:
            problem = problem or f"the runs took only {taken}"
        bound = f"{plural(comparison.operations, 'operation')}, on {taken}"
        verdict = Verdict.INCONCLUSIVE if problem else Verdict.HOLDS
        return Check(AGREEMENT, "evaluation", self.rows.height, verdict, bound, problem or "")
