"""Unknown numbers and truth values, as SMT-LIB text. They mix with Python's own.

Plain Python runs on them: where it needs the truth of an unknown, the current decider is asked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast, overload

_decider: ContextVar[Callable[[Bool], bool]] = ContextVar("decider")


@contextmanager
def decided_by(decider: Callable[[Bool], bool]) -> Iterator[None]:
    token = _decider.set(decider)
    try:
        yield
    finally:
        _decider.reset(token)


def text(term: Number | Truth) -> str:
    if isinstance(term, bool):
        return "true" if term else "false"
    if isinstance(term, int):
        return str(term) if term >= 0 else f"(- {-term})"
    return term.text


class Bool:
    __slots__ = ("text",)

    def __init__(self, text: str) -> None:
        self.text = text

    def __bool__(self) -> bool:
        if self.text.startswith("(not "):
            return not Bool(self.text[5:-1])
        return _decider.get()(self)

    def __and__(self, other: Truth) -> Truth:
        return and_(self, other)

    def __or__(self, other: Truth) -> Truth:
        return or_(self, other)

    def __eq__(self, other: Truth) -> Truth:  # type: ignore[override]
        return ite(other, self, not_(self)) if isinstance(other, bool) else _apply("=", self, other)

    def __ne__(self, other: Truth) -> Truth:  # type: ignore[override]
        return not_(self == other)

    __rand__, __ror__ = __and__, __or__


class Int:
    """An unknown plus a constant, so that `j + 1 - 1` is `j` and `j < j + 1` needs no solver."""

    __slots__ = ("base", "offset", "text")

    def __init__(self, base: str, offset: int = 0) -> None:
        self.base, self.offset = base, offset
        self.text = f"(+ {base} {text(offset)})" if offset else base

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __add__(self, other: Number) -> Int:
        if isinstance(other, int):
            return Int(self.base, self.offset + other)
        return Int(f"(+ {self.base} {other.base})", self.offset + other.offset)

    def __sub__(self, other: Number) -> Int:
        return self + -other

    def __rsub__(self, other: int) -> Int:
        return -self + other

    def __neg__(self) -> Int:
        return Int(f"(- {self.base})", -self.offset)

    def __mul__(self, other: Number) -> Int:
        return Int(f"(* {text(other)} {self.text})")

    def __eq__(self, other: Number) -> Truth:  # type: ignore[override]
        if isinstance(other, Int) and other.base == self.base:
            return self.offset == other.offset
        return Bool(f"(= {' '.join(sorted((self.text, text(other))))})")

    def __ne__(self, other: Number) -> Truth:  # type: ignore[override]
        return not_(self == other)

    def __le__(self, other: Number) -> Truth:
        if isinstance(other, Int) and other.base == self.base:
            return self.offset <= other.offset
        return _apply("<=", self, other)

    def __ge__(self, other: Number) -> Truth:
        return other <= self if isinstance(other, Int) else _apply("<=", other, self)

    def __lt__(self, other: Number) -> Truth:
        return not_(self >= other)

    def __gt__(self, other: Number) -> Truth:
        return not_(self <= other)

    __radd__, __rmul__ = __add__, __mul__


Number = Int | int
Truth = Bool | bool
Value = TypeVar("Value", Number, Truth)


def _apply(operator: str, *terms: Number | Truth) -> Bool:
    return Bool(f"({operator} {' '.join(map(text, terms))})")


def _joined(operator: str, neutral: bool, terms: tuple[Truth, ...]) -> Truth:
    rest = []
    for term in terms:
        if isinstance(term, Bool):
            rest.append(term)
        elif term != neutral:
            return not neutral
    return _apply(operator, *rest) if len(rest) > 1 else rest[0] if rest else neutral


def and_(*terms: Truth) -> Truth:
    return _joined("and", True, terms)


def or_(*terms: Truth) -> Truth:
    return _joined("or", False, terms)


def not_(term: Truth) -> Truth:
    if not isinstance(term, Bool):
        return not term
    return Bool(term.text[5:-1] if term.text.startswith("(not ") else f"(not {term.text})")


def implies(premise: Truth, conclusion: Truth) -> Truth:
    return or_(not_(premise), conclusion)


def within(low: Number, value: Number, stop: Number) -> Truth:
    """low <= value < stop."""
    return and_(low <= value, value < stop)


@overload
def ite(condition: Truth, then: Truth, otherwise: Truth) -> Truth: ...  # type: ignore[overload-overlap]
@overload
def ite(condition: Truth, then: Number, otherwise: Number) -> Number: ...
def ite(condition: Truth, then: Number | Truth, otherwise: Number | Truth) -> Number | Truth:
    if not isinstance(condition, Bool):
        return then if condition else otherwise
    if text(then) == text(otherwise):
        return then
    if not isinstance(then, Bool | bool):
        return Int(_apply("ite", condition, then, otherwise).text)
    otherwise = cast(Truth, otherwise)
    if isinstance(then, bool):
        return or_(condition, otherwise) if then else and_(not_(condition), otherwise)
    if isinstance(otherwise, bool):
        return implies(condition, then) if otherwise else and_(condition, then)
    return _apply("ite", condition, then, otherwise)


@overload
def merged(function: Callable[[], Truth], script: tuple[bool, ...] = ()) -> Truth: ...  # type: ignore[overload-overlap]
@overload
def merged(function: Callable[[], Number], script: tuple[bool, ...] = ()) -> Number: ...
def merged(function: Callable[[], Any], script: tuple[bool, ...] = ()) -> Any:
    """One term for all the ways through a function that has no effects."""
    taken: dict[str, bool] = {}

    def decide(condition: Bool) -> bool:
        return taken.setdefault(condition.text, len(taken) >= len(script) or script[len(taken)])

    with decided_by(decide):
        result = function()
    choices = tuple(taken.values())
    for at, condition in reversed(list(enumerate(taken))[len(script) :]):
        result = ite(Bool(condition), result, merged(function, (*choices[:at], False)))
    return result
