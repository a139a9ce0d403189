"""Starts an implementation where it cannot hang or crash the harness."""

import contextlib
import os
import pickle
import shlex
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.processes import ChildProcess, python_call
from ovsf_checks.runtime.workers import raise_in_thread
from ovsf_checks.validate.hosting import host
from ovsf_checks.validate.hosting.process import Child, Ends, Process
from ovsf_checks.validate.hosting.server import Factory

_IN_THREAD = "The class could not be carried to a fresh process, so it ran in a thread of this one."


class Connection(Protocol):
    def exchange(self, line: bytes, calls: int = 1) -> bytes:
        """Send a line, and return the reply.

        Each call that the line stands for adds to the time allowed. May raise BadReply.
        """

    def evidence(self, with_reply: bool) -> str: ...

    def stop(self) -> object: ...


class Target(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def arguments(self) -> tuple[str, ...]:
        """How the command line names it."""

    @property
    def caveat(self) -> str:
        """What the report should say about how it was run."""

    @property
    def restarts_in_place(self) -> bool:
        """Whether a reset makes it as fresh as a new process would."""

    @property
    def names_missing_calls(self) -> bool:
        """Whether it says so when it is sent an operation that it has no call for."""

    def connect(self, timeout: float, one_core: bool = True) -> Connection:
        """Start it. With `one_core`, it may be kept to the harness's core, which is faster."""


def _spawn(words: Sequence[str], ends: Ends, keep: Sequence[int] = ()) -> Child:
    stdin, stdout, stderr = ends
    child = ChildProcess(words, apart=True, stdin=stdin, stdout=stdout, stderr=stderr, keep=keep)
    return Child(child.pid, child.stop)


@dataclass(frozen=True)
class Command:
    words: Sequence[str]
    caveat = ""
    restarts_in_place = names_missing_calls = False

    @property
    def name(self) -> str:
        return shlex.join(self.words)

    @property
    def arguments(self) -> tuple[str, ...]:
        return "--", *self.words

    def connect(self, timeout: float, one_core: bool = True) -> Connection:
        return Process(partial(_spawn, self.words), timeout, one_core)


@dataclass
class PythonClass:
    """A class, or `FILE_OR_MODULE:CLASS`, in a fresh interpreter.

    A class that cannot be carried there as it stands runs in a thread of the caller instead.
    """

    source: str | Factory
    in_thread: bool = False
    restarts_in_place = names_missing_calls = True

    @property
    def name(self) -> str:
        if isinstance(self.source, str):
            return self.source
        return f"{self.source.__module__}:{getattr(self.source, '__qualname__', self.source)}"

    @property
    def arguments(self) -> tuple[str, ...]:
        return "--python", self.name

    @property
    def caveat(self) -> str:
        return _IN_THREAD if self.in_thread else ""

    def connect(self, timeout: float, one_core: bool = True) -> Connection:
        if host.loading:
            raise UsageError("importing it starts a validation")
        if isinstance(self.source, str):
            process = Process(
                partial(_interpreter, partial(host.load_named, self.source)), timeout, one_core
            )
            if problem := process.greeting():
                raise UsageError(f"cannot import {self.name}: {problem}")
            return process
        for load in () if self.in_thread else _parcels(self.source):
            process = Process(partial(_interpreter, load), timeout, one_core)
            if not process.greeting():
                return process
        self.in_thread = True
        process = Process(partial(_thread, self.source), timeout, one_core)
        process.greeting()
        return process


def _parcels(factory: Factory) -> Iterator[Callable[[], Factory]]:
    from ovsf_checks.validate.hosting.parcel import copied, imported

    for pack in (imported, copied):
        try:
            parcel = pack(factory)
        except Exception:  # each object has its own way to refuse pickling
            continue
        yield parcel


def _interpreter(load: Callable[[], Factory], ends: Ends) -> Child:
    with tempfile.TemporaryFile() as file:
        pickle.dump(load, file)
        file.seek(0)
        return _spawn(python_call(host.main, file.fileno()), ends, [file.fileno()])


def _thread(factory: Factory, ends: Ends) -> Child:
    stdin, stdout, stderr = map(os.dup, ends)

    def run() -> None:
        with (
            contextlib.suppress(OSError, SystemExit),  # the harness has hung up
            open(stdin) as messages,
            open(stdout, "w") as replies,
            open(stderr, "w", errors="backslashreplace") as errors,
        ):
            host.serve(lambda: factory, messages, replies, errors)

    def end() -> int:
        if thread.is_alive():
            raise_in_thread(thread.ident or 0, SystemExit)
        return 1

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return Child(None, end, partial(thread.join, 1))
