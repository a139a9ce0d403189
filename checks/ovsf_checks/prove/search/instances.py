"""Chooses the quantifier instances that a goal gets as hints.

A fact about all levels is stated for the levels that are named: the goal's own, and each term
that a function of one level is applied to on the way there. A definition brings facts too, so
each use of a search or a recursion is followed up. If that is not enough, more levels are tried.

A *pattern* is a hint with holes, such as ("tanks", "$0", "$1"). A hole starts with "$".
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import product
from typing import Self

from ovsf_checks.checker.certificate import (
    Abbreviation,
    Definition,
    Hint,
    Nearest,
    Recursion,
    Statement,
    System,
    Term,
)
from ovsf_checks.checker.scope import OPERATORS, applied
from ovsf_checks.lang.smt.solver_process import Theory
from ovsf_checks.prove.search.unknowns import names_in, substituted


@dataclass(frozen=True)
class Tactic:
    """Advice on how to close a goal."""

    facts: tuple[str, ...] = ()
    """The parts of the invariant, and the lemmas, to state for all named levels."""
    heavy: tuple[str, ...] = ()
    """Facts that few goals need and that slow the others down. First tries leave them out."""
    hints: tuple[Hint, ...] = ()
    """Single instances to state as well."""
    around: tuple[Term, ...] = ()
    """Terms in ?j. They are named for each level ?j of the goal."""
    nearby: tuple[Term, ...] = ()
    """Terms in ?j. The last try states the facts at them, for each named level ?j."""
    theory: Theory = "levels"
    named_first: bool = False
    """For the paths: at a given height too, try the named levels before all of them."""


def _holes_in(term: Term) -> list[str]:
    return [name for name in names_in(term) if name.startswith("$")]


def _filled(pattern: Hint, choices: Iterable[Sequence[Term]]) -> Iterator[Hint]:
    holes, (fact, *terms) = _holes_in(pattern[1:]), pattern
    for choice in choices:
        values = dict(zip(holes, choice, strict=True))
        yield (fact, *[substituted(term, values) for term in terms])


@dataclass(frozen=True)
class _Pattern:
    hint: Hint
    holes: int
    is_heavy: bool


class Instances:
    """The hints at one point of a proof. They only grow, so a solver can keep what it has."""

    def __init__(self, system: System, height: int | None) -> None:
        """With a height, the facts are stated for each of its levels."""
        self.height = height
        self.named: dict[Term, None] = {}
        self.searches = 0
        """How many of the named levels are what a search finds."""
        self.nearby: tuple[Term, ...] = ()
        self._hints: dict[Hint, None] = {}
        self._patterns: dict[_Pattern, int] = {}
        """With the number of named levels for which each has been stated."""
        self._witnesses: dict[Term, None] = {}
        """The searches that the facts make for each level, with one hole."""
        self._definitions = {one.name: one for one in (*system.definitions, *system.notions)}
        self._uses: dict[str, list[Term]] = {}
        statements = (*system.invariant, *(lemma.statement for lemma in system.lemmas))
        self._statements = {statement.name: statement for statement in statements}
        for definition in self._definitions.values():  # in order, as a chain of them can be long
            self._uses_of(definition)

    def copy(self) -> Self:
        other = copy(self)
        for name in ("named", "_hints", "_patterns", "_witnesses", "_definitions", "_uses"):
            setattr(other, name, getattr(self, name).copy())
        return other

    # What there is to state.

    def know(self, definitions: Iterable[Definition]) -> None:
        """Take note of definitions, which may be used from here on."""
        self._definitions |= {definition.name: definition for definition in definitions}

    def apply(self, tactic: Tactic) -> None:
        for name in (*tactic.facts, *tactic.heavy):
            self.add_fact(self._statements[name], name in tactic.heavy)
        for hint in tactic.hints:
            self.state(hint)
        self.nearby = tuple(dict.fromkeys((*self.nearby, *tactic.nearby)))

    def state(self, hint: Hint) -> None:
        """Add one instance of a fact."""
        self._hints[hint] = None
        if statement := self._statements.get(str(hint[0])):
            values = dict(zip((*statement.levels, *statement.numbers), hint[1:], strict=True))
            self._follow_uses(substituted(statement.formula, values), is_heavy=False)

    def add_fact(self, statement: Statement, is_heavy: bool = False) -> None:
        """Have a statement instantiated at the levels that come up.

        A statement about numbers that are no levels is left to the tactic's own hints.
        """
        if not statement.numbers:
            holes: dict[str, Term] = {level: f"${level}" for level in statement.levels}
            self._add_pattern((statement.name, *holes.values()), is_heavy)
            self._follow_uses(substituted(statement.formula, holes), is_heavy)

    def meet(self, term: Term) -> None:
        """Take in the levels and searches of a term of the query: a path condition, or the goal."""
        self._name_levels_in(term)
        self._follow_uses(term, is_heavy=False)

    def meet_definition(self, definition: Definition) -> None:
        """Take in a definition that is made on the path, and the levels that it names."""
        self.know([definition])
        if isinstance(definition, Abbreviation):
            holes: dict[str, Term] = dict.fromkeys(definition.parameters, "$")
            self._name_levels_in(substituted(definition.body, holes))

    def _name_levels_in(self, term: Term) -> None:
        if isinstance(term, tuple):
            head, *arguments = term
            is_recursion = isinstance(self._definitions.get(str(head)), Recursion)
            takes_a_level = head not in OPERATORS and (len(arguments) == 1 or is_recursion)
            if takes_a_level and not _holes_in(arguments[-1]):
                self.named[arguments[-1]] = None
            for argument in arguments:
                self._name_levels_in(argument)

    def _follow_uses(self, term: Term, is_heavy: bool) -> None:
        """Add the axioms of each search and recursion that the term rests on."""
        for use in self._uses_in(term):
            name, *arguments = use if isinstance(use, tuple) else (use,)
            self._add_pattern((f"definition of {name}", *arguments), is_heavy)
            if isinstance(self._definitions[str(name)], Nearest):
                self._add_pattern((f"none before {name}", *arguments, "$nearer"), is_heavy)
                holes = _holes_in(use)
                if not holes and use not in self.named:
                    self.searches += 1
                    self.named[use] = None
                elif len(holes) == 1:
                    self._witnesses[substituted(use, {holes[0]: "?j"})] = None

    def _add_pattern(self, hint: Hint, is_heavy: bool) -> None:
        holes: dict[str, Term] = {hole: f"${at}" for at, hole in enumerate(_holes_in(hint[1:]))}
        hint = (hint[0], *[substituted(term, holes) for term in hint[1:]])
        self._patterns.setdefault(_Pattern(hint, len(holes), is_heavy), -1)

    def _uses_in(self, term: Term) -> list[Term]:
        """The applications of searches and recursions in a term, and in the definitions it uses."""
        head, *arguments = term if isinstance(term, tuple) else (term,)
        uses = [use for argument in arguments for use in self._uses_in(argument)]
        if definition := self._definitions.get(str(head)):
            values = dict(zip(definition.parameters, arguments, strict=True))
            uses += [substituted(use, values) for use in self._uses_of(definition)]
        return list(dict.fromkeys(uses))

    def _uses_of(self, definition: Definition) -> list[Term]:
        """The searches and recursions in a definition. Each level that it tries is a hole."""
        name, hole = definition.name, f"${definition.name}"
        if name not in self._uses:
            itself = applied(name, definition.parameters)
            match definition:
                case Abbreviation():
                    uses = self._uses_in(definition.body)
                case Nearest():
                    test = substituted(definition.test, {definition.candidate: hole})
                    uses = [*self._uses_in(definition.start), *self._uses_in(test), itself]
                case Recursion():
                    parts = definition.start, definition.base, definition.step
                    inner = [*(use for part in parts for use in self._uses_in(part)), itself]
                    uses = [substituted(use, {definition.parameters[-1]: hole}) for use in inner]
            self._uses[name] = uses
        return self._uses[name]

    # The hints, from the fewest to the most.

    def at_named_levels(self) -> list[Hint]:
        """The fewest hints: each light fact at the levels that the query names.

        At a given height, the named levels are there only to spare the solver case splits.
        """
        named = list(self.named)
        for pattern, done in self._patterns.items():
            if pattern.is_heavy or done == len(named):
                continue
            if done < 0 and (self.height is not None or not pattern.holes):
                self._hints |= dict.fromkeys(_everywhere(pattern, self.height or 0))
            if pattern.holes and (self.height is None or pattern.holes == 1):
                places = product(range(len(named)), repeat=pattern.holes)
                new = ([named[at] for at in place] for place in places if max(place) >= done)
                self._hints |= dict.fromkeys(_filled(pattern.hint, new))
            self._patterns[pattern] = len(named)
        return list(self._hints)

    def at_witnesses(self) -> list[Hint]:
        """More hints: also the facts about one level, at what the facts' own searches find."""
        hints, more = self.at_named_levels(), self._further(self._witnesses)
        for pattern in self._patterns:
            if pattern.holes == 1 and not pattern.is_heavy:
                hints += _filled(pattern.hint, zip(more))
        return hints

    def at_nearby_levels(self) -> list[Hint]:
        """The most hints: also all facts, heavy or not, at the witnesses and the nearby levels."""
        hints, named = self.at_witnesses(), list(self.named)
        more = self._further([*self._witnesses, *self.nearby])
        for pattern in self._patterns:
            if pattern.is_heavy:
                hints += _filled(pattern.hint, product(named, repeat=pattern.holes))
            if pattern.holes == 1:
                hints += _filled(pattern.hint, zip(more))
            elif pattern.holes == 2:
                hints += _filled(pattern.hint, (*product(named, more), *product(more, named)))
        return list(dict.fromkeys(hints))

    def at_every_level(self, height: int) -> list[Hint]:
        """All facts at all levels of one height. With these, `sat` speaks of a real state."""
        hints = self.at_named_levels()
        for pattern in self._patterns:
            hints += _everywhere(pattern, height)
        return list(dict.fromkeys(hints))

    def _further(self, terms: Iterable[Term]) -> list[Term]:
        found = [substituted(term, {"?j": level}) for term in terms for level in self.named]
        return [level for level in dict.fromkeys(found) if level not in self.named]


def _everywhere(pattern: _Pattern, height: int) -> Iterator[Hint]:
    return _filled(pattern.hint, product(range(height + 1), repeat=pattern.holes))
