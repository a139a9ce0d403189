"""Turns formulas that were built with Z3's classes into a certificate's terms, gate by gate."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import z3

from ovsf_checks.checker.certificate import Abbreviation, Term

_OPERATORS = {
    z3.Z3_OP_TRUE: "true",
    z3.Z3_OP_FALSE: "false",
    z3.Z3_OP_NOT: "not",
    z3.Z3_OP_AND: "and",
    z3.Z3_OP_OR: "or",
    z3.Z3_OP_IMPLIES: "=>",
    z3.Z3_OP_ITE: "ite",
    z3.Z3_OP_EQ: "=",
    z3.Z3_OP_LE: "<=",
    z3.Z3_OP_ADD: "+",
    z3.Z3_OP_MUL: "*",
}


class NoCircuit(Exception):
    """The formula has a part that no certificate can state. The message names it."""


@cache
def _to_gates() -> Any:
    """The tactic that rewrites counting and bit-vectors as gates.

    It does not flatten, as that would undo what formulas share.
    """
    plain = z3.With("simplify", flat=False, blast_distinct=True)
    return z3.Then(plain, "card2bv", plain, "bit-blast")


class Circuit:
    """Turns formulas into terms. They share their gates, each of which is an abbreviation."""

    def __init__(self, variables: Iterable[str]) -> None:
        self.gates: list[Abbreviation] = []
        self._variables = set(variables)
        self._terms: dict[int, Term] = {}
        """By Z3's number for an expression."""
        self._kept: list[object] = []
        """Z3 reuses the number of an expression that is no longer held."""

    def term(self, formula: object) -> Term:
        root = _to_gates()(formula).as_expr()
        self._kept.append(root)
        waiting = [(root, root.children())]
        while waiting:  # a formula can be nested too deep for recursion
            expression, parts = waiting[-1]
            if new := [part for part in parts if part.get_id() not in self._terms]:
                waiting += [(part, part.children()) for part in new]
                continue
            waiting.pop()
            if expression.get_id() not in self._terms:
                arguments = [self._terms[part.get_id()] for part in parts]
                self._terms[expression.get_id()] = self._gate(expression, arguments)
        return self._terms[root.get_id()]

    def _gate(self, expression: Any, arguments: list[Term]) -> Term:
        if not z3.is_app(expression):
            raise NoCircuit("has a quantifier")
        operator = expression.decl()
        kind = operator.kind()
        body: Term
        if kind == z3.Z3_OP_UNINTERPRETED and operator.name() in self._variables:
            return str(operator.name())
        if kind == z3.Z3_OP_ANUM and z3.is_int_value(expression):
            return int(expression.as_long())
        if kind == z3.Z3_OP_XOR:
            body = ("not", ("=", *arguments))
        elif kind == z3.Z3_OP_GE:
            body = ("<=", *arguments[::-1])
        elif kind in _OPERATORS:
            body = (_OPERATORS[kind], *arguments) if arguments else _OPERATORS[kind]
        else:
            raise NoCircuit(f"uses {operator.name()!r}, which is neither a node nor an operator")
        if kind == z3.Z3_OP_NOT or not arguments:
            return body
        self.gates.append(Abbreviation(f"gate{len(self.gates) + 1}", (), body))
        return self.gates[-1].name
