"""Finds the syntax tree of a function, and makes sure that it is the code which runs."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType

FunctionSyntax = ast.FunctionDef | ast.Lambda


class OutsideSubset(Exception):
    """A text uses something that the subset lacks. The message names it, its file and its line."""

    def __init__(self, file: str, line: int, what: str) -> None:
        super().__init__(f"{file}, line {line}: {what}")


def _codes(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and those of all the functions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@lru_cache(32)
def _parsed(source: str) -> tuple[list[CodeType], list[FunctionSyntax]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree, code = ast.parse(source), compile(source, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return [], []
    return list(_codes(code)), [node for node in ast.walk(tree) if isinstance(node, FunctionSyntax)]


def _defines(node: FunctionSyntax, code: CodeType) -> bool:
    """Whether this definition in the source is the one that the code was compiled from."""
    if isinstance(node, ast.FunctionDef):
        first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    if (code.co_name, code.co_firstlineno) != ("<lambda>", node.lineno):
        return False
    body = node.body  # of the lambdas on one line, the right one holds every instruction
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    places = [(line, at) for line, _, at, stop in code.co_positions() if line and at and stop]
    return any(start <= place < end for place in places)


def definition(function: FunctionType) -> FunctionSyntax:
    """The syntax tree of a function. Its file must still compile to the code that runs."""
    code = function.__code__
    for _ in range(2):  # with the file as Python has cached it, and then as it is now
        codes, nodes = _parsed("".join(linecache.getlines(code.co_filename, function.__globals__)))
        found = [node for node in nodes if _defines(node, code)]
        if code in codes and len(found) == 1:
            return found[0]
        linecache.checkcache(code.co_filename)
    what = f"{code.co_name} is no plain function of that file, or the file changed after its import"
    raise OutsideSubset(code.co_filename, code.co_firstlineno, what)
