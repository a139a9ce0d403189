"""The one module that talks to solvers. Z3, cvc5 and the saved files all get the same text."""

import json
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ovsf_checks.checker.solvers import MAX_Z3_WORK
from ovsf_checks.lang.smt import solver_server
from ovsf_checks.runtime.processes import ChildProcess, python_call

Status = Literal["sat", "unsat", "unknown"]

Theory = Literal["levels", "integers", "products", "booleans", "bits"]
"""`levels` mostly compares integers, at which Z3's simplex solver is about twice as quick."""

_LOGICS = {"products": "QF_UFNIA", "bits": "QF_BV"}
_CHECKS = {
    "products": "(check-sat-using qfnia)",
    "booleans": "(check-sat-using default)",
    "bits": "(check-sat-using qfbv)",
}
"""These start on a fresh solver each time, which can then simplify the whole query."""


class SolverSettings(NamedTuple):
    with_cvc5: bool = False
    milliseconds: int | None = None
    resources: int = MAX_Z3_WORK
    """Per query. It counts Z3's work, so a busy machine gives the same answers."""


class Query(NamedTuple):
    label: str
    theory: Theory
    lines: Sequence[str]
    """Commands, one a line. Z3 keeps what they have in common with the query before."""
    extra: Sequence[str] = ()
    values: Sequence[str] = ()
    """The terms to evaluate if it is satisfiable."""

    def standalone(self, status: Status = "unknown") -> str:
        logic = _LOGICS.get(self.theory, "QF_UFLIA")
        head = f"(set-logic {logic})", f"(set-info :status {status})"
        return "\n".join((*head, *self.lines, *self.extra, "(check-sat)\n"))


class Answer(NamedTuple):
    status: Status
    values: tuple[int, ...] = ()
    reason: str = ""


class SolverSession:
    """A solver process. After `restart`, its answers depend on nothing that went before."""

    def __init__(self, settings: SolverSettings) -> None:
        self.settings = settings
        self._process = ChildProcess(python_call(solver_server.main))
        self.restart()

    def restart(self) -> None:
        self._theory: Theory | None = None
        self._frames: list[Sequence[str]] = []

    def kill(self) -> None:
        self._process.stop()

    def check(self, query: Query) -> Answer:
        answer = self._ask_z3(query)
        if self.settings.with_cvc5 and answer.status == "unsat":
            second = self._ask_cvc5(self.core(query))
            if second == "sat":  # Z3 4.13 leaves an assertion that is plainly false out of its core
                second = self._ask_cvc5(query)
            if second != "unsat":
                return Answer("unknown", reason=f"Z3 says unsat, but cvc5 says {second}")
        return answer

    def _ask_z3(self, query: Query) -> Answer:
        fresh = query.theory != self._theory or query.theory in _CHECKS
        if fresh:
            self._theory, self._frames = query.theory, []
        script = [self._options(query.theory)] if fresh else []
        held = [line for frame in self._frames for line in frame]
        pairs = enumerate(zip(held, query.lines, strict=False))
        common = next((at for at, (a, b) in pairs if a != b), min(len(held), len(query.lines)))
        kept = len(held)
        while kept > common:
            kept -= len(self._frames.pop())
            script.append("(pop 1)")
        for frame in filter(None, (query.lines[kept:common], query.lines[common:], query.extra)):
            self._frames.append(frame)
            script += frame if query.theory in _CHECKS else ["(push 1)", *frame]
        script.append(self._limited(_CHECKS.get(query.theory, "(check-sat)")))
        status = self._send("z3", "main", fresh, "\n".join(script))
        if status == "unsat":
            return Answer("unsat")
        if status == "sat":
            asked = "".join(f"(eval {term} :completion true)" for term in query.values)
            lines = self._send("z3", "main", False, asked).splitlines() if asked else []
            if not any(line.startswith("(error") for line in lines):
                return Answer("sat", tuple(map(_number, lines)))
            status = lines[0]
        elif status == "unknown":
            reason = self._send("z3", "main", False, "(get-info :reason-unknown)")
            status = reason.partition(" ")[2].strip('")') or "no reason given"
        self.restart()
        return Answer("unknown", reason=f"Z3 gave up: {status[:200]}")

    def _options(self, theory: Theory) -> str:
        quick = theory == "levels"
        options = {
            "smt.arith.solver": 2 if quick else 6,
            "smt.arith.propagate_eqs": "false" if quick else "true",
            "smt.relevancy": 0 if quick else 2,
            "timeout": self.settings.milliseconds or 2**32 - 1,
        }
        return "".join(f"(set-option :{key} {value})" for key, value in options.items())

    def _limited(self, check: str) -> str:
        """Put the limit on work around one check.

        Z3 4.13 would share a limit that is set at a `push` among all the queries under it.
        """
        return f"(set-option :rlimit {self.settings.resources}){check}(set-option :rlimit 0)"

    def core(self, query: Query) -> Query:
        """Cut an unsatisfiable query down to its core.

        Only the assertions that Z3 needs. Any subset that cvc5 refutes, refutes the query.
        """
        if query.theory in _CHECKS:
            return query
        lines = [*query.lines, *query.extra]
        claims = {at for at, line in enumerate(lines) if line.startswith("(assert ")}
        script = ["(set-option :produce-unsat-cores true)", self._options(query.theory), "(push 1)"]
        for at, line in enumerate(lines):
            script.append(f"(assert (! {line[8:-1]} :named line{at}))" if at in claims else line)
        script += [self._limited("(check-sat)"), "(get-unsat-core)"]
        output = self._send("z3", "core", True, "\n".join(script))
        status, _, core = output.partition("\n")
        if status != "unsat" or "(error" in core:
            return query
        unneeded = claims - {int(name.removeprefix("line")) for name in core.strip("()").split()}
        kept = [line for at, line in enumerate(lines) if at not in unneeded]
        return query._replace(lines=kept, extra=())

    def _ask_cvc5(self, query: Query) -> str:
        return self.ask_alone("cvc5", [*query.lines, *query.extra])

    def ask_alone(self, solver: str, lines: Sequence[str]) -> str:
        """The answer of one solver that the checker's own function starts for these lines."""
        return self._send("alone", solver, lines, self.settings.milliseconds)

    def _send(self, *request: object) -> str:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
            return str(json.loads(self._process.stdout.readline())).strip()
        except (OSError, ValueError):
            return "nothing: its process ended"


def _number(value: str) -> int:
    if value.startswith("#"):
        return int(f"0{value[1:]}", 0)
    return int(value == "true") if value.isalpha() else int(value.strip("()").replace(" ", ""))
