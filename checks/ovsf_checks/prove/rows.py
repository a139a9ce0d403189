"""Turns the checker's answers into the rows of a report. They share their engine and bound."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check, Height, Verdict
from ovsf_specs.steps import DEFINED


@dataclass(frozen=True)
class Rows:
    height: Height
    solver: Solver

    @property
    def fixed(self) -> int | None:
        return None if self.height == "all" else self.height

    @property
    def where(self) -> str:
        return "every height" if self.height == "all" else f"height {self.height}"

    def proved(
        self,
        closing: Closing,
        name: str,
        problem: str | None = None,
        bound: str = "",
        case: str = "",
    ) -> Check:
        """The one way to "holds": the checker has proved the claim, and nothing casts doubt on it.

        `defined` is no claim of its own, as the checker proves it of every inductive system.
        """
        proof = closing.proof
        is_proved = proof.is_inductive() if name == DEFINED.name else name in proof.proved()
        if problem or not is_proved:
            return self.open(name, problem or "a goal that it needs is open", bound, case)
        verdict, bound = Verdict.HOLDS, bound or self.where
        return Check(name, self.solver.name, self.height, verdict, bound, case=case or None)

    def seen(self, name: str, bound: str, case: str) -> Check:
        """A row that claims no more than that a run was made."""
        return Check(name, self.solver.name, self.height, Verdict.HOLDS, bound, case=case)

    def open(self, name: str, why: str, bound: str = "", case: str = "") -> Check:
        verdict, bound = Verdict.INCONCLUSIVE, bound or self.where
        return Check(name, self.solver.name, self.height, verdict, bound, why, case=case or None)

    def stopped(self, finding: Finding, names: Iterable[str], case: str = "") -> list[Check]:
        """The violation, and a row for each other property to say why it has no verdict."""
        return [self.violation(finding, case), *self.not_tried(finding.property, names)]

    def not_tried(self, violated: str, names: Iterable[str]) -> list[Check]:
        why = f"stopped at the violation of {violated}"
        return [self.open(name, why) for name in names if name != violated]

    def violation(self, finding: Finding, case: str = "") -> Check:
        check = finding.check(self.solver.name, self.where)
        return replace(check, height=self.height, case=case or None)
