"""The expressions of compiled code. They mean what they mean in Python."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial, reduce
from types import FunctionType
from typing import NamedTuple

from ovsf_checks.lang.llvm import machine
from ovsf_checks.lang.llvm.writer import CannotCompile, Number, Place, Value, Writer


@dataclass(frozen=True, eq=False)
class Source:
    """A function or a lambda."""

    name: str
    parameters: list[str]
    body: list[ast.stmt]
    outer: Mapping[str, object]
    defaults: tuple[object, ...] = ()
    exact: bool = False
    """Whether its sums might not fit in a word, and so are checked."""


class Bound(NamedTuple):
    """A method with its object, or a lambda with the locals that it reads."""

    function: Source
    given: tuple[Value, ...]


def constant(value: object) -> Value:
    return Number(str(int(value))) if isinstance(value, int) else value


class Expressions(ABC):
    def __init__(self, source: Source) -> None:
        self.source, self.out = source, Writer()
        self.locals: dict[str, Value] = {}

    @abstractmethod
    def invoke(self, function: FunctionType | Source, given: tuple[Value, ...]) -> Value: ...

    @abstractmethod
    def source_of(self, function: FunctionType) -> Source: ...

    def value(self, node: ast.expr) -> Value:
        out = self.out
        match node:
            case ast.Constant(known):
                return None if isinstance(known, str) else constant(known)
            case ast.Name(name) if name not in self.locals and name in self.source.outer:
                return constant(self.source.outer[name])
            case ast.Name() | ast.Attribute() | ast.Subscript():
                return out.load(self.locate(node))
            case ast.Tuple(parts):
                return tuple(map(self.value, parts))
            case ast.UnaryOp(ast.Not(), operand):
                return out.widened(out.compare(ast.Eq, self.value(operand), constant(0)))
            case ast.UnaryOp(ast.USub(), operand):
                return self.arithmetic(ast.Sub(), constant(0), self.value(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                return self.arithmetic(ast.BitXor(), constant(-1), self.value(operand))
            case ast.BinOp(left, sign, right):
                return self.arithmetic(sign, self.value(left), self.value(right))
            case ast.BoolOp(sign, parts):
                return self._short_circuit(isinstance(sign, ast.And), parts)
            case ast.Compare():
                return self._comparison(node)
            case ast.IfExp():
                return self._choice(node)
            case ast.Lambda():
                return self._lambda(node)
            case ast.Call(function, given, []):
                return self._call(self.value(function), tuple(map(self.value, given)))
        raise CannotCompile(f"`{ast.unparse(node)}` has no meaning on machine words")

    def arithmetic(self, sign: ast.operator, one: Value, other: Value) -> Number:
        return self.out.arithmetic(type(sign), one, other, self.source.exact)

    def locate(self, node: ast.expr) -> Value:
        """The cells of a local, a field or an item."""
        match node:
            case ast.Name(name) if name in self.locals:
                return self.locals[name]
            case ast.Subscript(owner, index):
                return self.out.item(self.value(owner), self.value(index))
            case ast.Attribute(owner, name):
                holder = self.value(owner)
                if not isinstance(holder, Place):
                    if hasattr(holder, name):
                        return constant(getattr(holder, name))
                elif name in machine.fields(holder.hint):
                    return self.out.field(holder, name)
                elif isinstance(method := getattr(holder.hint, name, None), FunctionType):
                    return Bound(self.source_of(method), (holder,))
        raise CannotCompile(f"`{ast.unparse(node)}` is not defined in compiled code")

    def _short_circuit(self, every: bool, parts: list[ast.expr]) -> Value:
        out = self.out
        answer, end = out.cells(constant(0)), out.fresh()
        for part in parts:
            value = out.number(self.value(part))
            out.store(answer, value)
            out.unless(out.compare(ast.NotEq if every else ast.Eq, value, constant(0)), end)
        out.jump(end, end)
        return out.load(answer)

    def _comparison(self, node: ast.Compare) -> Value:
        out, left = self.out, self.value(node.left)
        if len(node.ops) == 1:
            return out.widened(self._related(node.ops[0], left, self.value(node.comparators[0])))
        answer, end = out.cells(constant(0)), out.fresh()
        for relation, right in zip(node.ops, map(self.value, node.comparators), strict=True):
            bit, left = self._related(relation, left, right), right
            out.store(answer, out.widened(bit))
            out.unless(bit, end)
        out.jump(end, end)
        return out.load(answer)

    def _related(self, relation: ast.cmpop, left: Value, right: Value) -> str:
        out = self.out
        if not (isinstance(relation, ast.In | ast.NotIn) and isinstance(right, tuple)):
            return out.compare(type(relation), left, right)
        found = "false"
        for member in right:
            found = out.do(f"or i1 {found}, {out.compare(ast.Eq, left, member)}")
        return found if isinstance(relation, ast.In) else out.do(f"xor i1 {found}, true")

    def _choice(self, node: ast.IfExp) -> Value:
        out = self.out
        otherwise, end = out.fresh(), out.fresh()
        out.unless(out.truth(self.value(node.test)), otherwise)
        first = self.value(node.body)
        answer = out.cells(first)
        out.store(answer, first)
        out.jump(end, otherwise)
        out.store(answer, self.value(node.orelse))
        out.jump(end, end)
        return out.load(answer)

    def _lambda(self, node: ast.Lambda) -> Bound:
        own = [parameter.arg for parameter in node.args.args]
        read = {part.id for part in ast.walk(node.body) if isinstance(part, ast.Name)}
        taken = [name for name in self.locals if name in read and name not in own]
        body: list[ast.stmt] = [ast.Return(node.body)]
        source = Source("lambda", [*taken, *own], body, self.source.outer)
        return Bound(source, tuple(self.out.load(self.locals[name]) for name in taken))

    def _call(self, callee: Value, given: tuple[Value, ...]) -> Value:
        if isinstance(callee, Bound):
            return self.invoke(callee.function, (*callee.given, *given))
        if isinstance(callee, FunctionType):
            return self.invoke(callee, given)
        if callee is min or callee is max:
            return reduce(partial(self.out.extreme, "min" if callee is min else "max"), given)
        if callee is bool:
            return self.out.widened(self.out.truth(*given))
        if isinstance(callee, type) and issubclass(callee, tuple):
            return tuple.__new__(callee, given)
        raise CannotCompile(f"{callee!r} cannot be called in compiled code")
