"""Asks a solver for the states that meet, or refute, a goal of the checker. It proves nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from ovsf_checks.checker.certificate import Hint, Term
from ovsf_checks.checker.goals import Goal
from ovsf_checks.checker.proof import Proof
from ovsf_checks.checker.scope import BOOL, INT
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.solver_process import Answer, Query, Theory
from ovsf_checks.prove.search.instances import Instances
from ovsf_checks.prove.search.unknowns import Bool, Int, Number, Truth, term_of


@dataclass(frozen=True)
class Inquiry:
    """A query about a goal's unknowns, to which conditions can be added."""

    goal: Goal
    solver: Solver
    theory: Theory
    lines: tuple[str, ...]

    def where(self, *conditions: Truth) -> Self:
        return replace(self, lines=(*self.lines, *self._assertions(conditions)))

    def ask(self, label: str, *conditions: Truth, values: Sequence[Number | Truth] = ()) -> Answer:
        """Whether the conditions can be met too, and with which values. True is 1, and false 0."""
        sorts = [BOOL if isinstance(value, Bool | bool) else INT for value in values]
        terms = list(map(self.goal.scope.text, map(term_of, values), sorts))
        query = Query(label, self.theory, self.lines, self._assertions(conditions), terms)
        return self.solver.check(query)

    def _assertions(self, conditions: Sequence[Truth]) -> list[str]:
        return [f"(assert {self.goal.scope.text(term_of(one), BOOL)})" for one in conditions]


@dataclass(frozen=True)
class Situation:
    """The states and arguments that come to a goal and refute it."""

    proof: Proof
    goal: Goal
    instances: Instances
    solver: Solver
    theory: Theory
    refuting: bool = True
    """With False, they need only come to the goal."""

    @property
    def named_levels(self) -> list[Term]:
        return list(self.instances.named)

    def roughly(self) -> Inquiry:
        """An inquiry that is quick to answer.

        With the height free, the facts are at some levels, so only `unsat` can be relied on.
        """
        if (height := self.proof.system.height) is not None:
            return self.at_height(height)
        return self._with(self.instances.at_nearby_levels())

    def at_height(self, height: int) -> Inquiry:
        """An inquiry at one height, with every fact at every level, so a model is a real state."""
        return self._with(self.instances.at_every_level(height)).where(Int("height") == height)

    def _with(self, hints: list[Hint]) -> Inquiry:
        *known, negation = self.proof.query(self.goal, hints)
        lines = (*known, negation) if self.refuting else (*known,)
        return Inquiry(self.goal, self.solver, self.theory, lines)
