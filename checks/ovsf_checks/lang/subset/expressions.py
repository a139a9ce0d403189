"""Checks the expressions of the subset, and writes each out again with nothing global in it."""

import ast
import builtins
from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import FunctionType, ModuleType
from typing import NamedTuple, NoReturn

from ovsf_checks.lang.subset.kinds import Kind, Language, Plain, kind_of, named
from ovsf_checks.lang.subset.source import OutsideSubset
from ovsf_model import ALGORITHMS, Algorithm, Case

_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_EQUALITY: dict[type, str] = {ast.Eq: "==", ast.NotEq: "!="}
_ORDER: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_MEMBERSHIP: dict[type, str] = {ast.In: "in", ast.NotIn: "not in"}


class Checked(NamedTuple):
    """An expression that has been checked: the kind of its value, and its new source."""

    kind: Kind
    text: str


def local(name: str) -> str:
    """The new name of a local variable. The prefix keeps it from hiding a function of the text."""
    return f"v_{name}"


class ExpressionChecker(ABC):
    """Checks the expressions of one function, and knows the kinds of its local variables."""

    def __init__(self, function: FunctionType, language: Language) -> None:
        self.function, self.language = function, language
        self.kinds: dict[str, Kind] = {}
        self.assigned: set[str] = set()
        """The locals that have a value on every way to here."""
        self.fixed: dict[str, object] = {}
        """The parameters that are left at a default which is a function."""

    @abstractmethod
    def call_function(self, node: ast.Call, function: FunctionType) -> Checked: ...

    def refuse(self, node: ast.expr | ast.stmt, why: str = "is not in the subset") -> NoReturn:
        """Raise `OutsideSubset`, quoting the construct and naming its line."""
        text = ast.unparse(node).partition("\n")[0]
        what = f"`{text if len(text) < 60 else text[:57] + '...'}` {why}"
        raise OutsideSubset(self.function.__code__.co_filename, node.lineno, what)

    def expect(self, node: ast.expr, *kinds: Kind) -> str:
        """Check that an expression is of one of these kinds, and return its new source."""
        if kinds == (Plain.TEST,) and isinstance(node, ast.Lambda):
            return self._lambda(node)
        kind, text = self.value(node)
        if kind not in kinds:
            why = f"is {named(kind)}, used as {named(kinds[0])}"
            if kind is Plain.REQUEST:
                why += ": it can only be passed on, or compared with another"
            self.refuse(node, why)
        return text

    def test(self, node: ast.expr) -> str:
        """Check an expression of which only the truth counts, and return its new source."""
        if isinstance(node, ast.BoolOp):
            return _joined(node, [self.test(part) for part in node.values])
        return self.expect(node, Plain.TRUTH, Plain.NUMBER)

    def value(self, node: ast.expr) -> Checked:
        """Check any expression. Each case here is a construct that the subset has."""
        match node:
            case ast.Constant(constant):
                return self.constant(node, constant)
            case ast.Name(name) if self._is_local(name):
                if name not in self.assigned:
                    self.refuse(node, "may be read before it has a value")
                return Checked(self.kinds[name], local(name))
            case ast.Attribute(owner, name) if self._is_shape(owner):
                if name not in self.language.attributes:
                    self.refuse(node, "is not part of the interface")
                return Checked(self.language.attributes[name], f"{self.value(owner).text}.{name}")
            case ast.Name() | ast.Attribute():
                return self.constant(node, self.outer(node))
            case ast.Call():
                return self._call(node)
            case ast.Compare():
                return self._comparison(node)
            case ast.UnaryOp(ast.Not(), operand):
                return Checked(Plain.TRUTH, f"(not {self.test(operand)})")
            case ast.UnaryOp(ast.USub(), operand):
                return Checked(Plain.NUMBER, f"(-{self.expect(operand, Plain.NUMBER)})")
            case ast.BinOp(left, sign, right) if self._is_arithmetic(node):
                one, other = (self.expect(side, Plain.NUMBER) for side in (left, right))
                return Checked(Plain.NUMBER, f"({one} {_SIGNS[type(sign)]} {other})")
            case ast.BoolOp(_, parts):
                kind = Plain.NUMBER if self.value(parts[0]).kind is Plain.NUMBER else Plain.TRUTH
                return Checked(kind, _joined(node, [self.expect(part, kind) for part in parts]))
            case ast.IfExp(test, then, otherwise):
                first = self.value(then)
                second = self.expect(otherwise, first.kind)
                return Checked(first.kind, f"({first.text} if {self.test(test)} else {second})")
            case ast.Tuple(parts) if parts:
                kinds, texts = zip(*map(self.value, parts), strict=True)
                return Checked(kinds, f"({', '.join(texts)},)")
        self.refuse(node)

    def constant(self, node: ast.expr, value: object) -> Checked:
        """Write a literal, or the value of an outer name, into the text."""
        kind = kind_of(value)
        if kind is None:
            what = "too large a number" if type(value) is int else f"a {type(value).__name__}"
            self.refuse(node, f"is {what}; a constant is a level, a truth value or a Case")
        return Checked(kind, f"Case.{value.name}" if isinstance(value, Case) else f"({value})")

    def outer(self, node: ast.expr) -> object:
        """Look up a name from outside the function. Nothing in the subset can rebind it."""
        function = self.function
        match node:
            case ast.Name(name) if not self._is_local(name):
                cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
                try:
                    enclosed = {key: cell.cell_contents for key, cell in cells}
                    return (vars(builtins) | function.__globals__ | enclosed | self.fixed)[name]
                except (KeyError, ValueError):
                    self.refuse(node, "is not defined")
            case ast.Attribute(owner, name):
                holder = self.outer(owner)
                if holder is Case and name in Case.__members__:
                    return Case[name]
                if type(holder) in (ModuleType, Algorithm) and name in vars(holder):
                    return vars(holder)[name]
            case ast.Subscript(owner, ast.Constant(str(key))) if key in ALGORITHMS:
                if self.outer(owner) is ALGORITHMS:
                    return ALGORITHMS[key]
        self.refuse(node)

    def numbers(self, node: ast.Call, least: int, most: int) -> str:
        """Check that a call's arguments are so many numbers, and return their new source."""
        if node.keywords or not least <= len(node.args) <= most:
            self.refuse(node)
        return ", ".join(self.expect(part, Plain.NUMBER) for part in node.args)

    def _is_local(self, name: str) -> bool:
        code = self.function.__code__
        names = (*code.co_varnames, *code.co_cellvars, *self.assigned)
        return name in names and name not in self.fixed

    def _is_shape(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Name) and self.kinds.get(node.id) is Plain.SHAPE

    def _is_arithmetic(self, node: ast.BinOp) -> bool:
        """Any text may add and subtract. Only a statement may multiply, and only by a constant."""
        if isinstance(node.op, ast.Mult):
            return self.language.is_statement and isinstance(node.left, ast.Constant)
        return type(node.op) in _SIGNS

    def _comparison(self, node: ast.Compare) -> Checked:
        kind, text = self.value(node.left)
        for relation, operand in zip(map(type, node.ops), node.comparators, strict=True):
            if relation in _EQUALITY and kind in (Plain.NUMBER, Plain.TRUTH, Plain.REQUEST):
                text += f" {_EQUALITY[relation]} {self.expect(operand, kind)}"
            elif relation in _ORDER and kind is Plain.NUMBER:
                text += f" {_ORDER[relation]} {self.expect(operand, kind)}"
            elif relation in _MEMBERSHIP and kind is Plain.NUMBER and len(node.ops) == 1:
                size = len(operand.elts) if isinstance(operand, ast.Tuple) else 1
                text += f" {_MEMBERSHIP[relation]} {self.expect(operand, (kind,) * size)}"
            else:
                self.refuse(node, f"is no comparison that the subset has for {named(kind)}")
        return Checked(Plain.TRUTH, f"({text})")

    def _call(self, node: ast.Call) -> Checked:
        if isinstance(node.func, ast.Attribute) and self._is_shape(node.func.value):
            return self._method(node, self.value(node.func.value).text, node.func.attr)
        callee = self.outer(node.func)
        if isinstance(callee, FunctionType):
            return self.call_function(node, callee)
        if callee is min or callee is max:
            name = "min" if callee is min else "max"
            return Checked(Plain.NUMBER, f"{name}({self.numbers(node, 2, 8)})")
        if callee is bool and len(node.args) == 1 and not node.keywords:
            return Checked(Plain.TRUTH, f"(not not {self.test(node.args[0])})")
        self.refuse(node, "calls something other than a plain function, min, max or bool")

    def _method(self, node: ast.Call, shape: str, name: str) -> Checked:
        if name not in self.language.methods:
            self.refuse(node, "is not part of the interface")
        parameters, result = self.language.methods[name]
        keywords = [keyword.arg for keyword in node.keywords]
        if len(node.args) > len(parameters) or keywords != list(parameters)[len(node.args) :]:
            self.refuse(node, f"should be given {', '.join(parameters)}, in that order")
        given = [*node.args, *(keyword.value for keyword in node.keywords)]
        texts = map(self.expect, given, parameters.values())
        return Checked(result, f"{shape}.{name}({', '.join(texts)})")

    def _lambda(self, node: ast.Lambda) -> str:
        name = ast.unparse(node.args)
        if not name.isidentifier():
            self.refuse(node, "should take one level")
        outside = self.kinds, self.assigned
        self.kinds, self.assigned = self.kinds | {name: Plain.NUMBER}, self.assigned | {name}
        body = self.expect(node.body, Plain.TRUTH)
        self.kinds, self.assigned = outside
        return f"(lambda {local(name)}: {body})"


def _joined(node: ast.BoolOp, parts: Sequence[str]) -> str:
    return f"({(' and ' if isinstance(node.op, ast.And) else ' or ').join(parts)})"
