"""What is known at one point of a proof, as SMT-LIB commands.

No text of the certificate gets into them: each name stands for a symbol that is made here.
"""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple, Self

from ovsf_checks.checker.certificate import (
    Abbreviation,
    BadCertificate,
    Definition,
    Names,
    Nearest,
    Recursion,
    Statement,
    Term,
)

MAX_VARIABLES = 8

INT, BOOL = "Int", "Bool"

OPERATORS: dict[str, dict[tuple[str, ...], str]] = {
    "not": {(BOOL,): BOOL},
    **{name: {(BOOL, BOOL): BOOL} for name in ("and", "or", "=>")},
    "=": {(BOOL, BOOL): BOOL, (INT, INT): BOOL},
    **{name: {(INT, INT): BOOL} for name in ("<", "<=")},
    **{name: {(INT, INT): INT} for name in ("+", "*", "div")},
    "-": {(INT,): INT, (INT, INT): INT},
    "ite": {(BOOL, BOOL, BOOL): BOOL, (BOOL, INT, INT): INT},
}
"""For the sorts of an operator's arguments, the sort of its result. They mean as in SMT-LIB."""

CHAINABLE = ("and", "or", "+")
"""These also take more than two arguments."""


class Symbol(NamedTuple):
    """A function of `arity` integers, by the name that the solver knows."""

    text: str
    arity: int
    sort: str


def applied(name: str, arguments: tuple[Term, ...]) -> Term:
    return (name, *arguments) if arguments else name


def guarded(statement: Statement) -> Term:
    """The formula, made true wherever one of its level variables is no level of the tree."""
    formula = statement.formula
    for level in statement.levels:
        formula = ("=>", ("is-level", level), formula)
    return formula


