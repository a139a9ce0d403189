"""Checks the statements and functions of the subset, and writes them out again."""

import ast
from collections.abc import Sequence
from types import FunctionType

from ovsf_checks.lang.subset.expressions import Checked, ExpressionChecker, local
from ovsf_checks.lang.subset.kinds import Kind, Language, Plain, named
from ovsf_checks.lang.subset.source import OutsideSubset, definition

Arguments = tuple[tuple[str | None, Kind], ...]
"""The kinds of a call's arguments in their order, each with its keyword if it has one."""


class TextWriter:
    """Collects a function and all that it calls, with a copy for each kind of call."""

    def __init__(self, language: Language) -> None:
        self.language = language
        self.lines: list[str] = []
        self._done: dict[tuple[FunctionType, Arguments], Checked] = {}
        self.unfinished: list[FunctionType] = []
        """The functions that are being checked. A call to one of them would be recursive."""

    def add(self, function: FunctionType, arguments: Arguments) -> Checked:
        """Check a function for these arguments. Returns its result's kind, and its new name."""
        if (function, arguments) not in self._done:
            self.unfinished.append(function)
            body = _FunctionChecker(function, self)
            parameters, lines = body.translate(arguments)
            name = f"f{len(self._done)}_{function.__code__.co_name.strip('<>')}"
            self.lines += [f"def {name}({', '.join(parameters)}):", *_indented(lines)]
            self._done[function, arguments] = Checked(body.result or Plain.NOTHING, name)
            self.unfinished.pop()
        return self._done[function, arguments]


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines or ["pass"]]


