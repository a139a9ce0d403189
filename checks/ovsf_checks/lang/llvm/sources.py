"""Finds the syntax tree of each function that compiled code calls."""

import ast
import builtins
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from ovsf_checks.lang.llvm.writer import CannotCompile
from ovsf_checks.lang.subset import Text
from ovsf_checks.lang.subset.source import definition


@dataclass(frozen=True, eq=False)
class FunctionSource:
    """A function or a lambda, in the form in which the translation reads it."""

    name: str
    parameters: list[str]
    body: list[ast.stmt]
    outer: Mapping[str, object]
    """The values of the global and built-in names that the body may read."""
    defaults: tuple[object, ...] = ()
    checks_overflow: bool = False
    """Whether it halts at a sum or a product that does not fit in a machine word."""


class Sources:
    """The source of every function of one program.

    The project's own functions are read from their files, and are known to keep their numbers
    small. A user's come as a checked `Text`, and their arithmetic is checked for overflow.
    """

    def __init__(self) -> None:
        self.reached: dict[FunctionType, FunctionSource] = {}
        """The functions that have been asked for so far."""
        self._of_texts: dict[FunctionType, ast.FunctionDef] = {}

    def add_text(self, text: Text, **replacements: object) -> dict[str, Any]:
        """Load a text as `Text.load` does, so that the functions returned can be compiled."""
        functions = text.load(**replacements)
        for node in ast.parse(text.source).body:
            if isinstance(node, ast.FunctionDef):
                self._of_texts[functions[node.name]] = node
        return functions

    def of(self, function: FunctionType) -> FunctionSource:
        if function not in self.reached:
            self.reached[function] = self._read(function)
        return self.reached[function]

    def _read(self, function: FunctionType) -> FunctionSource:
        if getattr(function, "__isabstractmethod__", False) or function.__closure__:
            raise CannotCompile(f"{function.__qualname__} is abstract, or reads enclosing names")
        node = self._of_texts.get(function) or definition(function)
        body: list[ast.stmt]
        if isinstance(node, ast.Lambda):
            body = [ast.Return(node.body)]
        else:
            body = node.body if ast.get_docstring(node) is None else node.body[1:]
        return FunctionSource(
            name=function.__name__.strip("<>"),
            parameters=[parameter.arg for parameter in node.args.args],
            body=body,
            outer=ChainMap(function.__globals__, vars(builtins)),
            defaults=function.__defaults__ or (),
            checks_overflow=function in self._of_texts,
        )
