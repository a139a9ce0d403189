"""Connectives that take Z3 terms or plain values, so that one shape serves for both."""

from collections.abc import Callable

import z3

from ovsf_specs.encoding import Term, all_of, any_of, negated

PerLevel = Callable[[Term], Term]


def is_plain(term: Term) -> bool:
    return isinstance(term, int)


def and_(*terms: Term) -> Term:
    if any(term is False for term in terms):
        return False
    rest = [term for term in terms if term is not True]
    return all_of(rest) if rest else True


def or_(*terms: Term) -> Term:
    if any(term is True for term in terms):
        return True
    rest = [term for term in terms if term is not False]
    return any_of(rest) if rest else False


def not_(term: Term) -> Term:
    return not term if is_plain(term) else negated(term)


def implies(premise: Term, conclusion: Term) -> Term:
    return or_(not_(premise), conclusion)


def ite(condition: Term, then: Term, otherwise: Term) -> Term:
    if is_plain(condition):
        return then if condition else otherwise
    return z3.If(condition, then, otherwise)


def within(low: Term, value: Term, stop: Term) -> Term:
    """low <= value < stop."""
    return and_(low <= value, value < stop)


def lifted(term: Term) -> Term:
    if isinstance(term, bool):
        return z3.BoolVal(term)
    return z3.IntVal(term) if is_plain(term) else term
