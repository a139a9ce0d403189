"""A process that runs SMT-LIB text, one request a line, so that a solver can be killed."""

import json
import sys
from typing import Any

from ovsf_checks.checker.solvers import ask_cvc5, ask_z3


def _z3(contexts: dict[str, Any], name: str, fresh: bool, script: str) -> str:
    """Go on with the named context, or start it afresh."""
    import z3

    if fresh:
        contexts[name] = z3.Context()
    try:
        return str(z3.Z3_eval_smtlib2_string(contexts[name].ref(), script))
    except z3.Z3Exception as error:
        return f"(error {error})"


def _alone(solver: str, lines: list[str], milliseconds: int | None) -> str:
    return {"z3": ask_z3, "cvc5": ask_cvc5}[solver](lines, milliseconds)


def main() -> None:
    contexts: dict[str, Any] = {}
    for line in sys.stdin:
        kind, *arguments = json.loads(line)
        output = _alone(*arguments) if kind == "alone" else _z3(contexts, *arguments)
        print(json.dumps(output), flush=True)
