"""`ovsf prove`: picks the proofs that the properties need, and adds up their results."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

from ovsf_checks.crosscheck.forms import compare_forms
from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.explore.search import MAX_SEARCH_HEIGHT
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove import node_lemmas
from ovsf_checks.prove.any_start import from_any_start
from ovsf_checks.prove.by_operations import Operations
from ovsf_checks.prove.layout import prove_layout
from ovsf_checks.prove.level_lemmas import prove_from
from ovsf_checks.prove.plan import Plan, obstacle, with_given
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.view import LAYOUT
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check, Height, Report, Verdict
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import is_built_in
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import check_height
from ovsf_specs.encoding import Encoding


def prove(subject: Subject, height: Height, solver: Solver) -> Report:
    """The solver is used up."""
    if height != "all":
        check_height(height, MAX_SEARCH_HEIGHT, "prove")
    proof = Proof(subject, Rows(height, solver))
    checks: list[Check] = []
    with solver:
        try:
            for check in proof.checks():
                checks.append(check)
        except KeyboardInterrupt:
            checks.append(proof.rows.result("the rest", "interrupted"))
    checks.sort(key=lambda check: check.verdict is not Verdict.VIOLATED)
    paths = proof.operations.paths
    notes = [f"Paths through the algorithm: {paths:,}. Queries: {solver.queries:,}."]
    notes += proof.operations.notes
    if proof.left_out:
        notes.append(f"Not proved by this run: {', '.join(proof.left_out)}. See docs/proofs.md.")
    data = {"algorithm": subject.name, "paths": paths, "queries": solver.queries}
    title = f"Proving {subject.name} at {proof.rows.where}"
    return Report(title, checks, notes, data | {"max_cost": subject.settings.max_cost})


class Proof:
    def __init__(self, subject: Subject, rows: Rows) -> None:
        self.asked, self.rows, self.solver = bool(subject.settings.properties), rows, rows.solver
        self.plan = Plan.of(subject, rows.fixed)
        self.left_out = list(self.plan.left_out)
        self.whole_subject = subject
        self.subject = subject.held_to(self.plan.provable)
        self.operations = Operations(self.subject, self.plan, rows, lambda: self._layout)

    def checks(self) -> Iterator[Check]:
        rows, plan = self.rows, self.plan
        if found := self._counterexample_to_a_users_property():
            yield rows.violation(found)
            for name in (*plan.unprovable, *plan.provable):
                if name != found.property:
                    yield rows.result(name, f"stopped at the violation of {found.property}")
            return
        for name in plan.unprovable:
            why = f"prove has no proof of {name} at {rows.where}; use explore"
            if cause := obstacle(self.subject.catalogue, self.subject.catalogue[name]):
                why = f"prove has no proof of {name}: {cause}; use explore"
            elif not self.subject.catalogue[name].levelwise:
                why += ", or give it a level-wise statement"
            yield rows.result(name, why)
        if plan.by_operations:
            checks = list(self.operations.checks())
            yield from checks
            if broken := [check for check in checks if check.verdict is Verdict.VIOLATED]:
                for name in (*plan.by_levels, *plan.by_nodes, *plan.from_any_start):
                    yield rows.result(name, f"stopped at the violation of {broken[0].property}")
                return
        for name in plan.from_any_start:
            yield from_any_start(self.subject, rows, self.subject.catalogue[name])
        yield from self._by_levels(plan.by_levels)
        if rows.fixed is not None and plan.by_nodes:
            tree = Encoding.unknown(rows.fixed)
            for done, name in enumerate(plan.by_nodes):
                progress.show(f"{done} of {len(plan.by_nodes)} lemmas proved node by node")
                check = node_lemmas.prove_lemma(
                    self.subject, self.solver, self.subject.catalogue[name], tree
                )
                if check.detail == node_lemmas.VACUOUS and not self.asked:
                    self.left_out.append(f"{name} (it says nothing at this height)")
                else:
                    yield check

    def _counterexample_to_a_users_property(self) -> Finding | None:
        """The proofs are of statements. This holds the predicates themselves to the model."""
        subject, fixed = self.whole_subject, self.rows.fixed
        stated = with_given(
            subject.catalogue, (*subject.names, *(subject.algorithm.invariant or ()))
        )
        names = tuple(name for name in stated if not is_built_in(self.subject.catalogue[name]))
        if not names:
            return None
        return search(subject.held_to(names), fixed)

    def _by_levels(self, names: Sequence[str]) -> Iterator[Check]:
        rows, jobs = self.rows, []
        for prop in map(self.subject.catalogue.__getitem__, names):
            known = [hypothesis.name for hypothesis in prop.assumes if hypothesis.levelwise]
            work = partial(
                prove_from,
                self.solver,
                rows.fixed,
                prop,
                [*LAYOUT, *known, *prop.given],
                catalogue=self.subject.catalogue,
            )
            jobs.append((prop, self.solver.submit(work)))
        for done, (prop, job) in enumerate(jobs):
            progress.show(f"{done} of {len(jobs)} lemmas proved level by level")
            forms = compare_forms(
                [prop.name, *(p.name for p in prop.assumes)],
                self.subject.rules,
                catalogue=self.subject.catalogue,
            )
            problem = job.result() or self._layout or forms.detail
            bound = f"{rows.where}, level by level, any compact shape"
            found = search(self.subject.held_to((prop.name,)), rows.fixed) if problem else None
            if isinstance(found, Finding) and found.property == prop.name:
                yield rows.violation(found)
                continue
            yield rows.result(prop.name, problem, bound)
            if forms.verdict is Verdict.VIOLATED:
                yield forms

    @cached_property
    def _layout(self) -> str | None:
        return self.solver.submit(partial(prove_layout, self.solver)).result()
