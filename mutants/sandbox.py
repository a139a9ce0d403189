"""Runs checks on copies of the project, in a forked process for each mutant.

This process imports the libraries once, and none of the project, so a fork starts at once.
"""

import compileall
import json
import os
import resource
import shutil
import signal
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import NamedTuple

from mutants import checks
from mutants.generate import Mutant

_PACKAGES = "model", "specs", "checks"
_COPIED = *_PACKAGES, "tests", "examples", "docs"
_LIBRARIES = "z3", "pytest", "hypothesis.stateful", "rich.console", "multiprocessing.connection"
_MAX_MEMORY_BYTES = 4 << 30
_UNWANTED = "__pycache__", "node_modules", "target"


class Job(NamedTuple):
    """Checks to run on a mutant, or with no mutant on the code as it is."""

    mutant: Mutant | None
    limits: Mapping[str, float]
    """The checks, in order, each with the processor seconds that it may take."""


class Result(NamedTuple):
    """How a job ended, in which check, and after how many seconds of processor time."""

    outcome: str
    check: str
    seconds: float


class Sandbox:
    """A copy of the project, which runs one job at a time. Its child reports through a file."""

    def __init__(self, root: Path, folder: Path) -> None:
        self.folder, self._status = folder, folder / "status.json"
        for name in _COPIED:
            shutil.copytree(root / name, folder / name, ignore=shutil.ignore_patterns(*_UNWANTED))
        shutil.copy(root / "pyproject.toml", folder)
        by_content = PycInvalidationMode.CHECKED_HASH
        compileall.compile_dir(folder, quiet=2, invalidation_mode=by_content)
        self._originals: dict[Path, bytes] = {}

    def start(self, job: Job) -> int:
        """Undo the last mutant, plant the job's, and fork. Returns the child's process id."""
        for path, original in self._originals.items():
            path.write_bytes(original)
        self._originals.clear()
        if job.mutant:
            path = self.folder / job.mutant.file
            self._originals[path] = path.read_bytes()
            path.write_text(job.mutant.source, encoding="utf-8")
        self._say("error", "")
        sys.stdout.flush()
        if pid := os.fork():
            return pid
        try:
            self._isolate()
            self._judge(job)
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stdout.flush()
            os._exit(0)

    def result(self, status: int, seconds: float) -> Result:
        """The result of the child that has just ended, with that status from `wait`."""
        outcome, check = json.loads(self._status.read_text())
        if os.WIFSIGNALED(status) and os.WTERMSIG(status) in (signal.SIGPROF, signal.SIGALRM):
            outcome = "time-out"
        return Result(outcome, check, round(seconds, 2))

    def output(self) -> str:
        return (self.folder / "output.txt").read_text(errors="replace")

    def _isolate(self) -> None:
        """Give the child its own process group and output, and have it import from the copy."""
        os.setpgid(0, 0)
        os.chdir(self.folder)
        output = os.open("output.txt", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        os.dup2(output, 1)
        os.dup2(output, 2)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
        paths = [str(self.folder / name) for name in _PACKAGES]
        sys.path[:0], sys.dont_write_bytecode = paths, True
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)
        os.environ["PYTHONDONTWRITEBYTECODE"] = os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"

    def _judge(self, job: Job) -> None:
        """Run the checks. Before each, put on file what it means if the process dies in it."""
        if job.mutant:
            self._begin("import", "", 5)
            module = import_module(".".join(Path(job.mutant.file).with_suffix("").parts[1:]))
            if not Path(str(module.__file__)).is_relative_to(self.folder):
                return self._say("survived", "the mutant was not the module in use")
        for check, seconds in job.limits.items():
            self._begin("error", check, seconds)
            if outcome := checks.run(check, job.mutant.scope if job.mutant else ""):
                return self._say(outcome, check)
        self._say("survived", "")

    def _begin(self, outcome: str, check: str, seconds: float) -> None:
        self._say(outcome, check)
        signal.setitimer(signal.ITIMER_PROF, seconds)
        signal.alarm(int(60 + 10 * seconds))  # for a wait that uses no processor

    def _say(self, outcome: str, check: str) -> None:
        self._status.write_text(json.dumps([outcome, check]))


def run_all(jobs: Iterable[Job], boxes: list[Sandbox]) -> Iterator[tuple[Job, Result, Sandbox]]:
    """Yield the jobs as they finish. A job's sandbox stays as it is until the next is asked for."""
    for library in _LIBRARIES:
        import_module(library)
    waiting, idle = iter(jobs), boxes.copy()
    running: dict[int, tuple[Job, Sandbox]] = {}
    try:
        while True:
            while idle and (job := next(waiting, None)):
                box = idle.pop()
                running[box.start(job)] = job, box
            if not running:
                return
            pid, status, usage = os.wait4(-1, 0)
            if pid in running:
                _end_group(pid)
                job, box = running.pop(pid)
                yield job, box.result(status, usage.ru_utime + usage.ru_stime), box
                idle.append(box)
    finally:
        for pid in running:
            _end_group(pid)


def _end_group(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)
