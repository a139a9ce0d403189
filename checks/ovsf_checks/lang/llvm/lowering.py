"""Turns Python expressions into LLVM instructions that mean the same on machine words."""

import ast
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial, reduce
from types import FunctionType
from typing import NamedTuple

from ovsf_checks.lang.llvm import machine
from ovsf_checks.lang.llvm.sources import FunctionSource, Sources
from ovsf_checks.lang.llvm.writer import CannotCompile, FunctionWriter, Lowered, Operand, Region


class Closure(NamedTuple):
    """A function with its first arguments: the object of a method, or the locals of a lambda."""

    function: FunctionSource
    given: tuple[Lowered, ...]


def constant(value: object) -> Lowered:
    """Lower a Python value: an integer becomes an operand, and anything else stays as it is."""
    return Operand(str(int(value))) if isinstance(value, int) else value


class ExpressionLowering(ABC):
    """Lowers the expressions of one function. `translate` adds statements and calls."""

    def __init__(self, source: FunctionSource, sources: Sources) -> None:
        self.source, self.sources = source, sources
        self.out = FunctionWriter()
        self.locals: dict[str, Lowered] = {}
        """The slots of each local variable that has been assigned so far."""

    @abstractmethod
    def invoke(
        self, function: FunctionType | FunctionSource, given: tuple[Lowered, ...]
    ) -> Lowered:
        """Emit a call, and return its result."""

    def value(self, node: ast.expr) -> Lowered:
        """Emit the instructions that evaluate an expression, and return its value."""
        out = self.out
        match node:
            case ast.Constant(known):
                return None if isinstance(known, str) else constant(known)  # messages are dropped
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

    def arithmetic(self, sign: ast.operator, one: Lowered, other: Lowered) -> Operand:
        return self.out.arithmetic(type(sign), one, other, self.source.checks_overflow)

    def locate(self, node: ast.expr) -> Lowered:
        """Find where a local, a field or an item is kept, without reading it."""
        match node:
            case ast.Name(name) if name in self.locals:
                return self.locals[name]
            case ast.Subscript(owner, index):
                return self.out.item(self.value(owner), self.value(index))
            case ast.Attribute(owner, name):
                holder = self.value(owner)
                if not isinstance(holder, Region):
                    if hasattr(holder, name):
                        return constant(getattr(holder, name))
                elif name in machine.fields(holder.hint):
                    return self.out.field(holder, name)
                elif isinstance(method := getattr(holder.hint, name, None), FunctionType):
                    return Closure(self.sources.of(method), (holder,))
        raise CannotCompile(f"`{ast.unparse(node)}` is not defined in compiled code")

    def _short_circuit(self, is_and: bool, parts: list[ast.expr]) -> Lowered:
        """Lower `and` or `or`, whose value is the last operand that was evaluated."""
        out = self.out
        answer, end = out.slots(constant(0)), out.fresh()
        for part in parts:
            value = out.number(self.value(part))
            out.store(answer, value)
            out.jump_unless(out.compare(ast.NotEq if is_and else ast.Eq, value, constant(0)), end)
        out.jump(end, end)
        return out.load(answer)

    def _comparison(self, node: ast.Compare) -> Lowered:
        """Lower a comparison. A chain such as `a < b < c` stops at its first false link."""
        out, left = self.out, self.value(node.left)
        if len(node.ops) == 1:
            return out.widened(self._related(node.ops[0], left, self.value(node.comparators[0])))
        answer, end = out.slots(constant(0)), out.fresh()
        for relation, right in zip(node.ops, map(self.value, node.comparators), strict=True):
            bit, left = self._related(relation, left, right), right
            out.store(answer, out.widened(bit))
            out.jump_unless(bit, end)
        out.jump(end, end)
        return out.load(answer)

    def _related(self, relation: ast.cmpop, left: Lowered, right: Lowered) -> str:
        out = self.out
        if not (isinstance(relation, ast.In | ast.NotIn) and isinstance(right, tuple)):
            return out.compare(type(relation), left, right)
        found = "false"
        for member in right:
            found = out.emit(f"or i1 {found}, {out.compare(ast.Eq, left, member)}")
        return found if isinstance(relation, ast.In) else out.emit(f"xor i1 {found}, true")

    def _choice(self, node: ast.IfExp) -> Lowered:
        out = self.out
        otherwise, end = out.fresh(), out.fresh()
        out.jump_unless(out.truth(self.value(node.test)), otherwise)
        first = self.value(node.body)
        answer = out.slots(first)
        out.store(answer, first)
        out.jump(end, otherwise)
        out.store(answer, self.value(node.orelse))
        out.jump(end, end)
        return out.load(answer)

    def _lambda(self, node: ast.Lambda) -> Closure:
        """Make a lambda a function whose first parameters are the locals that it reads."""
        own = [parameter.arg for parameter in node.args.args]
        read = {part.id for part in ast.walk(node.body) if isinstance(part, ast.Name)}
        taken = [name for name in self.locals if name in read and name not in own]
        body: list[ast.stmt] = [ast.Return(node.body)]
        source = replace(self.source, name="lambda", parameters=taken + own, body=body, defaults=())
        return Closure(source, tuple(self.out.load(self.locals[name]) for name in taken))

    def _call(self, callee: Lowered, given: tuple[Lowered, ...]) -> Lowered:
        if isinstance(callee, Closure):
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
