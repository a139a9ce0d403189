"""Runs a function on unknowns, once for each path through it, to get its decision tree.

Where the solver can rule out one side of a branch, the tree does not fork. It requires the other
side instead, so that the checker proves it. The search has no way to assume anything.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ovsf_checks.checker.certificate import (
    Branch,
    DeadEnd,
    DecisionTree,
    Definition,
    Leaf,
    Names,
    Requirement,
    System,
    Term,
    Transformer,
)
from ovsf_checks.checker.goals import goals_of
from ovsf_checks.checker.proof import instances
from ovsf_checks.checker.scope import BOOL, Scope
from ovsf_checks.lang.smt.solver import Job, Solver
from ovsf_checks.lang.smt.solver_process import Query
from ovsf_checks.prove.search.definitions import Definitions
from ovsf_checks.prove.search.instances import Instances, Tactic
from ovsf_checks.prove.search.unknowns import Bool, Truth, and_, decided_by, not_, term_of

MAX_DECISIONS = 150
MAX_NAMED_LEVELS = 32
"""Both are per path. The second is for a free height, where a loop over levels has no end."""


class Obligation(NamedTuple):
    """One part of a requirement, with what to tell the user if it is not met."""

    condition: Term
    otherwise: str
    labels: tuple[str, ...]
    """The path's labels at that point."""
    blame: str | None = None
    """The claim that is at fault, if it is not just that the operation is undefined."""
    given_up: str | None = None
    """Why the search went no further, if it is the search that failed."""


class _Choice(NamedTuple):
    is_true: bool
    forks: bool


Script = tuple[_Choice, ...]


@dataclass
class Stretch:
    """The part of a path from one fork to the next, or to its end."""

    definitions: list[Definition] = field(default_factory=list)
    obligations: list[Obligation] = field(default_factory=list)
    condition: Term | None = None
    """What the fork at its end asks."""

    def steps(self) -> tuple[Definition | Requirement, ...]:
        required = and_(*(Bool(obligation.condition) for obligation in self.obligations))
        return (*self.definitions, *([] if required is True else [Requirement(term_of(required))]))


class _Stuck(Exception):
    """The path ends in a requirement that is false."""


class SymbolicRun:
    """One path. It repeats the choices of `script`, then makes its own, and forks for the rest."""

    def __init__(self, unfolding: "Unfolding", script: Script) -> None:
        self.definitions = Definitions("_")
        self.labels: list[str] = []
        """For the function's own use: what the path has done so far."""
        self.rising: tuple[Term, ...] = ()
        """For the function to set: the levels on which a potential may rise."""
        self.values: dict[str, Term] | None = None
        """What the function returned, if it came to its end."""
        self.turns, self.stretches = "", [Stretch()]
        self.forks: list[Job[SymbolicRun]] = []
        self._unfolding, self._script = unfolding, script
        self._scope, self._instances = unfolding.scope.copy(), unfolding.instances.copy()
        self._choices: list[_Choice] = []
        self._known: dict[Term, bool] = {}
        self._defined = self._stated = 0

    def named_levels(self) -> tuple[Term, ...]:
        self._take_definitions()
        return tuple(self._instances.named)

    def decide(self, condition: Bool) -> bool:
        if condition.term in self._known:
            return self._known[condition.term]
        self._take_definitions()
        self._instances.meet(condition.term)
        replaying = len(self._choices) < len(self._script)
        choice = self._script[len(self._choices)] if replaying else self._choose(condition)
        self._choices.append(choice)
        taken = condition if choice.is_true else not_(condition)
        if choice.forks:
            self.stretches[-1].condition = condition.term
            self.stretches.append(Stretch())
            self.turns += "y" if choice.is_true else "n"
            self._learn(taken)
        else:
            self.require(taken, "a branch is taken that the search ruled out")
        return choice.is_true

    def require(self, condition: Truth, otherwise: str, blame: str | None = None) -> None:
        """The checker is to prove the condition here. The path goes on as if it had."""
        if condition is True or self._known.get(term_of(condition)):
            return
        self._take_definitions()
        obligation = Obligation(term_of(condition), otherwise, tuple(self.labels), blame)
        self.stretches[-1].obligations.append(obligation)
        if condition is False:
            raise _Stuck
        self._instances.meet(obligation.condition)
        self._learn(condition)

    def follow(self, compute: Callable[["SymbolicRun"], dict[str, Term]]) -> None:
        try:
            with decided_by(self.decide):
                self.values = compute(self)
        except _Stuck:
            self.values = None
        self._take_definitions()

    def _choose(self, condition: Bool) -> _Choice:
        crowded = self._instances.height is None and len(self._instances.named) > MAX_NAMED_LEVELS
        if crowded or len(self._choices) > MAX_DECISIONS:
            self._give_up("the path goes on for ever", "it is too long to follow")
        if not self._is_possible(condition):
            return _Choice(is_true=False, forks=False)
        if not self._is_possible(not_(condition)):
            return _Choice(is_true=True, forks=False)
        self.forks.append(self._unfolding.submit((*self._choices, _Choice(False, forks=True))))
        return _Choice(is_true=True, forks=True)

    def _is_possible(self, condition: Truth) -> bool:
        scope, hints = self._scope, self._instances.at_named_levels()
        scope.lines += instances(scope, hints[self._stated :])
        self._stated = len(hints)
        asked = f"(assert {scope.text(term_of(condition), BOOL)})"
        label, theory = f"{self._unfolding.name}: branch", self._unfolding.tactic.theory
        answer = self._unfolding.solver.check(Query(label, theory, [*scope.lines], [asked]))
        if answer.status == "unknown":
            self._give_up("an undecided branch is taken", answer.reason)
        return answer.status == "sat"

    def _give_up(self, otherwise: str, reason: str) -> None:
        obligation = Obligation("false", otherwise, tuple(self.labels), given_up=reason)
        self.stretches[-1].obligations.append(obligation)
        raise _Stuck

    def _learn(self, fact: Truth) -> None:
        self._scope.restrict(term_of(fact))
        self._known |= {term_of(fact): True, term_of(not_(fact)): False}

    def _take_definitions(self) -> None:
        for definition in self.definitions.made[self._defined :]:
            self._scope.define(definition)
            self._instances.meet_definition(definition)
            self.stretches[-1].definitions.append(definition)
        self._defined = len(self.definitions.made)


