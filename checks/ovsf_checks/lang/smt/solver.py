"""Runs jobs, each a series of queries, on all cores.

A job starts on a fresh solver and counts only when its result is taken. So verdicts, counts and
saved files are the same for any number of workers.
"""

import re
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Generic, Self, TypeVar

from ovsf_checks.checker.solvers import MAX_Z3_WORK
from ovsf_checks.lang.smt.solver_process import (
    Answer,
    Query,
    SolverSession,
    SolverSettings,
    Status,
)
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError, need_extra
from ovsf_checks.runtime.files import check_writable, write_whole
from ovsf_checks.runtime.workers import Workers

Result = TypeVar("Result")

Log = list[tuple[Query | None, Status]]
"""The queries of one job, each with its answer. A query is kept only if it is to be saved."""

_MARK = "; ovsf-verify query:"


class Closed(Exception):
    """The job's result is no longer wanted."""


class Job(Generic[Result]):
    def __init__(self, solver: "Solver", future: Future[Result], log: Log) -> None:
        self.solver, self.future, self.log = solver, future, log

    def result(self) -> Result:
        progress.raise_if_interrupted()
        result = self.future.result()
        for query, status in self.log:
            self.solver.record(query, status)
        self.log.clear()
        return result


class Solver:
    """Answers queries on all cores.

    Z3 answers. With `name="cvc5"`, an `unsat` counts only once cvc5 agrees.
    """

    def __init__(
        self,
        name: str = "z3",
        timeout: float | None = None,
        smt2: Path | None = None,
        resources: int = MAX_Z3_WORK,
        workers: int | None = None,
    ) -> None:
        if name == "cvc5":
            need_extra("cvc5", "cvc5", "--solver cvc5")
        self.name = "z3+cvc5" if name == "cvc5" else "z3"
        self.queries = 0
        milliseconds = None if timeout is None else min(max(1, int(timeout * 1000)), 2**31)
        self._settings = SolverSettings(name == "cvc5", milliseconds, resources)
        self._folder = _prepared(smt2) if smt2 else None
        self._workers = Workers(workers)
        self._lock, self._here = threading.Lock(), threading.local()
        self._sessions: list[SolverSession] = []
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            self._workers.close()
            for session in self._sessions:
                session.kill()

    def submit(self, work: Callable[[], Result], rank: tuple[int, ...] = ()) -> Job[Result]:
        """Start a job in the background. Those of lower rank start first."""
        if self._closed:
            raise Closed
        log: Log = []
        return Job(self, self._workers.submit(partial(self._run, work, log), rank), log)

    def check(self, query: Query) -> Answer:
        """Answer a query, within a job or as a job of its own."""
        if not hasattr(self._here, "log"):
            return self.submit(lambda: self.check(query)).result()
        if self._closed:
            raise Closed
        answer: Answer = self._here.session.check(query)
        self._here.log.append((query if self._folder else None, answer.status))
        return answer

    def core(self, query: Query) -> Query:
        """The part of an unsatisfiable query that Z3 needs. Only a job can ask for it."""
        needed: Query = self._here.session.core(query)
        return needed

    def ask_alone(self, solver: str, lines: Sequence[str]) -> str:
        """The answer of "z3" or "cvc5" with no state and no second opinion. Only a job can ask."""
        answer: str = self._here.session.ask_alone(solver, lines)
        return answer

    def record(self, query: Query | None, status: Status) -> None:
        self.queries += 1
        if query and self._folder:
            name = f"{self.queries:05}-{re.sub('[^a-z0-9]+', '-', query.label.lower())[:80]}.smt2"
            head = f"{_MARK} {' '.join(query.label.split())}\n"
            write_whole(self._folder / name, [head, query.standalone(status)], sync=False)

    def _run(self, work: Callable[[], Result], log: Log) -> Result:
        """Run a job on this worker's own solver process, which its first job starts."""
        with self._lock:
            if self._closed:
                raise Closed
            if not hasattr(self._here, "session"):
                self._here.session = SolverSession(self._settings)
                self._sessions.append(self._here.session)
        self._here.session.restart()
        self._here.log = log
        return work()


def _prepared(folder: Path) -> Path:
    """Make the folder for saved queries, and clear it of those of an earlier run."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder / "query.smt2")
        for old in folder.glob("[0-9]*.smt2"):
            with old.open(errors="replace") as file:
                ours = file.read(len(_MARK)) == _MARK
            if ours:
                old.unlink()
    except OSError as error:
        raise UsageError(f"cannot write to the folder {folder}: {error.strerror}") from None
    return folder
