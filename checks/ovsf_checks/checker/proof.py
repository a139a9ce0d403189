"""Which goals a solver has closed, and which claims that proves. Every "holds" starts here."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from ovsf_checks.checker.certificate import BadCertificate, Hint, System
from ovsf_checks.checker.goals import Goal, Role, goals_of
from ovsf_checks.checker.scope import INT, Scope

Ask = Callable[[Sequence[str]], str]
"""Gives SMT-LIB commands to a solver, and returns its answer to (check-sat)."""


def instances(scope: Scope, hints: Iterable[Hint]) -> list[str]:
    """An assertion for each hint. It is true whatever the terms: a fact has its own guards."""
    text = cache(lambda term: scope.text(term, INT))
    lines = []
    for hint in hints:
        fact = scope.facts.get(hint[0]) if hint and isinstance(hint[0], str) else None
        if fact is None or fact.arity != len(hint) - 1:
            raise BadCertificate(f"a hint fits no fact that its goal may use: {hint[:1]!r}")
        arguments = " ".join(map(text, hint[1:]))
        lines.append(
            f"(assert ({fact.text} {arguments}))" if arguments else f"(assert {fact.text})"
        )
    return lines


class Proof:
    """The goals of one system. They may be attempted in any order, and more than once."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.goals = tuple(goals_of(system))
        self._open = set(self.goals)
        self._lemmas = {g.statement.name: g for g in self.goals if g.role is Role.LEMMA}
        names = [claim.name for claim in (*system.invariant, *system.claims)] + [*self._lemmas]
        if len(set(names)) < len(names):
            raise BadCertificate("two claims have the same name")

    def query(self, goal: Goal, hints: Iterable[Hint]) -> list[str]:
        """Commands that are unsatisfiable only if the goal is true. No open lemma is among them."""
        unproved = {name for name, lemma in self._lemmas.items() if lemma in self._open}
        usable = (hint for hint in hints if not (hint and hint[0] in unproved))
        return [*goal.scope.lines, *instances(goal.scope, usable), goal.negation]

    def attempt(self, goal: Goal, hints: Iterable[Hint], ask: Ask) -> str:
        answer = ask(self.query(goal, hints))
        if answer == "unsat":
            self._open.discard(goal)
        return answer

    def is_open(self, goal: Goal) -> bool:
        return goal in self._open

    def is_inductive(self) -> bool:
        """Whether every reachable state has the invariant, and every step from one is defined."""
        return not any(goal.role is Role.INDUCTION for goal in self._open)

    def proved(self) -> set[str]:
        """The names of the claims that have goals, all closed, in a system that is inductive."""
        if not self.is_inductive():
            return set()
        with_goals = {goal.statement.name for goal in self.goals} - {""}
        return with_goals - {goal.statement.name for goal in self._open}
