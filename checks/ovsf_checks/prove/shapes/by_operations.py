"""The proof by induction over operations, with all that it rests on, as a row for each case."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.crosscheck.predicates import compare_claims
from ovsf_checks.crosscheck.tree_and_shape import on_small_trees
from ovsf_checks.prove.parts import Part
from ovsf_checks.prove.plan import with_given
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.shapes.coverage import Coverage
from ovsf_checks.prove.shapes.gaps import Inquest, Unproved
from ovsf_checks.prove.shapes.induction import BASE, Induction
from ovsf_checks.prove.shapes.invariant import draft_of, first_guess, guess_without
from ovsf_checks.prove.shapes.step import HOLDERS
from ovsf_checks.prove.shapes.sums import FITS
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check, Verdict
from ovsf_checks.run.subject import ALWAYS, Subject
from ovsf_specs.steps import BANDWIDTH, DEFINED, SERVED, SHAPE_STEPS

LOCK_STEP_HEIGHT = 5
"""Every step of this tree is made on the shape and on the literal tree."""

ALL_CASES_HEIGHT = 3
"""From this height on, every case of a built-in algorithm must be feasible."""

MANY_PATHS = 300
"""An algorithm with more is likely to be wrong, so a violation is looked for before going on."""


class _Violated(Exception):
    def __init__(self, finding: Finding, case: str = "") -> None:
        self.finding, self.case = finding, case


class ByOperations:
    """Proves some properties by induction over operations.

    `layout` waits for the row on the lemmas that tie a shape to nodes.
    """

    def __init__(
        self, subject: Subject, names: Sequence[str], rows: Rows, layout: Callable[[], Check]
    ) -> None:
        self.subject, self.rows, self.layout = subject, rows, layout
        self.names = [name for name in names if name != SHAPE_STEPS.name]
        self._part = Part([])

    def part(self) -> Part:
        subject, part = self.subject, self._part
        try:
            if why := subject.outside_subset:
                if not subject.is_users:
                    self._look_for_a_violation()
                part.checks = [self.rows.open(name, why) for name in self.names or [DEFINED.name]]
            else:
                inquest = self._induct()
                part.checks = self._rows(inquest)
                part.closings = [inquest.induction.closing]
        except _Violated as violated:
            part.checks = self.rows.stopped(violated.finding, self.names, violated.case)
        return part

    def _look_for_a_violation(self) -> None:
        if self._found_by_search:
            raise _Violated(self._found_by_search)

    @cached_property
    def _found_by_search(self) -> Finding | None:
        return search(self.subject, self.rows.fixed)

    # The induction.

    def _induct(self) -> Inquest:
        """Carry out the induction.

        A user's algorithm that names no invariant borrows ours, less what it does not keep.
        """
        subject, guess = self.subject, first_guess(self.subject)
        borrows = subject.is_users and subject.algorithm.invariant is None
        while True:
            borrowed = [name for name in guess if borrows and name not in self.names]
            draft = draft_of(
                subject.held_to(self.names or ALWAYS), guess, self.rows.fixed, self.rows.solver
            )
            inquest = Inquest(Induction(subject, draft, self.rows.solver))
            try:
                broken = self._go_through(inquest, borrowed)
            finally:
                inquest.induction.abandon()
                self._part.paths += inquest.induction.paths
            if broken is None:
                return inquest
            self._look_for_a_violation()
            self._part.notes.append(
                f"It was not shown to keep {broken}, so the proof does without."
            )
            guess = guess_without(subject, guess, broken)

    def _go_through(self, inquest: Inquest, borrowed: Sequence[str]) -> str | None:
        """Look into each open goal. Returns the first borrowed property that is not kept."""
        for paths in inquest.induction.follow_paths():
            if paths == MANY_PATHS:
                self._look_for_a_violation()
        for gap in inquest.induction.gaps():
            if gap.property in borrowed:
                return gap.property
            if finding := inquest.look_into(gap):
                raise _Violated(finding, gap.cases[0])
        return None

    # The rows.

    def _rows(self, inquest: Inquest) -> list[Check]:
        """The rows of a finished induction.

        A doubt about the invariant, or about what the proof rests on, leaves no row standing.
        """
        induction = inquest.induction
        if inquest.unproved or inquest.open_lemmas:
            self._look_for_a_violation()
        support = [
            self.layout(),
            self._lock_step(),
            compare_claims(induction.closing.system, self.subject),
        ]
        if induction.closing.proof.is_inductive():
            coverage = Coverage(induction)
            answers = coverage.compare()
            feasible = self._feasible(coverage) if answers.verdict is Verdict.HOLDS else []
            support = [*feasible, *support, answers]
        doubts = [check.property for check in support if check.verdict is not Verdict.HOLDS]
        if doubts:
            self._look_for_a_violation()
        doubts += [
            name for _, name in inquest.unproved if name in (*ALWAYS, *induction.draft.known)
        ]
        if not doubts and not {HOLDERS, SERVED.name} <= induction.closing.proof.proved():
            doubts.append(SERVED.name)
        doubt = f"it rests on what is not proved: {', '.join(dict.fromkeys(doubts))}"
        return [*self._by_case(inquest, doubt if doubts else None), *support]

    def _by_case(self, inquest: Inquest, doubt: str | None) -> Iterator[Check]:
        rows, closing, draft = self.rows, inquest.induction.closing, inquest.induction.draft
        derived = [name for name in self.names if name in draft.lemmas and name not in draft.known]
        cases = [BASE, *self._cases(inquest.induction), *(case for case, _ in inquest.unproved)]
        for case in dict.fromkeys(cases):
            for name in dict.fromkeys([*self.names, *(name for _, name in inquest.unproved)]):
                reason, step = inquest.unproved.get((case, name), Unproved(""))
                applies = case != BASE or name in (*ALWAYS, *draft.known)
                if reason or (name in self.names and name not in derived and applies):
                    problem = reason or doubt or self._open_elsewhere(inquest, name)
                    yield replace(rows.proved(closing, name, problem, case=case), induction=step)
        for name in derived:
            problem = doubt or self._open_elsewhere(inquest, name)
            yield rows.proved(closing, name, problem, f"{rows.where}, from the invariant")

    def _open_elsewhere(self, inquest: Inquest, name: str) -> str | None:
        """Why the property is not proved, though no goal of this case is open."""
        prop = self.subject.catalogue[name]
        needed = with_given(self.subject.catalogue, [name]) if prop.levelwise else [name]
        if prop is BANDWIDTH:
            needed.append(FITS)
        if any(other in inquest.open_lemmas for other in needed):
            return next(iter(inquest.open_lemmas.values()))
        cases = [case for case, other in inquest.unproved if other == name]
        return f"it is not proved in the case {cases[0]}" if cases else None

    def _cases(self, induction: Induction) -> list[str]:
        """The cases that get rows.

        A user's algorithm need not have all the cases of the one that it was made from.
        """
        runs = (run for one in induction.unfoldings.values() for run in one.ends.values())
        met = [case for run in runs if run.values for case in run.labels or ["dispatch"]]
        listed = [case.label for case in self.subject.algorithm.cases]
        return list(
            dict.fromkeys([*(c for c in listed if c in met or self._needs_all_cases), *met])
        )

    @property
    def _needs_all_cases(self) -> bool:
        is_tall = self.rows.fixed is None or self.rows.fixed >= ALL_CASES_HEIGHT
        return is_tall and not self.subject.is_users

    def _feasible(self, coverage: Coverage) -> list[Check]:
        """For each case, that some run of the comparison came to it."""
        due = [coverage.small, coverage.tall] if self.rows.fixed is None else [coverage.tall]
        checks = []
        for case in self._cases(coverage.induction):
            ran = [height for height in due if height in coverage.heights_of(case)]
            bound = f"run at height {' and '.join(map(str, ran or due))}"
            if self._needs_all_cases and ran != due:
                checks.append(self.rows.open("feasible", "no run came to the case", bound, case))
            elif ran:
                checks.append(self.rows.seen("feasible", bound, case))
        return checks

    def _lock_step(self) -> Check:
        """The row on the shape against the literal tree, on every step of a small tree.

        What fails on a smaller tree than the one asked for is a doubt, and no violation.
        """
        subject, fixed = self.subject, self.rows.fixed
        small = LOCK_STEP_HEIGHT if subject.algorithm.invariant is None else LOCK_STEP_HEIGHT - 1
        check = on_small_trees(subject, small if fixed is None else min(small, fixed))
        if check.counterexample is None or check.property == SHAPE_STEPS.name:
            return check
        if fixed is None or fixed <= small:
            raise _Violated(Finding(check.property, check.counterexample))
        return self.rows.open(SHAPE_STEPS.name, f"{check.property} fails at height {small}")
