"""Runs each job in a process of its own, on all cores, and passes on how far they are."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import NamedTuple, Protocol, cast

from ovsf_checks.run.results import Report
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.cores import all_cores


class Job(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def job(self) -> Callable[[], Report]: ...

    @property
    def weight(self) -> float: ...


class _Running(NamedTuple):
    job: Job
    process: BaseProcess
    since: float


def _kill(process: BaseProcess) -> None:
    """With the solvers that it started."""
    if hasattr(os, "killpg") and process.pid:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def _child(job: Callable[[], Report], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
    lock = threading.Lock()

    def report_progress() -> None:
        with suppress(OSError):
            while True:
                with lock:
                    pipe.send((False, progress.status()))
                time.sleep(0.4)
        _kill(multiprocessing.current_process())  # the parent is gone

    threading.Thread(target=report_progress, daemon=True).start()
    result: Report | str
    try:
        result = job()
    except Exception as error:
        result = f"a worker failed: {type(error).__name__}: {error}"
    with lock:
        pipe.send((True, result))


class Runner:
    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.results: dict[str, Report | str] = {}
        """By name, the report or the reason why there is none."""
        self._running: dict[Connection, _Running] = {}
        self._said: dict[str, str] = {}
        self._workers = min(all_cores(), len(jobs))
        self._weight_done = self._seconds_spent = 0.0

    def run(self) -> None:
        waiting = list(self.jobs)
        try:
            while waiting or self._running:
                while waiting and len(self._running) < self._workers:
                    self._start(waiting.pop(0))
                for pipe in wait(list(self._running)):
                    self._receive(cast(Connection, pipe))
                self._show(waiting)
        finally:
            for running in self._running.values():
                _kill(running.process)

    def _start(self, job: Job) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=_child, args=(job.job, theirs))
        self._running[ours] = _Running(job, process, time.monotonic())
        process.start()
        theirs.close()

    def _receive(self, pipe: Connection) -> None:
        job, process, since = self._running[pipe]
        try:
            is_last, message = pipe.recv()
        except (EOFError, OSError):
            is_last, message = True, "a worker failed: its process ended"
        if not is_last:
            self._said[job.name] = message
            return
        self.results[job.name] = message
        self._weight_done += job.weight
        self._seconds_spent += time.monotonic() - since
        _kill(process)
        process.join()
        del self._running[pipe]

    def _show(self, waiting: Sequence[Job]) -> None:
        line, running = f"{len(self.results)} of {len(self.jobs)} runs done", self._running.values()
        if self._weight_done:
            pace, now = self._seconds_spent / self._weight_done, time.monotonic()
            rests = [max(job.weight * pace - (now - since), 1) for job, _, since in running]
            work = sum(rests) + pace * sum(job.weight for job in waiting)
            line += f", about {progress.duration(max([work / self._workers, *rests]))} left"
        doing = (f"{job.name}: {self._said.get(job.name) or 'starting'}" for job, _, _ in running)
        progress.show("; ".join((line, *doing)))
