"""The proof by induction over operations, with all that it rests on, as a row for each case."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

from ovsf_checks.crosscheck.forms import compare_forms
from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.crosscheck.tree_and_shape import on_small_trees
from ovsf_checks.prove.definitions import start_comparing
from ovsf_checks.prove.induction import BASE, Broken, Induction, Open
from ovsf_checks.prove.level_lemmas import STEPS, prove_fits, prove_from
from ovsf_checks.prove.plan import PAPERS_INVARIANT, Plan, with_given
from ovsf_checks.prove.rows import Rows
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check, Verdict
from ovsf_checks.run.subject import ALWAYS, Subject
from ovsf_checks.runtime import progress
from ovsf_model import MAX_HEIGHT

SMALL_HEIGHT = 5

ALL_CASES_FROM = 3
"""From this height on, every case of a built-in algorithm must be feasible."""


class Operations:
    def __init__(
        self, subject: Subject, plan: Plan, rows: Rows, layout: Callable[[], str | None]
    ) -> None:
        self.subject, self.rows, self.solver, self.layout = subject, rows, rows.solver, layout
        self.names = [name for name in plan.by_operations if name != "shape-steps"]
        self.paths = 0
        self.notes: list[str] = []

    def checks(self) -> Iterator[Check]:
        subject = self.subject
        if subject.outside_subset:
            found = None if subject.is_users else self.searched
            yield from self._stopped(found) if found else self._refused(subject.outside_subset)
            return
        own = subject.algorithm.invariant
        tried: Sequence[str] = (
            PAPERS_INVARIANT if subject.algorithm.keeps_tanks else ("no-partial",)
        )
        tried = (
            tried
            if own is None
            else [name for name in own if self.subject.catalogue[name].levelwise]
        )
        while True:
            borrowed = [
                n for n in tried if subject.is_users and own is None and n not in self.names
            ]
            induction, consequences = self._induction(tried)
            try:
                ending = induction.run(borrowed)
            finally:
                self.paths += induction.paths
            if not isinstance(ending, Broken):
                break
            if self.searched:
                yield from self._stopped(self.searched)
                return
            self.notes.append(f"It was not shown to keep {ending.name}, so the proof does without.")
            rest = [
                name
                for name in tried
                if ending.name not in with_given(self.subject.catalogue, [name])
            ]
            tried = PAPERS_INVARIANT if ending.name == "no-partial" else rest
        yield from self._stopped(*ending) if ending else self._rows(induction, consequences)

    @cached_property
    def searched(self) -> Finding | None:
        return search(self.subject, self.rows.fixed)

    def _induction(self, tried: Sequence[str]) -> tuple[Induction, dict[str, str | None]]:
        """And for the properties that only follow from its invariant, why they do not, if so."""
        stated = [
            n
            for n in with_given(self.subject.catalogue, ("compact", *tried, *self.names))
            if self.subject.catalogue[n].levelwise
        ]
        invariant = [name for name in stated if name == "compact" or name in tried]
        invariant = [name for name in invariant if name not in STEPS]
        keeps_tanks, others = self.subject.rules.keeps_tanks, list[str]()

        def follows(name: str) -> str | None:
            progress.show(f"deriving {name} from the invariant")
            prop, height = self.subject.catalogue[name], self.rows.fixed
            work = partial(
                prove_from,
                self.solver,
                height,
                prop,
                [*invariant, *others],
                keeps_tanks,
                self.subject.catalogue,
            )
            return self.solver.submit(work).result()

        for name in (name for name in stated if name not in invariant and name not in STEPS):
            (invariant if follows(name) else others).append(name)
        consequences = {name: follows(name) for name in stated if name in STEPS}
        return Induction(
            self.subject, self.solver, self.rows.fixed, invariant, others
        ), consequences

    def _refused(self, reason: str) -> Iterator[Check]:
        return (self.rows.result(name, reason) for name in self.names or ["defined"])

    def _stopped(self, finding: Finding, case: str = "") -> Iterator[Check]:
        yield self.rows.violation(finding, case)
        for name in self.names:
            if name != finding.property:
                yield self.rows.result(name, f"stopped at the violation of {finding.property}")

    def _rows(self, induction: Induction, consequences: dict[str, str | None]) -> Iterator[Check]:
        """A doubt about the invariant, or about what the proof rests on, leaves no row standing."""
        rows, subject, step = self.rows, self.subject, induction.step
        if induction.open and self.searched:
            yield from self._stopped(self.searched)
            return
        assumed = [*step.invariant, *step.implied]
        small = SMALL_HEIGHT if rows.fixed is None or rows.fixed >= SMALL_HEIGHT else 4
        feasible = self._feasible(induction)
        definitions = start_comparing(self.solver, small, subject.algorithm.empty_tanks)
        fits = self.solver.submit(
            partial(prove_fits, self.solver, assumed, subject.catalogue), (2,)
        )
        steps = self._steps()
        forms = compare_forms(
            [*assumed, *consequences, *ALWAYS, *self.names],
            subject.rules,
            catalogue=subject.catalogue,
        )
        progress.show("proving the shape's lemmas")
        shape = [
            replace(rows.result("shape-lemmas", self.layout(), "every height"), height="all"),
            replace(
                rows.result("shape-definitions", definitions(), f"height {small}, every method"),
                height=small,
            ),
        ]
        support = [*feasible(), *shape, steps, forms]
        if steps.counterexample and steps.property != "shape-steps":
            yield from self._stopped(Finding(steps.property, steps.counterexample))
            return
        sums = fits.result() if "bandwidth" in self.names else None
        doubts = [check.property for check in support if check.verdict is not Verdict.HOLDS]
        if (doubts or sums or any(consequences.values())) and self.searched:
            yield from self._stopped(self.searched)
            return
        doubts += [name for _, name in induction.open if name in (*ALWAYS, *assumed)]
        doubt = f"it rests on what is not proved: {', '.join(dict.fromkeys(doubts))}" * bool(doubts)
        for case in dict.fromkeys([BASE, *self._cases(induction), *(c for c, _ in induction.open)]):
            for name in dict.fromkeys([*self.names, *(name for _, name in induction.open)]):
                reason, state = induction.open.get((case, name), Open(""))
                applies = case != BASE or name in (*ALWAYS, *assumed)
                if reason or (name in self.names and name not in consequences and applies):
                    problem = reason or doubt or (sums if name == "bandwidth" else None)
                    yield replace(rows.result(name, problem, case=case), induction=state)
        for name in (name for name in consequences if name in self.names):
            yield rows.result(
                name, doubt or consequences[name], f"{rows.where}, from the invariant"
            )
        yield from support

    def _steps(self) -> Check:
        """What fails on a smaller tree than the one asked for is a doubt, and no violation."""
        subject, fixed = self.subject, self.rows.fixed
        small = SMALL_HEIGHT if subject.algorithm.invariant is None else SMALL_HEIGHT - 1
        check = on_small_trees(subject, small if fixed is None else min(small, fixed))
        if check.counterexample and check.property != "shape-steps" and (fixed or 0) > small:
            return self.rows.result("shape-steps", f"{check.property} fails at height {small}")
        return check

    def _cases(self, induction: Induction) -> list[str]:
        """A user's algorithm need not have all the cases of the one that it was made from."""
        listed = [case.label for case in self.subject.algorithm.cases]
        tall = self.rows.fixed is None or self.rows.fixed >= ALL_CASES_FROM
        due = [c for c in listed if c in induction.ways or (tall and not self.subject.is_users)]
        return list(dict.fromkeys([*due, *induction.ways]))

    def _feasible(self, induction: Induction) -> Callable[[], list[Check]]:
        """Starts the search for trees that run each case. The result waits for it."""
        rows = self.rows
        heights = [SMALL_HEIGHT, MAX_HEIGHT] if rows.fixed is None else [rows.fixed]
        sought = {height: induction.seek_witnesses(height) for height in heights[::-1]}

        def checks() -> list[Check]:
            progress.show(f"finding a tree of height {heights[-1]} for each case")
            ran = {height: sought[height]() for height in heights}
            met = {c: [h for h in heights if c in ran[h]] for c in self._cases(induction)}
            if self.subject.is_users or (rows.fixed is not None and rows.fixed < ALL_CASES_FROM):
                met = {case: found for case, found in met.items() if found}
            if not any(heights[-1] in found for found in met.values()):
                return [rows.result("feasible", f"no case was run at height {heights[-1]}")]
            return [row(case, found) for case, found in met.items()]

        def row(case: str, found: list[int]) -> Check:
            missed = [] if self.subject.is_users else [h for h in heights if h not in found]
            problem = missed and f"no tree of height {missed[0]} was found that runs the case"
            bound = f"run at height {' and '.join(map(str, found or heights))}"
            return rows.result("feasible", problem or None, bound, case)

        return checks
