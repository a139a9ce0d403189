"""What is known, with facts about all levels turned into quantifier-free queries.

At a given height a fact is stated for each level. With the height free, it is stated for the
levels that the query names. That can only lose proofs, never make one.
"""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple, Self, TypeVar

from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.solver_process import Answer, Query, Theory
from ovsf_checks.lang.smt.terms import (
    Bool,
    Int,
    Number,
    Truth,
    and_,
    implies,
    merged,
    not_,
    or_,
    text,
    within,
)

Sort = TypeVar("Sort", Int, Bool)
PerLevel = Callable[[Number], Number]

_VARIABLE = re.compile(r"\?\w+")


class _Fact(NamedTuple):
    name: str
    arity: int
    heavy: bool


def _call(name: str, arguments: Iterable[str]) -> str:
    inside = " ".join(arguments)
    return f"({name} {inside})" if inside else name


class Context:
    """A series of SMT-LIB commands that only grows. With no height, the height is an unknown."""

    def __init__(self, solver: Solver, height: int | None) -> None:
        self.solver = solver
        self.lines: list[str] = []
        self.named: dict[str, Number] = {}
        self.nearby: list[PerLevel] = []
        """For a named level, others at which to state the facts if that is not enough."""
        self.fixed = height
        self._facts: dict[_Fact, int] = {}
        """With the number of named levels for which each has been stated, or -1."""
        self._witnesses: dict[tuple[str, ...], Callable[..., Int]] = {}
        self._searches: list[PerLevel] = []
        self._depth = 0
        self.height: Number = height if height is not None else self.fresh("height")
        self.assume(self.height >= 0)

    def copy(self) -> Self:
        self._state_facts()
        other = copy.copy(self)
        for name in ("lines", "named", "nearby", "_facts", "_witnesses", "_searches"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def pinned(self, height: int) -> Self:
        """For one height, with every fact at every level: `sat` is then about a real tree."""
        other = self.copy()
        other.assume(self.height == height)
        other.fixed = height
        facts = (fact for fact in self._facts if fact.heavy or self.fixed is None)
        other.lines += _instances(facts, [str(level) for level in range(height + 1)])
        return other

    def rebased(self, origin: "Context", pinned: "Context") -> Self:
        """As `pinned`, given that of a context which this one grew from. A solver can keep that."""
        assert pinned.fixed is not None
        other = self.copy()
        other.fixed, other.lines = pinned.fixed, pinned.lines + other.lines[len(origin.lines) :]
        facts = (fact for fact in self._facts if fact not in origin._facts)
        other.lines += _instances(facts, [str(level) for level in range(pinned.fixed + 1)])
        return other

    # Symbols.

    def declare(self, hint: str, arity: int, sort: type[Sort]) -> Callable[..., Sort]:
        name = f"{hint}_{len(self.lines)}"
        self.lines.append(f"(declare-fun {name} ({' '.join(['Int'] * arity)}) {sort.__name__})")
        return lambda *arguments: sort(_call(name, map(text, arguments)))

    def define(
        self, hint: str, variables: Sequence[str], body: Number | Truth, sort: type[Sort]
    ) -> Callable[..., Sort]:
        name, parameters = f"{hint}_{len(self.lines)}", " ".join(f"({v} Int)" for v in variables)
        self.lines.append(f"(define-fun {name} ({parameters}) {sort.__name__} {text(body)})")
        return lambda *arguments: sort(_call(name, map(text, arguments)))

    def name(self, level: Number) -> Number:
        return self.named.setdefault(text(level), level)

    def fresh(self, hint: str) -> Number:
        return self.name(self.declare(hint, 0, Int)())

    def some_level(self, hint: str) -> Number:
        level = self.fresh(hint)
        self.assume(self.is_level(level))
        return level

    def is_level(self, term: Number) -> Truth:
        return and_(term >= 0, term <= self.height)

    # Facts.

    def assume(self, *claims: Truth) -> None:
        self.lines += [f"(assert {text(claim)})" for claim in claims if claim is not True]

    def for_all(self, fact: Callable[..., Truth], arity: int = 1, heavy: bool = False) -> None:
        """A `heavy` fact is one that few queries need. It is left out of first tries."""
        variables = [f"?j{at}" for at in range(arity)]
        self._add(variables, merged(lambda: fact(*map(Int, variables))), heavy)

    def nearest(self, test: Callable[[Number], Truth], start: Number, up: bool) -> Number:
        """The first level from `start` on that passes the test, or the one just outside the tree.

        There always is one, so to name it assumes nothing. Within a fact it is a function.
        """
        self._depth += 1
        k = Int(f"?k{self._depth}")
        passes = merged(lambda: test(k))
        self._depth -= 1
        described = f"{text(start)} {text(passes)}"
        variables = [v for v in dict.fromkeys(_VARIABLE.findall(described)) if v != k.text]
        places = {variable: f"?{at}" for at, variable in enumerate([k.text, *variables])}
        key = str(up), _VARIABLE.sub(lambda match: places[match[0]], described)
        known = key in self._witnesses
        if not known:
            self._witnesses[key] = self.declare("up" if up else "down", len(variables), Int)
        found = self._witnesses[key](*map(Int, variables))
        if not known:
            top = self.height
            outside, before = (top + 1, within(start, k, found)) if up else (-1, k > found)
            passed = self.define("test", [k.text, *variables], passes, Bool)
            reached = and_(self.is_level(found), start <= found if up else found <= start)
            is_it = and_(reached, passed(found, *map(Int, variables)))
            bounds = within(0, found, top + 2) if up else within(-1, found, top + 1)
            self._add(variables, and_(bounds, or_(found == outside, is_it)))
            self._add([*variables, k.text], not_(and_(before, up or k <= start, passes)))
            self._searches += [self._witnesses[key]] * (len(variables) == 1)
        return found if variables else self.name(found)

    def _add(self, variables: Sequence[str], claim: Truth, heavy: bool = False) -> None:
        if not variables:
            self.assume(claim)
        elif claim is not True:
            levels = and_(*(self.is_level(Int(variable)) for variable in variables))
            name = self.define("fact", variables, implies(levels, claim), Bool)().text
            self._facts[_Fact(name, len(variables), heavy)] = -1

    def _state_facts(self) -> None:
        named = list(self.named)
        for fact, done in self._facts.items():
            if fact.heavy or done == len(named):
                continue
            if self.fixed is not None and done < 0:
                self.lines += _instances([fact], [str(level) for level in range(self.fixed + 1)])
            if self.fixed is None or fact.arity == 1:  # at a given height, to save case splits
                self.lines += _instances([fact], named, max(done, 0))
            self._facts[fact] = len(named)

    # Queries.

    def check(
        self,
        label: str,
        *claims: Truth,
        theory: Theory = "levels",
        values: Sequence[Number | Truth] = (),
    ) -> Answer:
        """Whether the claims can be true as well. Only `unsat` is final, unless it is `pinned`."""
        self._state_facts()
        extra = [f"(assert {text(claim)})" for claim in claims]
        query = Query(label, theory, self.lines.copy(), extra, [text(term) for term in values])
        return self.solver.check(query)

    def refute(
        self, label: str, *claims: Truth, theory: Theory = "levels", eager: bool = False
    ) -> Answer:
        """`check`, with ever more instances until it is `unsat` or there are no more to try."""
        skipped = eager and self.fixed is None
        answer = Answer("sat") if skipped else self.check(label, *claims, theory=theory)
        if answer.status == "sat" and self.fixed is not None:
            return self.pinned(self.fixed).check(label, *claims, theory="integers")
        for round in (1, 2):
            if answer.status == "sat":
                answer = self.widened(round).check(label, *claims, theory=theory)
        return answer

    def widened(self, round: int = 2) -> Self:
        """First with the facts stated at witnesses, then at `nearby` levels and in pairs too."""
        other, named = self.copy(), list(self.named)
        makers = self._searches + self.nearby * (round - 1)
        more = [text(make(level)) for level in self.named.values() for make in makers]
        more = [level for level in dict.fromkeys(more) if level not in self.named]
        for fact in self._facts:
            if fact.arity == 1 and (round > 1 or not fact.heavy):
                other.lines += _instances([fact], named * fact.heavy + more)
            elif fact.arity == 2 and round > 1:
                pairs = (*product(named, more), *product(more, named))
                other.lines += [f"(assert {_call(fact.name, pair)})" for pair in pairs]
        return other


def _instances(facts: Iterable[_Fact], levels: Sequence[str], done: int = 0) -> Iterator[str]:
    """But for those that have only the first `done` levels in them."""
    for fact in facts:
        for chosen in product(range(len(levels)), repeat=fact.arity):
            if max(chosen) >= done:
                yield f"(assert ({fact.name} {' '.join([levels[at] for at in chosen])}))"
