"""The checks of one proof share their engine and their bound."""

from dataclasses import dataclass, replace

from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check, Height, Verdict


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

    def result(self, name: str, problem: str | None, bound: str = "", case: str = "") -> Check:
        verdict = Verdict.INCONCLUSIVE if problem else Verdict.HOLDS
        bound, detail = bound or self.where, problem or ""
        return Check(name, self.solver.name, self.height, verdict, bound, detail, case=case or None)

    def violation(self, finding: Finding, case: str = "") -> Check:
        check = finding.check(self.solver.name, self.where)
        return replace(check, height=self.height, case=case or None)
