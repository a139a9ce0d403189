"""Runs the proofs that the properties of an algorithm on a shape need, in the plan's order."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.prove.nodewise import by_nodes
from ovsf_checks.prove.parts import Part
from ovsf_checks.prove.plan import ProofPlan, obstacle, with_given
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.prove.shapes.any_start import from_any_start
from ovsf_checks.prove.shapes.by_levels import (
    by_levels,
    first_problem,
    start_lemma,
    unmet_hypotheses,
)
from ovsf_checks.prove.shapes.by_operations import ByOperations
from ovsf_checks.prove.shapes.layout import start_layout_proofs
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check, Verdict
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import is_built_in
from ovsf_checks.runtime import progress
from ovsf_specs.encoding import Encoding


class ShapeProver:
    def __init__(self, subject: Subject, rows: Rows) -> None:
        self.whole_subject, self.rows = subject, rows
        self.plan = ProofPlan.of(subject, rows.fixed)
        self.subject = subject.held_to(self.plan.provable)
        self.left_out = list(self.plan.left_out)
        self._layout_proofs: list[Closing] = []

    def parts(self) -> Iterator[Part]:
        yield from self._proofs()
        if left_out := ", ".join(self.left_out):
            yield Part([], notes=[f"Not proved by this run: {left_out}. See docs/proofs.md."])

    def _proofs(self) -> Iterator[Part]:
        rows, plan, catalogue = self.rows, self.plan, self.subject.catalogue
        if found := self._counterexample_to_a_users_property():
            yield Part(rows.stopped(found, (*plan.unprovable, *plan.provable)))
            return
        yield Part([rows.open(name, self._why_unprovable(name)) for name in plan.unprovable])
        if plan.by_operations:
            part = ByOperations(self.subject, plan.by_operations, rows, lambda: self._layout).part()
            yield part
            if broken := [check for check in part.checks if check.verdict is Verdict.VIOLATED]:
                names = *plan.by_levels, *plan.by_nodes, *plan.from_any_start
                yield Part(rows.not_tried(broken[0].property, names))
                return
        for name in plan.from_any_start:
            yield from_any_start(self.subject, catalogue[name], rows)
        yield from self._by_levels()
        yield from self._by_nodes()
        yield Part([], self._layout_proofs)

    def _counterexample_to_a_users_property(self) -> Finding | None:
        """Search the model for a violation of a user's predicates.

        The proofs are of statements. This holds the predicates themselves to the model.
        """
        subject = self.whole_subject
        declared = subject.algorithm.invariant or ()
        stated = with_given(subject.catalogue, (*subject.names, *declared))
        names = [name for name in stated if not is_built_in(subject.catalogue[name])]
        return search(subject.held_to(names), self.rows.fixed) if names else None

    def _why_unprovable(self, name: str) -> str:
        prop = self.subject.catalogue[name]
        if cause := obstacle(self.subject.catalogue, prop):
            return f"prove has no proof of {name}: {cause}; use explore"
        why = f"prove has no proof of {name} at {self.rows.where}; use explore"
        return why if prop.levelwise else f"{why}, or give it a level-wise statement"

    def _by_levels(self) -> Iterator[Part]:
        subject, rows = self.subject, self.rows
        lemmas = [subject.catalogue[name] for name in self.plan.by_levels]
        closings = [start_lemma(subject, lemma, rows) for lemma in lemmas]
        for done, (lemma, closing) in enumerate(zip(lemmas, closings, strict=True)):
            progress.show(f"proving {lemma.name} level by level", done, len(lemmas))
            yield by_levels(subject, lemma, closing, self._layout.detail, rows)

    def _by_nodes(self) -> Iterator[Part]:
        """Prove lemmas node by node.

        A lemma that says nothing at this height is left out, unless it was asked for.
        """
        names, height = self.plan.by_nodes, self.rows.fixed
        if height is None or not names:
            return
        tree = Encoding.unknown(height)
        for done, name in enumerate(names):
            progress.show(f"proving {name} node by node", done, len(names))
            if part := by_nodes(self.subject, self.subject.catalogue[name], tree, self.rows):
                yield part
            elif self.whole_subject.settings.properties:
                why = "no assignment of this height meets its hypotheses"
                yield Part([self.rows.open(name, why)])
            else:
                self.left_out.append(f"{name} (it says nothing at this height)")

    @cached_property
    def _layout(self) -> Check:
        """The row on the lemmas that tie a shape to nodes, on which a level-wise proof rests."""
        progress.show("proving the shape's lemmas")
        closings = self._layout_proofs = start_layout_proofs(self.rows.solver)
        problem = first_problem(closings) or unmet_hypotheses(closings[0])
        every_height = replace(self.rows, height="all")
        lemmas = [(one, lemma.statement.name) for one in closings for lemma in one.system.lemmas]
        checks = [every_height.proved(closing, name, problem) for closing, name in lemmas]
        worst = max(checks, key=lambda check: check.verdict is not Verdict.HOLDS)
        return replace(worst, property="shape-lemmas")
