"""Runs jobs, each a series of queries, on all cores.

A job starts on a fresh solver and counts only when its result is taken. So verdicts, counts and
saved files are the same for any number of workers.
"""

import re
import threading
from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from pathlib import Path
from queue import PriorityQueue
from typing import Any, Generic, Self, TypeVar

from ovsf_checks.lang.smt.solver_process import (
    Z3_RESOURCES,
    Answer,
    Query,
    Session,
    SolverSettings,
    Status,
)
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.cores import all_cores
from ovsf_checks.runtime.errors import UsageError, need_extra
from ovsf_checks.runtime.files import check_writable, write_whole

Result = TypeVar("Result")

_MARK = "; ovsf-verify query:"


class Closed(Exception):
    """The job's result is no longer wanted."""


class Job(Generic[Result]):
    def __init__(self, solver: "Solver", work: Callable[[], Result]) -> None:
        self.solver, self.work = solver, work
        self.future: Future[Result] = Future()
        self.log: list[tuple[Query | None, Status]] = []

    def result(self) -> Result:
        progress.raise_if_interrupted()
        result = self.future.result()
        for query, status in self.log:
            self.solver.record(query, status)
        self.log.clear()
        return result


class Solver:
    """Z3 answers. With `name="cvc5"`, an `unsat` counts only once cvc5 agrees."""

    def __init__(
        self,
        name: str = "z3",
        timeout: float | None = None,
        smt2: Path | None = None,
        resources: int = Z3_RESOURCES,
        workers: int | None = None,
    ) -> None:
        if name == "cvc5":
            need_extra("cvc5", "cvc5", "--solver cvc5")
        self.name = "z3+cvc5" if name == "cvc5" else "z3"
        self.queries = 0
        self.submitted = self.finished = 0
        milliseconds = None if timeout is None else min(max(1, int(timeout * 1000)), 2**31)
        self._settings = SolverSettings(name == "cvc5", milliseconds, resources)
        self._folder = _prepared(smt2) if smt2 else None
        self._workers = workers or all_cores()
        self._queue: PriorityQueue[tuple[tuple[int, ...], int, Job[Any] | None]] = PriorityQueue()
        self._numbers, self._lock, self._here = count(), threading.Lock(), threading.local()
        self._sessions: list[Session] = []
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            for session in self._sessions:
                session.kill()
                self._queue.put(((), next(self._numbers), None))

    def submit(self, work: Callable[[], Result], rank: tuple[int, ...] = ()) -> Job[Result]:
        """Jobs of lower rank start first."""
        job = Job(self, work)
        with self._lock:
            if self._closed:
                raise Closed
            self.submitted += 1
            self._queue.put((rank, next(self._numbers), job))
            if len(self._sessions) < min(self._workers, self.submitted - self.finished):
                self._sessions.append(Session(self._settings))
                threading.Thread(target=self._work, args=self._sessions[-1:], daemon=True).start()
        return job

    def check(self, query: Query) -> Answer:
        """Within a job, or as a job of its own."""
        if not hasattr(self._here, "job"):
            return self.submit(lambda: self.check(query)).result()
        if self._closed:
            raise Closed
        answer: Answer = self._here.session.check(query)
        self._here.job.log.append((query if self._folder else None, answer.status))
        return answer

    def record(self, query: Query | None, status: Status) -> None:
        self.queries += 1
        if query and self._folder:
            name = f"{self.queries:05}-{re.sub('[^a-z0-9]+', '-', query.label.lower())[:80]}.smt2"
            head = f"{_MARK} {' '.join(query.label.split())}\n"
            write_whole(self._folder / name, [head, query.standalone(status)], sync=False)

    def _work(self, session: Session) -> None:
        self._here.session = session
        while (job := self._queue.get()[2]) and not self._closed:
            self._here.job = job
            session.restart()
            try:
                job.future.set_result(job.work())
            except BaseException as error:
                job.future.set_exception(error)
            with self._lock:
                self.finished += 1


def _prepared(folder: Path) -> Path:
    """Made if need be, and without the queries of an earlier run."""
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
