"""The statements and functions of compiled code. Each kind of call gets its own function."""

import ast
import builtins
from collections import ChainMap
from collections.abc import Callable, Sequence
from inspect import get_annotations
from types import FunctionType

from ovsf_checks.lang.llvm import machine
from ovsf_checks.lang.llvm.lowering import Expressions, Source, constant
from ovsf_checks.lang.llvm.writer import (
    CannotCompile,
    Cell,
    Number,
    Place,
    Value,
    kind_of,
    leaves,
    mapped,
)

ENTRY = "entry"


def read(function: FunctionType, node: ast.FunctionDef | ast.Lambda, exact: bool) -> Source:
    if getattr(function, "__isabstractmethod__", False) or function.__closure__:
        raise CannotCompile(f"{function.__qualname__} is abstract, or reads enclosing names")
    body: list[ast.stmt] = [ast.Return(node.body)] if isinstance(node, ast.Lambda) else node.body
    if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None:
        body = body[1:]
    parameters = [parameter.arg for parameter in node.args.args]
    outer = ChainMap(function.__globals__, vars(builtins))
    name = function.__name__.strip("<>")
    return Source(name, parameters, body, outer, function.__defaults__ or (), exact)


class Module:
    """A method, and all that it calls, as LLVM text. `ENTRY` takes the address of a `Memory`."""

    def __init__(self, find: Callable[[FunctionType], Source]) -> None:
        self._find = find
        self.reached: dict[FunctionType, Source] = {}
        self._written: dict[object, tuple[str, Value]] = {}
        self._texts = [machine.PRELUDE]

    def text(self, kind: type, method: FunctionType, *known: object) -> str:
        name, _ = self.function(method, (Place(kind, machine.HEADER), *known))
        entry = f"""define i32 @{ENTRY}(ptr noalias %memory) nounwind {{
            %returned = call i1 {name}(ptr %memory)
            %answer = zext i1 %returned to i32
            ret i32 %answer\n}}"""
        return "\n".join((*self._texts, entry, ""))

    def source_of(self, function: FunctionType) -> Source:
        if function not in self.reached:
            self.reached[function] = self._find(function)
        return self.reached[function]

    def function(
        self, callee: FunctionType | Source, given: tuple[Value, ...]
    ) -> tuple[str, Value]:
        """Its name, and the form of its result, for each number of which it takes a pointer."""
        if isinstance(callee, FunctionType):
            callee = self.source_of(callee)
        key = callee, mapped(lambda number: number.kind, given)
        if key not in self._written:
            body = _Function(callee, self)
            parameters = body.translate(given)
            name = f"@f{len(self._texts)}"
            self._texts.append(body.out.text(name, parameters))
            self._written[key] = name, body.result
        return self._written[key]

    def instruction(self, function: FunctionType, kinds: dict[str, str], result: str | None) -> str:
        if function not in self._written:
            name = f"@{function.__name__}"
            parameters = ", ".join(["ptr %memory", *(f"{k} %{key}" for key, k in kinds.items())])
            self._texts.append(
                f"define internal {result or 'i1'} {name}({parameters}) alwaysinline {{\n"
                f"{machine.INSTRUCTIONS[function]}\n"
                f"ret {f'{result} %result' if result else 'i1 true'}\n}}"
            )
            self._written[function] = name, None
        return self._written[function][0]


