"""A process that runs SMT-LIB text, one request a line, so that a solver can be killed."""

import importlib
import json
import sys
from typing import Any


def _z3(contexts: dict[str, Any], name: str, fresh: bool, script: str) -> str:
    import z3

    if fresh:
        contexts[name] = z3.Context()
    try:
        return str(z3.Z3_eval_smtlib2_string(contexts[name].ref(), script))
    except z3.Z3Exception as error:
        return f"(error {error})"


def _cvc5(script: str, options: dict[str, str]) -> str:
    cvc5 = importlib.import_module("cvc5")
    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    for option, value in options.items():
        solver.setOption(option, value)
    parser = cvc5.InputParser(solver, symbols)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "query")
    output = ""
    try:
        while not (command := parser.nextCommand()).isNull():
            output += command.invoke(solver, symbols)
    except RuntimeError as error:
        return f"(error {error})"
    return output


def main() -> None:
    contexts: dict[str, Any] = {}
    for line in sys.stdin:
        solver, *arguments = json.loads(line)
        output = _cvc5(*arguments) if solver == "cvc5" else _z3(contexts, *arguments)
        print(json.dumps(output), flush=True)


if __name__ == "__main__":
    main()
