"""Unknown numbers and truth values. They mix with Python's own, and each wraps a term.

Plain Python runs on them: where it needs the truth of an unknown, the current decider is asked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast, overload

from ovsf_checks.checker.certificate import Term
from ovsf_checks.checker.scope import applied

_decider: ContextVar[Callable[[Bool], bool]] = ContextVar("decider")


@contextmanager
def decided_by(decider: Callable[[Bool], bool]) -> Iterator[None]:
    token = _decider.set(decider)
    try:
        yield
    finally:
        _decider.reset(token)


def term_of(value: Number | Truth) -> Term:
    if isinstance(value, bool):
        return "true" if value else "false"
    return value if isinstance(value, int) else value.term


class Bool:
    __slots__ = ("term",)

    def __init__(self, term: Term) -> None:
        self.term = term

    def __bool__(self) -> bool:
        match self.term:
            case ("not", opposite):
                return not Bool(opposite)
        return _decider.get()(self)

    def __and__(self, other: Truth) -> Truth:
        return and_(self, other)

    def __or__(self, other: Truth) -> Truth:
        return or_(self, other)

    def __eq__(self, other: Truth) -> Truth:  # type: ignore[override]
        if isinstance(other, bool):
            return self if other else not_(self)
        return Bool(("=", self.term, other.term))

    def __ne__(self, other: Truth) -> Truth:  # type: ignore[override]
        return not_(self == other)

    __rand__, __ror__ = __and__, __or__


class Int:
    """An unknown plus a constant, so that `j + 1 - 1` is `j` and `j < j + 1` needs no solver."""

    __slots__ = ("base", "offset", "term")

    def __init__(self, base: Term, offset: int = 0) -> None:
        self.base, self.offset = base, offset
        self.term: Term = ("+", base, offset) if offset else base

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __add__(self, other: Number) -> Int:
        if isinstance(other, int):
            return Int(self.base, self.offset + other)
        return Int(("+", self.base, other.base), self.offset + other.offset)

    def __sub__(self, other: Number) -> Int:
        if isinstance(other, int):
            return self + -other
        return Int(("-", self.base, other.base), self.offset - other.offset)

    def __rsub__(self, other: int) -> Int:
        return -self + other

    def __neg__(self) -> Int:
        return Int(("-", self.base), -self.offset)

    def __mul__(self, other: Number) -> Int:
        return Int(("*", term_of(other), self.term))

    def __floordiv__(self, divisor: int) -> Int:
        """For a positive divisor, SMT-LIB's division rounds down as Python's does."""
        return Int(("div", self.term, divisor))

    def __eq__(self, other: Number) -> Truth:  # type: ignore[override]
        if isinstance(other, Int) and other.base == self.base:
            return self.offset == other.offset
        sides = sorted((self.term, term_of(other)), key=repr)  # a == b is the term of b == a
        return Bool(("=", *sides))

    def __ne__(self, other: Number) -> Truth:  # type: ignore[override]
        return not_(self == other)

    def __le__(self, other: Number) -> Truth:
        if isinstance(other, Int) and other.base == self.base:
            return self.offset <= other.offset
        return Bool(("<=", self.term, term_of(other)))

    def __ge__(self, other: Number) -> Truth:
        return other <= self if isinstance(other, Int) else Bool(("<=", other, self.term))

    def __lt__(self, other: Number) -> Truth:
        return not_(self >= other)

    def __gt__(self, other: Number) -> Truth:
        return not_(self <= other)

    __radd__, __rmul__ = __add__, __mul__


Number = Int | int
Truth = Bool | bool
Sort = TypeVar("Sort", Int, Bool)
PerLevel = Callable[[Number], Number]
LevelTest = Callable[[Number], Truth]


def function(name: str, sort: type[Sort]) -> Callable[..., Sort]:
    """The function of the certificate that has this name."""
    return lambda *arguments: sort(applied(name, tuple(map(term_of, arguments))))


def _joined(operator: str, neutral: bool, values: tuple[Truth, ...]) -> Truth:
    terms: list[Term] = []
    for value in values:
        if isinstance(value, Bool):
            term = value.term
            terms += term[1:] if isinstance(term, tuple) and term[0] == operator else [term]
        elif value != neutral:
            return not neutral
    terms = list(dict.fromkeys(terms))
    if len(terms) > 1:
        return Bool((operator, *terms))
    return Bool(terms[0]) if terms else neutral


def and_(*values: Truth) -> Truth:
    return _joined("and", True, values)


def or_(*values: Truth) -> Truth:
    return _joined("or", False, values)


def not_(value: Truth) -> Truth:
    if not isinstance(value, Bool):
        return not value
    match value.term:
        case ("not", opposite):
            return Bool(opposite)
    return Bool(("not", value.term))


def implies(premise: Truth, conclusion: Truth) -> Truth:
    return or_(not_(premise), conclusion)


def within(low: Number, value: Number, stop: Number) -> Truth:
    """Whether low <= value < stop."""
    return and_(low <= value, value < stop)


@overload
def ite(condition: Truth, then: Truth, otherwise: Truth) -> Truth: ...  # type: ignore[overload-overlap]
@overload
def ite(condition: Truth, then: Number, otherwise: Number) -> Number: ...
def ite(condition: Truth, then: Number | Truth, otherwise: Number | Truth) -> Number | Truth:
    """The value of `then if condition else otherwise`, without deciding the condition."""
    if not isinstance(condition, Bool):
        return then if condition else otherwise
    if term_of(then) == term_of(otherwise):
        return then
    choice = ("ite", condition.term, term_of(then), term_of(otherwise))
    if not isinstance(then, Bool | bool):
        return Int(choice)
    then, otherwise = _given(condition, then), _given(not_(condition), cast(Truth, otherwise))
    if isinstance(then, bool):
        return or_(condition, otherwise) if then else and_(not_(condition), otherwise)
    if isinstance(otherwise, bool):
        return implies(condition, then) if otherwise else and_(condition, then)
    return Bool(choice)


def _given(condition: Truth, value: Truth) -> Truth:
    """Simplify a truth value, where a condition is known to be true.

    Python's `a and b` is `b if a else a`, in which the last `a` is known to be false.
    """
    known = {term_of(condition): True, term_of(not_(condition)): False}
    return known.get(term_of(value), value)


@overload
def merged(compute: Callable[[], Truth], script: tuple[bool, ...] = ()) -> Truth: ...  # type: ignore[overload-overlap]
@overload
def merged(compute: Callable[[], Number], script: tuple[bool, ...] = ()) -> Number: ...
def merged(compute: Callable[[], Any], script: tuple[bool, ...] = ()) -> Any:
    """One term for all the ways through a function that has no effects.

    A run makes the choices of `script`, and then takes each new condition to be true. Each of
    those is then run again as false.
    """
    taken: dict[Term, bool] = {}

    def decide(condition: Bool) -> bool:
        return taken.setdefault(condition.term, len(taken) >= len(script) or script[len(taken)])

    with decided_by(decide):
        result = compute()
    choices = tuple(taken.values())
    for at, condition in reversed(list(enumerate(taken))[len(script) :]):
        result = ite(Bool(condition), result, merged(compute, (*choices[:at], False)))
    return result


def substituted(term: Term, values: dict[str, Term]) -> Term:
    if isinstance(term, tuple):
        return tuple([substituted(part, values) for part in term])
    return values.get(term, term) if isinstance(term, str) else term


def names_in(term: Term) -> list[str]:
    """The names and operators in a term, each once, in their order there."""
    if isinstance(term, tuple):
        return list(dict.fromkeys([name for part in term for name in names_in(part)]))
    return [term] if isinstance(term, str) else []