class Unfolding:
    """The paths of one operation. They are followed on the solver's workers, from now on.

    `compute` is given a `SymbolicRun`, and returns a term for each part of the next state and the
    record.
    """

    def __init__(
        self,
        system: System,
        tactic: Tactic,
        solver: Solver,
        name: str,
        arguments: Names,
        when: Term,
        compute: Callable[[SymbolicRun], dict[str, Term]],
    ) -> None:
        self.name, self.tactic, self.solver, self._compute = name, tactic, solver, compute
        self._stub = Transformer(name, arguments, when, DeadEnd(()))
        *_, at_the_root = goals_of(system._replace(operations=(self._stub,)))
        self.scope: Scope = at_the_root.scope
        self.instances = Instances(system, system.height)
        self.instances.apply(tactic)
        self.instances.meet(when)
        self.found = 0
        self.is_abandoned = False
        self.ends: dict[str, SymbolicRun] = {}
        """The paths that `runs` has given, by their turns."""
        self.stretches: dict[str, Stretch] = {}
        """Their stretches, by the turns that lead to each."""
        self._first = self.submit(())

    def submit(self, script: Script) -> Job[SymbolicRun]:
        self.found += 1
        rank = (1, *(not choice.is_true for choice in script))
        return self.solver.submit(partial(self._follow, script), rank)

    def _follow(self, script: Script) -> SymbolicRun:
        run = SymbolicRun(self, script)
        if not self.is_abandoned:
            run.follow(self._compute)
        return run

    def runs(self) -> Iterator[SymbolicRun]:
        """Each path, depth first, in an order that does not depend on the workers."""
        jobs = [self._first]
        while jobs:
            run = jobs.pop().result()
            jobs += run.forks
            self.ends[run.turns] = run
            for forks, stretch in enumerate(run.stretches):
                self.stretches.setdefault(run.turns[:forks], stretch)
            yield run

    def operation(self) -> Transformer:
        """The operation with its whole tree, once `runs` has come to its end."""
        return self._stub._replace(tree=self._tree(""))

    def _tree(self, turns: str) -> DecisionTree:
        stretch = self.stretches[turns]
        if stretch.condition is not None:
            sides = self._tree(turns + "y"), self._tree(turns + "n")
            return Branch(stretch.steps(), stretch.condition, *sides)
        run = self.ends[turns]
        if run.values is None:
            return DeadEnd(stretch.steps())
        return Leaf(stretch.steps(), run.values, run.rising)
