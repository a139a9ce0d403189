"""Cuts the text of `request` at the head of its loop, so that each lap can be a step of its own.

    def request(s, r):            def admit(s, r):          def advance(s, r):
        level = s.level(r)            level = s.level(r)        level = s.level(r)
        BEFORE                        BEFORE                    if TEST:
        while TEST:                   return waiting                BODY
            BODY                                                    return waiting
        AFTER                                                   AFTER

A request is then `admit`, and `advance` for as long as the answer is `WAITING`. That is the same
program if the request's level is all that one lap hands to the next, which is checked here.
"""

import ast
from collections.abc import Iterable

from ovsf_checks.lang.subset import Text

WAITING = object()
"""The answer of a step after which the request is still to be served."""

_ADVANCE = """
for _ in (0,):  # so that `break` and `continue` keep their meaning
    if not TEST:
        break
else:
    return waiting
"""


class CannotCut(Exception):
    """The loop of `request` carries something from one lap to the next. The message says what."""


def in_laps(text: Text) -> Text:
    """The text with `admit` and `advance` added. Load it with `waiting=WAITING`."""
    request = _function_named("request", ast.parse(text.source))
    parameters = [parameter.arg for parameter in request.args.args]
    loops = [at for at, statement in enumerate(request.body) if isinstance(statement, ast.While)]
    if not loops:
        return Text(f"{text.source}admit = advance = request\n")
    loop = request.body[loops[0]]
    assert isinstance(loop, ast.While)
    before = request.body[: loops[0] - 1]  # the text starts a count of laps, and each lap adds one
    body, after = loop.body[1:], request.body[loops[0] + 1 :]

    the_level = "{}.level({})".format(*parameters)
    bindings = [
        s for s in before if isinstance(s, ast.Assign) and ast.unparse(s.value) == the_level
    ]
    others = _assigned(statement for statement in before if statement not in bindings)
    changed = _assigned(body) & {*parameters, *_assigned(bindings)}
    if carried := sorted(changed | (others & _names([*bindings, loop, *after], ast.Load))):
        name = carried[0].removeprefix("v_")
        raise CannotCut(f"the loop in request may carry {name} from one lap to the next")

    (lap,) = ast.parse(_ADVANCE.replace("TEST", f"({ast.unparse(loop.test)})")).body
    assert isinstance(lap, ast.For)
    lap.body += body
    admit = _source("admit", parameters, [*before, *lap.orelse])
    return Text(text.source + admit + _source("advance", parameters, [*bindings, lap, *after]))


def _function_named(name: str, module: ast.Module) -> ast.FunctionDef:
    """A text ends in lines such as `request = f8_request`."""
    assignments = [statement for statement in module.body if isinstance(statement, ast.Assign)]
    (inner,) = [ast.unparse(one.value) for one in assignments if _assigned([one]) == {name}]
    return next(f for f in module.body if isinstance(f, ast.FunctionDef) and f.name == inner)


def _assigned(statements: Iterable[ast.stmt]) -> set[str]:
    return _names(statements, ast.Store)


def _names(statements: Iterable[ast.stmt], use: type[ast.expr_context]) -> set[str]:
    nodes = [node for statement in statements for node in ast.walk(statement)]
    return {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, use)}


def _source(name: str, parameters: list[str], body: list[ast.stmt]) -> str:
    (function,) = ast.parse(f"def {name}({', '.join(parameters)}): pass").body
    assert isinstance(function, ast.FunctionDef)
    function.body = body
    return ast.unparse(function) + "\n"
