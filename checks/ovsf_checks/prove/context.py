"""Facts about all levels, turned into quantifier-free queries.

At a given height a fact is stated for each level. With the height free, it is stated for the
levels that the query names. That can only lose proofs, never make one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product

import z3

from ovsf_checks.prove.logic import PerLevel, and_, implies, is_plain, lifted, within
from ovsf_checks.prove.solver import Answer, Solver, Theory
from ovsf_specs.encoding import Term

_ANY = z3.Int("any_level")
_KEY = z3.Int("key_level")

Instances = dict[tuple[int, ...], tuple[Term, ...]]


@dataclass
class Context:
    solver: Solver
    height: Term
    derived: tuple[PerLevel, ...] = ()
    """For a named level, others at which to state the facts if that is not enough."""
    exact: tuple[PerLevel, ...] = ()
    """Facts that few queries need, kept for `solve` at a given height."""
    named: list[Term] = field(default_factory=list)
    ground: list[Term] = field(default_factory=list)
    singles: list[Term] = field(default_factory=list)
    pairs: list[Term] = field(default_factory=list)
    _instances: Instances = field(default_factory=dict)

    def copy(self) -> "Context":
        return replace(
            self,
            named=self.named.copy(),
            ground=self.ground.copy(),
            singles=self.singles.copy(),
            pairs=self.pairs.copy(),
        )

    def is_level(self, term: Term) -> Term:
        return within(0, term, self.height + 1)

    def name(self, term: Term) -> Term:
        if not any(lifted(term).eq(other) for other in self.named):
            self.named.append(lifted(term))
        return term

    def fresh(self, hint: str) -> Term:
        return self.name(z3.Int(f"{hint}_{len(self.named)}"))

    def some_level(self, hint: str) -> Term:
        level = self.fresh(hint)
        self.assume(self.is_level(level))
        return level

    def assume(self, *terms: Term) -> None:
        self.ground += terms

    def for_all(self, fact: PerLevel) -> None:
        self.singles.append(lifted(implies(self.is_level(_ANY), fact(_ANY))))

    def for_all_pairs(self, fact: Callable[[Term, Term], Term]) -> None:
        levels = and_(self.is_level(_KEY), self.is_level(_ANY))
        self.pairs.append(lifted(implies(levels, fact(_KEY, _ANY))))

    def check(self, label: str, *extra: Term, theory: Theory = "levels") -> Answer:
        """With the fewest instances. Only `unsat` is final."""
        return self.solver.check(label, [*self.ground, *self._stated(), *extra], theory)

    def solve(self, label: str, *extra: Term) -> Answer:
        """With all that is known. At a given height, `sat` then describes a real tree."""
        full = self.copy()
        if is_plain(self.height):
            full.ground += [fact(level) for fact in self.exact for level in range(self.height + 1)]
            return full.check(label, *extra, theory="integers")
        levels = [other(level) for level in self.named for other in self.derived]
        full.ground += [self._instance(f, _ANY, level) for f in self.singles for level in levels]
        return full.check(label, *extra)

    def refute(self, label: str, *extra: Term) -> Answer:
        answer = self.check(label, *extra)
        return self.solve(label, *extra) if answer.status == "sat" else answer

    def pinned(self, height: int) -> "Context":
        context = self.copy()
        context.assume(self.height == height)
        context.height = height
        return context

    def _stated(self) -> Iterator[Term]:
        levels, hints = self.named, []
        if is_plain(self.height):  # the named levels then add nothing, but save case splits
            levels, hints = [z3.IntVal(level) for level in range(self.height + 1)], self.named
        for fact, level in product(self.singles, [*levels, *hints]):
            yield self._instance(fact, _ANY, level)
        for fact, key in product(self.pairs, levels):
            for_key = self._instance(fact, _KEY, key)
            yield from (self._instance(for_key, _ANY, level) for level in levels)

    def _instance(self, fact: Term, variable: Term, level: Term) -> Term:
        key = fact.get_id(), variable.get_id(), level.get_id()
        if key not in self._instances:  # holding the terms keeps their ids from being reused
            self._instances[key] = z3.substitute(fact, (variable, level)), fact, level
        return self._instances[key][0]