class Scope:
    def __init__(self, height: int | None) -> None:
        self.lines = [f"(declare-const x{at} Int)" for at in range(MAX_VARIABLES)]
        self.symbols = {word: Symbol(word, 0, BOOL) for word in ("true", "false")}
        self.facts: dict[str, Symbol] = {}
        """Predicates that are true of all integers. A hint states one of them at some terms."""
        if height is None:
            self.declare("height", 0, INT)
            self.restrict(("<=", 0, "height"))
        elif height >= 0:
            self.abbreviate("height", (), height)
        else:
            raise BadCertificate("a height is negative")
        self.abbreviate("is-level", ("?",), ("and", ("<=", 0, "?"), ("<=", "?", "height")))

    def copy(self) -> Self:
        other = copy(self)
        other.lines, other.symbols, other.facts = [*self.lines], {**self.symbols}, {**self.facts}
        return other

    def text(self, term: Term, sort: str) -> str:
        text, found = self._translated(term, {})
        if found != sort:
            raise BadCertificate(f"a term is of the sort {found}, where {sort} is needed")
        return text

    def restrict(self, condition: Term) -> None:
        """Go on with only the case that the condition is true. The caller covers the other."""
        self.lines.append(f"(assert {self.text(condition, BOOL)})")

    def declare(self, name: str, arity: int, sort: str) -> None:
        """A function of which nothing is known."""
        symbol = Symbol(f"s{len(self.lines)}", arity, BOOL if sort == BOOL else INT)
        if symbol.sort != sort:
            raise BadCertificate(f"{name!r} has no sort that is known")
        self.lines.append(f"(declare-fun {symbol.text} ({' '.join([INT] * arity)}) {symbol.sort})")
        self._bind(name, symbol)

    def fix(self, variables: Names) -> None:
        """Let the variables of a goal stand for arbitrary integers. Done once, last of all."""
        if len(variables) > MAX_VARIABLES:
            raise BadCertificate(f"a statement has more than {MAX_VARIABLES} variables")
        for at, name in enumerate(variables):
            self._bind(name, Symbol(f"x{at}", 0, INT))

    def abbreviate(self, name: str, parameters: Names, body: Term, sort: str | None = None) -> None:
        self._bind(name, self._function(parameters, body, sort))

    def add_fact(self, statement: Statement) -> None:
        if statement.name in self.facts:
            raise BadCertificate(f"two facts are named {statement.name!r}")
        variables = (*statement.levels, *statement.numbers)
        self.facts[statement.name] = self._function(variables, guarded(statement), BOOL)

    def define(self, definition: Definition) -> None:
        """Each form has a solution, whatever its terms, which cannot use the name being defined."""
        match definition:
            case Abbreviation():
                self.abbreviate(*definition)
            case Nearest():
                self._define_nearest(definition)
            case Recursion():
                self._define_recursion(definition)

    def _define_nearest(self, nearest: Nearest) -> None:
        name, parameters, upwards, _, k, _ = nearest
        self.abbreviate(f"start of {name}", parameters, nearest.start, INT)
        self.abbreviate(f"test of {name}", (k, *parameters), nearest.test, BOOL)
        self.declare(name, len(parameters), INT)
        found, start = applied(name, parameters), applied(f"start of {name}", parameters)

        def passes(level: Term) -> Term:
            reached = ("<=", start, level) if upwards else ("<=", level, start)
            return ("and", ("is-level", level), reached, (f"test of {name}", level, *parameters))

        outside: Term = ("+", "height", 1) if upwards else -1
        no_nearer: Term = ("<=", found, k) if upwards else ("<=", k, found)
        is_found: Term = ("or", ("=", found, outside), passes(found))
        self.add_fact(Statement(f"definition of {name}", (), parameters, is_found))
        least: Term = ("=>", passes(k), no_nearer)
        self.add_fact(Statement(f"none before {name}", (), (*parameters, k), least))

    def _define_recursion(self, recursion: Recursion) -> None:
        name, parameters, upwards, _, _, previous, _ = recursion
        if not parameters:
            raise BadCertificate(f"the recursion {name!r} has no parameter")
        others, j = parameters[:-1], parameters[-1]
        self.abbreviate(f"start of {name}", others, recursion.start, INT)
        self.abbreviate(f"base of {name}", parameters, recursion.base, INT)
        self.abbreviate(f"step of {name}", (previous, *parameters), recursion.step, INT)
        self.declare(name, len(parameters), INT)
        start = applied(f"start of {name}", others)
        has_begun: Term = ("<", start, j) if upwards else ("<", j, start)
        before: Term = (name, *others, ("-" if upwards else "+", j, 1))
        step, base = (f"step of {name}", before, *parameters), (f"base of {name}", *parameters)
        value: Term = ("ite", has_begun, step, base)
        equation: Term = ("=", (name, *parameters), value)
        self.add_fact(Statement(f"definition of {name}", (), parameters, equation))

    def _bind(self, name: str, symbol: Symbol) -> None:
        if name in self.symbols or name in OPERATORS:
            raise BadCertificate(f"the name {name!r} is not fresh")
        self.symbols[name] = symbol

    def _function(self, parameters: Names, body: Term, sort: str | None) -> Symbol:
        variables = {name: Symbol(f"v{at}", 0, INT) for at, name in enumerate(parameters)}
        if len(variables) < len(parameters) or any(name in self.symbols for name in variables):
            raise BadCertificate(f"one of the variables {parameters!r} is not fresh")
        text, found = self._translated(body, variables)
        if sort not in (None, found):
            raise BadCertificate(f"a term is of the sort {found}, where {sort} is needed")
        symbol = Symbol(f"s{len(self.lines)}", len(parameters), found)
        declared = " ".join(f"({variable.text} Int)" for variable in variables.values())
        self.lines.append(f"(define-fun {symbol.text} ({declared}) {found} {text})")
        return symbol

    def _translated(self, term: Term, variables: Mapping[str, Symbol]) -> tuple[str, str]:
        """The text of a term, and its sort."""
        if isinstance(term, int):
            return f"{term:d}" if term >= 0 else f"(- {-term:d})", INT
        head, *arguments = term if isinstance(term, tuple) and term else (term,)
        if not isinstance(head, str):
            raise BadCertificate("a term does not start with a name")
        parts = [self._translated(argument, variables) for argument in arguments]
        sorts = tuple([sort for _, sort in parts])
        if head in OPERATORS:
            if head in CHAINABLE and len(set(sorts)) == 1:
                sorts = sorts[:2]
            function, sort = head, OPERATORS[head].get(sorts)
        elif symbol := variables.get(head) or self.symbols.get(head):
            function, sort = symbol.text, symbol.sort if sorts == (INT,) * symbol.arity else None
        else:
            raise BadCertificate(f"the name {head!r} is not defined where it is used")
        if sort is None:
            raise BadCertificate(f"{head!r} is given the wrong arguments")
        return f"({function} {' '.join([text for text, _ in parts])})" if parts else function, sort
