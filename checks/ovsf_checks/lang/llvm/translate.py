"""Turns a Python method, and all that it calls, into LLVM text.

Only numbers exist at run time. Objects, functions and the forms of tuples are known when compiling,
so a Python function is translated anew for each combination of them that it is called with.
"""

import ast
from collections.abc import Callable, Sequence
from inspect import get_annotations
from types import FunctionType
from typing import NamedTuple

from ovsf_checks.lang.llvm import machine
from ovsf_checks.lang.llvm.lowering import ExpressionLowering, constant
from ovsf_checks.lang.llvm.sources import FunctionSource, Sources
from ovsf_checks.lang.llvm.writer import (
    CannotCompile,
    Lowered,
    MemorySlot,
    Operand,
    Region,
    kind_of,
    map_numbers,
    numbers_in,
)

ENTRY = "entry"
"""The name of the function that a program starts with. It takes the address of a `Memory`."""


def _pointers(slots: Lowered) -> list[str]:
    return [f"ptr {slot.pointer}" for slot in numbers_in(slots) if isinstance(slot, MemorySlot)]


class Program:
    """The LLVM text of one method and of the functions that it reaches."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self._written: dict[object, tuple[str, Lowered]] = {}
        self._texts = [machine.PRELUDE]

    def text(self, kind: type, method: FunctionType, *known: object) -> str:
        """Translate a method of the class `kind`. `known` are its arguments after `self`."""
        name, _ = self.function(method, (Region(kind, machine.HEADER), *known))
        entry = f"""define i32 @{ENTRY}(ptr noalias %memory) nounwind {{
            %returned = call i1 {name}(ptr %memory)
            %answer = zext i1 %returned to i32
            ret i32 %answer\n}}"""
        return "\n".join((*self._texts, entry, ""))

    def function(
        self, callee: FunctionType | FunctionSource, given: tuple[Lowered, ...]
    ) -> tuple[str, Lowered]:
        """Translate a function for arguments of this form, unless that has been done.

        Returns its name in LLVM, and the form of its result. The caller passes a pointer for each
        number in that form.
        """
        if isinstance(callee, FunctionType):
            callee = self.sources.of(callee)
        key = callee, map_numbers(lambda number: number.kind, given)
        if key not in self._written:
            body = _FunctionLowering(callee, self)
            parameters = body.translate(given)
            name = f"@f{len(self._texts)}"
            self._texts.append(body.out.text(name, parameters))
            self._written[key] = name, body.result
        return self._written[key]

    def instruction(self, function: FunctionType, kinds: dict[str, str], result: str | None) -> str:
        """Wrap one of `machine.INSTRUCTIONS` in an LLVM function, and return the name of that."""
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


class _Loop(NamedTuple):
    """The labels to which `continue` and `break` jump."""

    start: str
    end: str


class _FunctionLowering(ExpressionLowering):
    """Translates the statements of one function."""

    def __init__(self, source: FunctionSource, program: Program) -> None:
        super().__init__(source, program.sources)
        self.program = program
        self.result: Lowered = None
        """The slots, owned by the caller, in which the function leaves its result."""
        self.loop: _Loop | None = None
        """The innermost loop around the statement that is being translated."""

    def translate(self, given: tuple[Lowered, ...]) -> list[str]:
        """Translate the body for arguments of this form, and return the LLVM parameters."""
        source = self.source
        received = [
            map_numbers(lambda n: Operand(self.out.fresh(), n.kind), value) for value in given
        ]
        missing = len(source.parameters) - len(given)
        if not 0 <= missing <= len(source.defaults):
            raise CannotCompile(f"{source.name} does not take {len(given)} arguments")
        defaults = map(constant, source.defaults[len(source.defaults) - missing :])
        for name, value in zip(source.parameters, (*received, *defaults), strict=True):
            self._assign(ast.Name(name), value)
        self._block(source.body)
        return [*map(str, numbers_in(tuple(received))), *_pointers(self.result)]

    def invoke(
        self, function: FunctionType | FunctionSource, given: tuple[Lowered, ...]
    ) -> Lowered:
        out = self.out
        if isinstance(function, FunctionType) and function in machine.INSTRUCTIONS:
            return self._instruction(function, given)
        name, form = self.program.function(function, given)
        result = out.slots(form)
        arguments = ", ".join(["ptr %memory", *map(str, numbers_in(given)), *_pointers(result)])
        out.jump_unless(out.emit(f"call i1 {name}({arguments})"), "%halt")
        return out.load(result)

    def _instruction(self, function: FunctionType, given: tuple[Lowered, ...]) -> Lowered:
        """Emit a call of one of `machine.INSTRUCTIONS`. An array is passed as its offset."""
        hints = get_annotations(function)
        result = kind_of(hints.pop("return"))
        kinds = {name: kind_of(hint) or machine.WORD for name, hint in hints.items()}
        numbers = (constant(v.offset) if isinstance(v, Region) else v for v in given)
        arguments = ["ptr %memory", *map(str, map(self.out.number, numbers, kinds.values()))]
        name = self.program.instruction(function, kinds, result)
        answer = self.out.emit(f"call {result or 'i1'} {name}({', '.join(arguments)})")
        return Operand(answer, result) if result else None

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
                slot = self.locate(target)
                out.store(slot, self.arithmetic(sign, out.load(slot), self.value(value)))
            case ast.Return(value):
                self._return(self.value(value) if value else None)
            case ast.Raise():
                out.jump("%halt")
            case ast.If(test, body, rest):
                otherwise, end = out.fresh(), out.fresh()
                out.jump_unless(out.truth(self.value(test)), otherwise)
                self._block(body)
                out.jump(end, otherwise)
                self._block(rest)
                out.jump(end, end)
            case ast.While(test, body, []):
                self._loop(lambda end: out.jump_unless(out.truth(self.value(test)), end), body)
            case ast.For(target, ast.Call(ast.Name("range"), limits, []), body, []):
                self._for_range(target, limits, body)
            case ast.For(target, items, body, []) if isinstance(known := self.value(items), tuple):
                self._unroll(target, known, body)
            case ast.Continue() if self.loop:
                out.jump(self.loop.start)
            case ast.Break() if self.loop:
                out.jump(self.loop.end)
            case _:
                raise CannotCompile(f"`{ast.unparse(node)}` has no meaning on machine words")

    def _assign(self, target: ast.expr, value: Lowered) -> None:
        if isinstance(target, ast.Tuple) and isinstance(value, tuple):
            for part, item in zip(target.elts, value, strict=True):
                self._assign(part, item)
            return
        if isinstance(target, ast.Name) and target.id not in self.locals:
            self.locals[target.id] = self.out.slots(value)
        self.out.store(self.locate(target), value)

    def _return(self, value: Lowered) -> None:
        if self.result is None:
            self.result = map_numbers(
                lambda number: MemorySlot(self.out.fresh(), number.kind), value
            )
        self.out.store(self.result, value)
        self.out.end_block("ret i1 true")

    def _loop(self, enter: Callable[[str], None], body: list[ast.stmt]) -> None:
        """Write a loop. `enter` writes the start of a lap, and is given the label to leave by."""
        start, end = self.out.fresh(), self.out.fresh()
        self.out.jump(start, start)
        enter(end)
        outer, self.loop = self.loop, _Loop(start, end)
        self._block(body)
        self.loop = outer
        self.out.jump(start, end)

    def _unroll(self, target: ast.expr, items: tuple[Lowered, ...], body: list[ast.stmt]) -> None:
        """Write the body out once for each item of a tuple, so the items may be functions."""
        outer_locals, outer_loop = self.locals, self.loop
        end = self.out.fresh()
        for item in items:
            self.locals, self.loop = dict(outer_locals), _Loop(self.out.fresh(), end)
            following = self.loop.start
            self._assign(target, item)
            self._block(body)
            self.out.jump(following, following)
        self.out.jump(end, end)
        self.locals, self.loop = outer_locals, outer_loop

    def _for_range(self, target: ast.expr, limits: list[ast.expr], body: list[ast.stmt]) -> None:
        out = self.out
        step = ast.literal_eval(limits[2]) if len(limits) == 3 else 1
        start = out.number(self.value(limits[0])) if len(limits) > 1 else constant(0)
        stop = out.number(self.value(limits[1] if len(limits) > 1 else limits[0]))
        counter = out.slots(start)
        out.store(counter, start)

        def enter(end: str) -> None:
            now = out.load(counter)
            out.jump_unless(out.compare(ast.Lt if step > 0 else ast.Gt, now, stop), end)
            out.store(counter, out.arithmetic(ast.Add, now, constant(step)))
            self._assign(target, now)

        self._loop(enter, body)