class _FunctionChecker(ExpressionChecker):
    """Checks one function for one kind of call."""

    def __init__(self, function: FunctionType, writer: TextWriter) -> None:
        super().__init__(function, writer.language)
        self.writer = writer
        self.result: Kind | None = None
        self.reached = True
        """Whether control can get to the statement that comes next."""
        self.has_break = False
        """Whether the innermost loop has a `break` so far."""
        self.loops = 0

    def translate(self, arguments: Arguments) -> tuple[list[str], list[str]]:
        """Returns the function's new parameters, and the new lines of its body."""
        node = definition(self.function)
        parameters, lines = self._bind(node, arguments)
        if isinstance(node, ast.Lambda):
            body: list[ast.stmt] = [ast.copy_location(ast.Return(node.body), node)]
        else:
            body = node.body
        lines += self._block(body)
        if self.reached and self.result not in (None, Plain.NOTHING):
            self.refuse(node, "returns a value on some ways through it, and None on another")
        return parameters, lines

    def _bind(
        self, node: ast.FunctionDef | ast.Lambda, arguments: Arguments
    ) -> tuple[list[str], list[str]]:
        """Match the arguments to the parameters. Returns those, and lines that set the defaults."""
        if node.args.vararg or node.args.kwarg:
            self.refuse(node, "takes * or ** parameters")
        ordered = [arg.arg for arg in (*node.args.posonlyargs, *node.args.args)]
        names = [*ordered, *(arg.arg for arg in node.args.kwonlyargs)]
        defaults = dict(zip(ordered[::-1], (self.function.__defaults__ or ())[::-1], strict=False))
        defaults |= self.function.__kwdefaults__ or {}
        places = iter(ordered)
        given = [keyword or next(places, "") for keyword, _ in arguments]
        by_position_only = {arg.arg for arg in node.args.posonlyargs}
        misnamed = any(keyword in by_position_only for keyword, _ in arguments)
        if misnamed or len(set(given)) < len(given) or {*given, *defaults} != set(names):
            self.refuse(node, "does not take the arguments that it is given")
        self.kinds = {name: kind for name, (_, kind) in zip(given, arguments, strict=True)}
        lines = []
        for name in (name for name in names if name not in given):
            if isinstance(defaults[name], FunctionType):
                self.fixed[name] = defaults[name]
            else:
                place = ast.copy_location(ast.Name(name), node)
                self.kinds[name], text = self.constant(place, defaults[name])
                lines.append(f"{local(name)} = {text}")
        self.assigned = set(self.kinds)
        return [local(name) for name in given], lines

    def call_function(self, node: ast.Call, function: FunctionType) -> Checked:
        if function in self.writer.unfinished:
            self.refuse(node, "is recursive; use a loop")
        if any(keyword.arg is None for keyword in node.keywords):
            self.refuse(node)
        given = [*((None, part) for part in node.args), *((k.arg, k.value) for k in node.keywords)]
        values = [(keyword, self.value(part)) for keyword, part in given]
        try:
            kind, name = self.writer.add(function, tuple((k, v.kind) for k, v in values))
        except OutsideSubset as inner:
            caller = self.function.__code__.co_filename
            if caller != function.__code__.co_filename:
                inner.args = (f"{inner} (called from {caller}, line {node.lineno})",)
            raise
        return Checked(kind, f"{name}({', '.join(value.text for _, value in values)})")

    def _block(self, nodes: Sequence[ast.stmt]) -> list[str]:
        return [line for node in nodes if self.reached for line in self._statement(node)]

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(ast.Name(), _, None):
                return []
            case ast.Expr(value):
                return [self.value(value).text]
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                self._assignable(node, target)
                kind, text = self.value(value)
                return [f"{self._target(target, kind)} = {text}"]
            case ast.AugAssign(target, sign, value):
                self._assignable(node, target)
                total = self.value(ast.copy_location(ast.BinOp(target, sign, value), node))
                return [f"{self._target(target, total.kind)} = {total.text}"]
            case ast.Return(value):
                return [f"return {self._returned(node, value)}"]
            case ast.If():
                return self._branches(node)
            case ast.While(test, _, []) if not self.language.is_statement:
                endless = isinstance(test, ast.Constant) and bool(test.value)
                return self._loop(node, f"while {self.test(test)}:", set(self.assigned), endless)
            case ast.For(ast.Name() as target, ast.Call() as call, _, []) if self._is_range(call):
                limits, before = self.numbers(call, 1, 3), set(self.assigned)
                head = f"for {self._target(target, Plain.NUMBER)} in range({limits}):"
                return self._loop(node, head, before, False)
            case ast.Break() | ast.Continue():
                self.reached = False
                self.has_break |= isinstance(node, ast.Break)
                return [ast.unparse(node)]
        self.refuse(node)

    def _is_range(self, call: ast.Call) -> bool:
        step = ast.unparse(call.args[2]) if len(call.args) == 3 else "1"
        plain = not self.language.is_statement and step in ("1", "-1")
        return plain and self.outer(call.func) is range

    def _assignable(self, node: ast.stmt, target: ast.expr) -> None:
        if isinstance(target, ast.Attribute | ast.Subscript):
            self.refuse(node, "keeps state outside the shape")

    def _target(self, node: ast.expr, kind: Kind) -> str:
        """Note that a local is assigned, and return its new name. It keeps one kind for life."""
        if isinstance(node, ast.Tuple) and isinstance(kind, tuple) and len(node.elts) == len(kind):
            return f"({', '.join(map(self._target, node.elts, kind))},)"
        if not isinstance(node, ast.Name) or node.id in self.fixed:
            self.refuse(node, f"cannot be given {named(kind)}")
        if self.kinds.setdefault(node.id, kind) != kind:
            self.refuse(node, f"is {named(self.kinds[node.id])}, and here {named(kind)}")
        self.assigned.add(node.id)
        return local(node.id)

    def _returned(self, node: ast.stmt, value: ast.expr | None) -> str:
        kind, text = self.value(value) if value else (Plain.NOTHING, "None")
        if self.result not in (None, kind):
            self.refuse(node, f"gives {named(kind)}, but an earlier return gives another kind")
        self.result, self.reached = kind, False
        return text

    def _branches(self, node: ast.If) -> list[str]:
        """After an `if`, a local has a value only if each branch that goes on has given it one."""
        test, before = self.test(node.test), self.assigned
        blocks, ends = [], []
        for block in (node.body, node.orelse):
            self.assigned, self.reached = set(before), True
            blocks.append(_indented(self._block(block)))
            if self.reached:
                ends.append(self.assigned)
        self.assigned, self.reached = set.intersection(*ends or [before]), bool(ends)
        return [f"if {test}:", *blocks[0], *(["else:", *blocks[1]] if node.orelse else [])]

    def _loop(
        self, node: ast.While | ast.For, head: str, before: set[str], endless: bool
    ) -> list[str]:
        """Write a loop that counts its laps, so that no engine hangs in it."""
        self.loops += 1
        laps, outer, self.has_break = f"laps_{self.loops}", self.has_break, False
        body = [f"{laps} = lap({laps})", *self._block(node.body)]
        self.assigned, self.reached, self.has_break = before, self.has_break or not endless, outer
        return [f"{laps} = 0", head, *_indented(body)]
