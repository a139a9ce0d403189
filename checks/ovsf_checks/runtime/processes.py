"""Starts and stops every process of ours: solvers, the compiler, workers and users' allocators.

A process is one of two kinds. A *helper* runs our own code and starts nothing. It stays in this
process's group, so whatever kills the group kills it too. A process that is *apart* may start
others, so it leads a session of its own, and `stop` ends the whole session's group.

Neither kind sees a Ctrl-C from the terminal. That is for this process to handle, by stopping them.
"""

import io
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import TextIO

from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.files import PipeEnd

__all__ = ["PIPE", "ChildProcess", "end_own_group", "own_output", "python_call", "python_file"]


def python_file(file: str | Path) -> list[str]:
    """The command that runs a script in this interpreter, with the script's folder off the path."""
    return [sys.executable, "-P", str(file)]


def python_call(function: Callable[..., object], *arguments: int | str) -> list[str]:
    """The command that calls a function in a fresh interpreter, which has this one's path."""
    program = (
        f"import sys; sys.path[:] = {[str(folder) for folder in sys.path]!a}; "
        f"from {function.__module__} import {function.__name__} as call; call(*{arguments!a})"
    )
    return [sys.executable, "-P", "-c", program]


class ChildProcess(subprocess.Popen[bytes]):
    """A running process. Leaving a `with` block stops it."""

    def __init__(
        self,
        words: Sequence[str],
        *,
        apart: bool = False,
        stdin: int = PIPE,
        stdout: int = PIPE,
        stderr: int | None = DEVNULL,
        keep: Sequence[int] = (),
    ) -> None:
        """Start it. `keep` lists further file descriptors that it inherits."""
        self._leads_a_group = apart and hasattr(os, "killpg")
        try:
            with _blocking(() if apart else (signal.SIGINT,)):
                super().__init__(
                    words,
                    stdin=stdin,
                    stdout=stdout,
                    stderr=stderr,
                    pass_fds=keep,
                    start_new_session=apart,
                )
        except OSError as error:
            raise UsageError(f"cannot start {words[0]}: {error.strerror}") from None

    def __exit__(self, *_: object) -> None:
        self.stop()
        for pipe in (self.stdout, self.stderr):
            if pipe:
                pipe.close()

    def stop(self) -> int:
        """End it and all that it started, and return its exit status. Any thread may call this."""
        if self._leads_a_group and self.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
        self.kill()
        status = self.wait()
        if self.stdin:
            with suppress(OSError):  # what it did not read can go
                self.stdin.close()
        return status


@contextmanager
def _blocking(signals: Sequence[int]) -> Iterator[None]:
    """A child that is started within this has the signals blocked from its first instruction."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def own_output() -> TextIO:
    """Take standard output for replies. Whatever else is printed goes to standard error."""
    replies = io.TextIOWrapper(PipeEnd(os.dup(1)), errors="backslashreplace")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return replies


def end_own_group() -> None:
    """End this process, which was started apart, together with its helpers."""
    if hasattr(os, "killpg"):
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
