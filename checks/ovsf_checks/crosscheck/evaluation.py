"""Runs a certificate's system on known states, so that it can be held to the program.

Each term becomes a Python expression. `prove` does this with the certificate that it has just
made; `ovsf check` never does.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from types import CodeType
from typing import Any, NamedTuple

from ovsf_checks.checker.certificate import (
    Abbreviation,
    Branch,
    DeadEnd,
    DecisionTree,
    Definition,
    Names,
    Nearest,
    Recursion,
    Requirement,
    Signature,
    Statement,
    System,
    Term,
)
from ovsf_checks.checker.goals import Route

Values = Mapping[str, Any]
"""By name, a number or truth value, or a Python function that gives one."""

_INFIX = {"=": "==", "div": "//", **{same: same for same in ("and", "or", "<", "<=", *"+-*")}}


class NoStep(Exception):
    """The certificate has no step for these arguments. The message says why."""


class Outcome(NamedTuple):
    route: Route
    values: Values
    """The next state, and the step's record."""


class _Memo(dict[tuple[int, ...], int]):
    """A function that remembers its values. It is far cheaper to make than `functools.cache`."""

    def __init__(self, compute: Callable[..., int]) -> None:
        self._compute = compute

    def at(self, *arguments: int) -> int:
        if arguments not in self:
            self[arguments] = self._compute(*arguments)
        return self[arguments]


@lru_cache(1 << 16)
def _identifier(name: str) -> str:
    return f"n{name.encode().hex()}"


def _python(term: Term) -> str:
    if not isinstance(term, tuple):
        return _identifier(term) if isinstance(term, str) else f"({term:d})"
    head, parts = str(term[0]), [_python(argument) for argument in term[1:]]
    match head, parts:
        case "not" | "-", [only]:
            return f"({head} {only})"
        case "=>", [premise, conclusion]:
            return f"(not {premise} or {conclusion})"
        case "ite", [condition, then, otherwise]:
            return f"({then} if {condition} else {otherwise})"
    if head in _INFIX:
        return f"({f' {_INFIX[head]} '.join(parts)})"
    return f"{_identifier(head)}({', '.join(parts)})"


@lru_cache(1 << 16)
def _compiled(term: Term, parameters: Names | None) -> CodeType:
    head = "" if parameters is None else f"lambda {', '.join(map(_identifier, parameters))}: "
    return compile(head + _python(term), "<certificate>", "eval")


class Valuation:
    """What each name of a system stands for in one state. With no state, only the height's do."""

    def __init__(self, system: System, height: int, state: Values | None = None) -> None:
        self.system, self.height, self._state = system, height, state
        self._globals: dict[str, Any] = {}
        self.bind({"true": True, "false": False, "height": height})
        self.bind({"is-level": lambda level: 0 <= level <= height})
        self.bind(state or {})
        for definition in (*system.definitions, *(system.notions if state else ())):
            self._define(definition)

    def bind(self, values: Values) -> None:
        for name, value in values.items():
            self._globals[_identifier(name)] = value

    def value(self, term: Term) -> Any:
        return eval(_compiled(term, None), self._globals)

    def function(self, parameters: Names, term: Term) -> Callable[..., Any]:
        function: Callable[..., Any] = eval(_compiled(term, parameters), self._globals)
        return function

    def holds(self, statement: Statement, numbers: Iterable[int] = ()) -> bool:
        """Whether a statement is true of all levels, and of these numbers."""
        test = self.function((*statement.levels, *statement.numbers), statement.formula)
        ranges = [range(self.height + 1) for _ in statement.levels]
        return all(
            test(*values) for values in product(*ranges, *[[*numbers]] * len(statement.numbers))
        )

    def start(self) -> Values:
        assert self.system.start is not None
        return self._values(self.system.state, self.system.start)

    def step(self, name: str, arguments: Sequence[int]) -> Outcome:
        """Walk down the operation's tree. Raises `NoStep`."""
        operation = next(one for one in self.system.operations if one.name == name)
        inner = Valuation(self.system, self.height, self._state)
        inner.bind(dict(zip(operation.arguments, arguments, strict=True)))
        if not inner.value(operation.when):
            raise NoStep(f"its {name} does not apply")
        tree: DecisionTree = operation.tree
        turns = ""
        while True:
            for step in tree.steps:
                if not isinstance(step, Requirement):
                    inner._define(step)
                elif not inner.value(step.requires):
                    raise NoStep(f"a requirement of its {name} is not met")
            if not isinstance(tree, Branch):
                break
            turn, tree = ("y", tree.then) if inner.value(tree.condition) else ("n", tree.otherwise)
            turns += turn
        if isinstance(tree, DeadEnd):
            raise NoStep(f"its {name} comes to a dead end")
        parts = (*self.system.record, *self.system.state)
        return Outcome(Route(name, turns), inner._values(parts, tree.values))

    def _values(self, parts: Sequence[Signature], terms: Mapping[str, Term]) -> Values:
        functions = {part: self.function(part.parameters, terms[part.name]) for part in parts}
        return {part.name: one if part.parameters else one() for part, one in functions.items()}

    def _define(self, definition: Definition) -> None:
        match definition:
            case Abbreviation():
                function = self.function(definition.parameters, definition.body)
            case Nearest():
                function = self._nearest(definition)
            case Recursion():
                function = self._recursion(definition)
        self.bind({definition.name: function if definition.parameters else function()})

    def _nearest(self, nearest: Nearest) -> Callable[..., int]:
        start = self.function(nearest.parameters, nearest.start)
        test = self.function((nearest.candidate, *nearest.parameters), nearest.test)

        def found(*arguments: int) -> int:
            if nearest.upwards:
                levels = range(max(start(*arguments), 0), self.height + 1)
            else:
                levels = range(min(start(*arguments), self.height), -1, -1)
            outside = self.height + 1 if nearest.upwards else -1
            return next((level for level in levels if test(level, *arguments)), outside)

        return _Memo(found).at if nearest.parameters else found

    def _recursion(self, recursion: Recursion) -> Callable[..., int]:
        parameters, direction = recursion.parameters, 1 if recursion.upwards else -1
        start = self.function(parameters[:-1], recursion.start)
        base = self.function(parameters, recursion.base)
        step = self.function((recursion.previous, *parameters), recursion.step)

        def compute(*arguments: int) -> int:
            *others, level = arguments
            if (level - start(*others)) * direction <= 0:
                return int(base(*arguments))
            return int(step(value(*others, level - direction), *arguments))

        value = _Memo(compute).at
        return value
