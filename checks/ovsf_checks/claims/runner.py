"""Runs each trial in a process of its own, on all cores, and passes on how far they are.

A worker reads a pickled job on its standard input. On its standard output it sends what it is
doing, every so often, and at last its result.
"""

import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field
from functools import partial

from ovsf_checks.claims.table import Trial
from ovsf_checks.run.endings import Stopped
from ovsf_checks.run.results import Report
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.processes import ChildProcess, end_own_group, own_output, python_call
from ovsf_checks.runtime.workers import Workers

PROGRESS_SECONDS = 0.4
"""How often a worker says what it is doing."""


def work() -> None:
    """The program of a worker."""
    messages, lock = own_output(), threading.Lock()

    def send(message: str | Report | Stopped) -> None:
        with lock:
            messages.buffer.write(pickle.dumps(message))
            messages.flush()

    def tell_progress() -> None:
        while True:
            send(progress.status())
            time.sleep(PROGRESS_SECONDS)

    def end_with_the_parent() -> None:
        os.read(0, 1)  # it sends nothing more, so this returns when the pipe is closed
        end_own_group()

    try:
        job = pickle.load(sys.stdin.buffer)
        for duty in (tell_progress, end_with_the_parent):
            threading.Thread(target=duty, daemon=True).start()
        send(job())
    except Exception as error:
        send(Stopped(f"a worker failed: {type(error).__name__}: {error}"))


@dataclass
class _Running:
    """A trial whose worker has been started, with the last that it said it was doing."""

    trial: Trial
    process: ChildProcess
    status: str = ""
    started: float = field(default_factory=time.monotonic)

    def weight_done(self) -> float:
        """A guess from the time spent, which never quite reaches the trial's whole weight."""
        return self.trial.weight * math.tanh((time.monotonic() - self.started) / self.trial.weight)


class Runner:
    """Runs trials. If it is interrupted, it still has the results of those that were done."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials = trials
        self.results: dict[str, Report | Stopped] = {}
        """By the trial's name, its report or the reason why there is none."""
        self._running: dict[str, _Running] = {}
        self._workers = Workers()
        self._lock = threading.Lock()
        self._stopping = False

    def run(self) -> None:
        """Return when every trial has a result. However this ends, no worker is left running."""
        try:
            futures = [self._workers.submit(partial(self._run, trial)) for trial in self.trials]
            while wait(futures, PROGRESS_SECONDS).not_done:
                with self._lock:
                    self._show()
            for future in futures:
                future.result()
        finally:
            self._workers.close()
            with self._lock:
                self._stopping = True
                for running in self._running.values():
                    running.process.stop()

    def _run(self, trial: Trial) -> None:
        with self._lock:
            if self._stopping:
                return
            process = ChildProcess(python_call(work), apart=True, stderr=None)
            running = self._running[trial.name] = _Running(trial, process)
        with process:
            result = _result_of(running)
        with self._lock:
            if not self._stopping:
                self.results[trial.name] = result
            del self._running[trial.name]

    def _show(self) -> None:
        line = f"{len(self.results)} of {len(self.trials)} runs done"
        doing = (f"{name}: {run.status or 'starting'}" for name, run in self._running.items())
        done = sum(trial.weight for trial in self.trials if trial.name in self.results)
        done += sum(running.weight_done() for running in self._running.values())
        progress.show("; ".join((line, *doing)), done, sum(trial.weight for trial in self.trials))


def _result_of(running: _Running) -> Report | Stopped:
    """Hand a worker its job, and note what it says until it sends its result."""
    process = running.process
    assert process.stdin and process.stdout
    try:
        pickle.dump(running.trial.job, process.stdin)
        process.stdin.flush()
        while not isinstance(message := pickle.load(process.stdout), Report | Stopped):
            running.status = message
    except (EOFError, OSError, pickle.UnpicklingError):
        return Stopped("a worker failed: its process ended")
    return message
