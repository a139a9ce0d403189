"""Z3 and cvc5, each started afresh for one query. An error in any command spoils the answer.

The limits count a solver's work and not its time, so a busy machine gives the same answers.
"""

from collections.abc import Sequence
from importlib import import_module

MAX_Z3_WORK = 400_000_000
MAX_CVC5_WORK = 100_000_000


def ask_z3(lines: Sequence[str], milliseconds: int | None = None) -> str:
    z3 = import_module("z3")
    options = [f"(set-option :rlimit {MAX_Z3_WORK})"]
    options.append(f"(set-option :timeout {milliseconds or 0})")
    context, script = z3.Context(), "\n".join([*options, *lines, "(check-sat)"])
    try:
        return str(z3.Z3_eval_smtlib2_string(context.ref(), script)).strip()
    except z3.Z3Exception as error:
        return f"(error {error})"


def ask_cvc5(lines: Sequence[str], milliseconds: int | None = None) -> str:
    """It is far surer in linear arithmetic, where it refuses a product of two unknowns."""
    answer = _ask_cvc5_in("QF_UFLIA", lines, milliseconds)
    return _ask_cvc5_in("QF_UFNIA", lines, milliseconds) if "(error" in answer else answer


def _ask_cvc5_in(logic: str, lines: Sequence[str], milliseconds: int | None) -> str:
    cvc5 = import_module("cvc5")
    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    solver.setOption("incremental", "false")
    solver.setOption("arith-rewrite-equalities", "true")
    solver.setOption("rlimit-per", str(MAX_CVC5_WORK))
    solver.setOption("tlimit-per", str(milliseconds or 0))
    parser = cvc5.InputParser(solver, symbols)
    script = "\n".join([f"(set-logic {logic})", *lines, "(check-sat)"])
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "query")
    output = ""
    try:
        while not (command := parser.nextCommand()).isNull():
            output += command.invoke(solver, symbols)
    except RuntimeError as error:
        return f"(error {error})"
    return output.strip()