class _Function(Expressions):
    def __init__(self, source: Source, module: Module) -> None:
        super().__init__(source)
        self.module = module
        self.result: Value = None
        self.loops: list[tuple[str, str]] = []
        """Where `continue` and `break` go."""

    def translate(self, given: tuple[Value, ...]) -> list[str]:
        """Returns the parameters."""
        source = self.source
        received = [mapped(lambda n: Number(self.out.fresh(), n.kind), value) for value in given]
        missing = len(source.parameters) - len(given)
        if not 0 <= missing <= len(source.defaults):
            raise CannotCompile(f"{source.name} does not take {len(given)} arguments")
        defaults = map(constant, source.defaults[len(source.defaults) - missing :])
        for name, value in zip(source.parameters, (*received, *defaults), strict=True):
            self._assign(ast.Name(name), value)
        self._block(source.body)
        results = [f"ptr {cell.pointer}" for cell in leaves(self.result) if isinstance(cell, Cell)]
        return [*map(str, leaves(tuple(received))), *results]

    def source_of(self, function: FunctionType) -> Source:
        return self.module.source_of(function)

    def invoke(self, function: FunctionType | Source, given: tuple[Value, ...]) -> Value:
        out = self.out
        if isinstance(function, FunctionType) and function in machine.INSTRUCTIONS:
            return self._instruction(function, given)
        name, form = self.module.function(function, given)
        result = out.cells(form)
        pointers = [f"ptr {cell.pointer}" for cell in leaves(result) if isinstance(cell, Cell)]
        arguments = ", ".join(["ptr %memory", *map(str, leaves(given)), *pointers])
        out.unless(out.do(f"call i1 {name}({arguments})"), "%halt")
        return out.load(result)

    def _instruction(self, function: FunctionType, given: tuple[Value, ...]) -> Value:
        """An array is passed as its offset."""
        hints = get_annotations(function)
        result = kind_of(hints.pop("return"))
        kinds = {name: kind_of(hint) or machine.WORD for name, hint in hints.items()}
        numbers = (constant(v.offset) if isinstance(v, Place) else v for v in given)
        arguments = ["ptr %memory", *map(str, map(self.out.number, numbers, kinds.values()))]
        name = self.module.instruction(function, kinds, result)
        answer = self.out.do(f"call {result or 'i1'} {name}({', '.join(arguments)})")
        return Number(answer, result) if result else None

    def _block(self, nodes: Sequence[ast.stmt]) -> None:
        for node in nodes:
            self._statement(node)

    def _statement(self, node: ast.stmt) -> None:
        out = self.out
        match node:
            case ast.Pass():
                pass
            case ast.Expr(value):
                self.value(value)
            case ast.Assign([target], value):
                self._assign(target, self.value(value))
            case ast.AnnAssign(target, hint, ast.expr() as value):
                kind = kind_of(self.value(hint)) or machine.WORD
                self._assign(target, out.number(self.value(value), kind))
            case ast.AugAssign(target, sign, value):
                cell = self.locate(target)
                out.store(cell, self.arithmetic(sign, out.load(cell), self.value(value)))
            case ast.Return(value):
                self._return(self.value(value) if value else None)
            case ast.Raise():
                out.jump("%halt")
            case ast.If(test, body, rest):
                otherwise, end = out.fresh(), out.fresh()
                out.unless(out.truth(self.value(test)), otherwise)
                self._block(body)
                out.jump(end, otherwise)
                self._block(rest)
                out.jump(end, end)
            case ast.While(test, body, []):
                self._loop(lambda end: out.unless(out.truth(self.value(test)), end), body)
            case ast.For(target, ast.Call(ast.Name("range"), limits, []), body, []):
                self._count(target, limits, body)
            case ast.For(target, items, body, []) if isinstance(known := self.value(items), tuple):
                outside = self.locals
                for item in known:
                    self.locals = dict(outside)
                    self._assign(target, item)
                    self._block(body)
                self.locals = outside
            case ast.Continue() | ast.Break() if self.loops:
                out.jump(self.loops[-1][isinstance(node, ast.Break)])
            case _:
                raise CannotCompile(f"`{ast.unparse(node)}` has no meaning on machine words")

    def _assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Tuple) and isinstance(value, tuple):
            for part, item in zip(target.elts, value, strict=True):
                self._assign(part, item)
            return
        if isinstance(target, ast.Name) and target.id not in self.locals:
            self.locals[target.id] = self.out.cells(value)
        self.out.store(self.locate(target), value)

    def _return(self, value: Value) -> None:
        if self.result is None:
            self.result = mapped(lambda number: Cell(self.out.fresh(), number.kind), value)
        self.out.store(self.result, value)
        self.out.leave("ret i1 true")

    def _loop(self, enter: Callable[[str], None], body: list[ast.stmt]) -> None:
        start, end = self.out.fresh(), self.out.fresh()
        self.out.jump(start, start)
        enter(end)
        self.loops.append((start, end))
        self._block(body)
        self.loops.pop()
        self.out.jump(start, end)

    def _count(self, target: ast.expr, limits: list[ast.expr], body: list[ast.stmt]) -> None:
        out = self.out
        step = ast.literal_eval(limits[2]) if len(limits) == 3 else 1
        start, stop = [constant(0), *(out.number(self.value(part)) for part in limits[:2])][-2:]
        counter = out.cells(start)
        out.store(counter, start)

        def enter(end: str) -> None:
            now = out.load(counter)
            out.unless(out.compare(ast.Lt if step > 0 else ast.Gt, now, stop), end)
            out.store(counter, out.arithmetic(ast.Add, now, constant(step)))
            self._assign(target, now)

        self._loop(enter, body)
