"""Talks to a running implementation: a line out, a line back, within a time limit."""

import ctypes
import os
import select
import signal
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ovsf_checks.runtime.errors import UsageError, quoted
from ovsf_checks.validate.protocol import BadReply, NoReply

MAX_REPLY_BYTES = 1 << 22

START_UP_SECONDS = 10.0
"""The least number of seconds allowed for the first reply, which includes starting."""

_TAIL_BYTES, _TAIL_LINES = 2000, 12


class Ends(NamedTuple):
    """One side's ends of the three pipes."""

    stdin: int
    stdout: int
    stderr: int

    def close(self) -> None:
        for descriptor in self:
            os.close(descriptor)


class Child(NamedTuple):
    pid: int | None
    """None for a thread."""
    end: Callable[[], int]
    """Ends it and all that it started, and returns its exit status."""
    join: Callable[[], None] = lambda: None
    """Waits for a thread, which may first have to see its input end."""


def _share_a_core(pid: int) -> set[int]:
    """Keep this thread and a process on the present core; returns the cores to go back to.

    The two take turns anyway, and waking another core for each message can take six times as
    long as the exchange itself.
    """
    try:
        cores, here = os.sched_getaffinity(0), {ctypes.CDLL(None).sched_getcpu()}
        os.sched_setaffinity(pid, here)
        os.sched_setaffinity(0, here)
    except (AttributeError, OSError, ValueError):  # not Linux, or not allowed
        return set()
    return cores


class Process:
    def __init__(
        self, spawn: Callable[[Ends], Child], timeout: float, one_core: bool = True
    ) -> None:
        if not hasattr(select, "poll"):
            raise UsageError(
                "running an allocator needs Linux, macOS or another POSIX system; on Windows, use "
                "WSL, or check the allocator's log with validate --log"
            )
        self._one_core = one_core
        self._timeout, self._allowed = timeout, max(timeout, START_UP_SECONDS)
        self._lines: deque[bytes] = deque()
        self._partial = bytearray()
        self._errors = b""
        self._status: int | None = None
        self._answered = False
        self._cores: set[int] = set()
        self.last_reply: bytes | None = None
        (their_in, our_in), (our_out, their_out), (our_err, their_err) = (os.pipe() for _ in "123")
        theirs, self._ends = Ends(their_in, their_out, their_err), Ends(our_in, our_out, our_err)
        try:
            self._child = spawn(theirs)
        except BaseException:
            self._ends.close()
            raise
        finally:
            theirs.close()
        self._poll = select.poll()
        for descriptor in self._ends:
            os.set_blocking(descriptor, False)
        self._poll.register(self._ends.stdout, select.POLLIN)
        self._poll.register(self._ends.stderr, select.POLLIN)

    def greeting(self) -> str:
        """The line that a class's host prints first: what went wrong, if it has not loaded."""
        try:
            problem = self._receive().decode(errors="replace")
        except BadReply as error:
            problem = error.args[0]
        except BaseException:
            self.stop()
            raise
        if problem:
            self.stop()
        return problem

    def stop(self) -> int:
        """End it and all that it started. Returns its exit status."""
        if self._status is None:
            self._status = self._child.end()
            for _ in range(20):
                self._read_errors()
            self._ends.close()
            self._child.join()
            if self._cores:
                os.sched_setaffinity(0, self._cores)
        return self._status

    def evidence(self, with_reply: bool) -> str:
        """The last reply and the tail of standard error."""
        if self._status is None:
            self._read_errors()
        lines = []
        if with_reply and self.last_reply is not None:
            lines.append(f"Reply: {quoted(self.last_reply.decode(errors='replace'), 300)}")
        if tail := self._errors.decode(errors="replace").splitlines()[-_TAIL_LINES:]:
            lines += ["Standard error ends with:", *(f"  | {line}" for line in tail)]
        return "\n".join(lines)

    def exchange(self, line: bytes, calls: int = 1) -> bytes:
        self.last_reply = None
        deadline = None
        while line:
            try:
                line = line[os.write(self._ends.stdin, line) :]
            except BrokenPipeError:
                break
            except BlockingIOError:
                deadline = deadline or time.monotonic() + self._allowed
                if time.monotonic() > deadline:
                    raise BadReply("it does not read its input", "Read a line per reply.") from None
                self._read_errors()
                time.sleep(0.001)
        self.last_reply = self._receive(calls)
        if not self._answered:
            self._answered, self._allowed = True, self._timeout
            if self._one_core and self._child.pid:
                self._cores = _share_a_core(self._child.pid)
        return self.last_reply

    def _receive(self, calls: int = 1) -> bytes:
        seconds = self._allowed * calls
        deadline = time.monotonic() + seconds
        while not self._lines:
            left = deadline - time.monotonic()
            events = self._poll.poll(min(max(left, 0) * 1000, 1 << 30))
            for descriptor, _ in events:
                if descriptor == self._ends.stdout:
                    self._read_replies()
                elif not self._read_errors():
                    self._poll.unregister(descriptor)
            if left <= 0 and not self._lines:
                self.last_reply = bytes(self._partial) or None
                hint = "End each reply with a newline and flush it; or raise --timeout."
                if calls > 1:
                    hint = "The calls may be in a deadlock. If they are just slow, raise --timeout."
                raise BadReply(f"no reply within {seconds:g} s", hint)
        return self._lines.popleft()

    def _read_replies(self) -> None:
        chunk = os.read(self._ends.stdout, 65536)
        self._partial += chunk
        if b"\n" in chunk:
            *lines, rest = bytes(self._partial).split(b"\n")
            self._lines += lines
            self._partial[:] = rest
        elif len(self._partial) > MAX_REPLY_BYTES:
            self.last_reply = bytes(self._partial[:300])
            raise BadReply(
                f"the reply has no end after {MAX_REPLY_BYTES:,} bytes", "End it with a newline."
            )
        elif not chunk:
            self.last_reply = bytes(self._partial) or None
            hint = "It must keep answering until its input ends."
            if not self._answered:
                hint = "It never answered. Does the command run by itself?"
            raise NoReply(self._ending(), hint)

    def _ending(self) -> str:
        deadline = time.monotonic() + 0.5  # for its last words, and to learn how it ended
        while self._read_errors() and time.monotonic() < deadline:
            time.sleep(0.002)
        time.sleep(0.005)
        status = self.stop()
        if status == -signal.SIGKILL:
            return "it closed its output, or was killed, without a reply"
        if status < 0:
            return f"it crashed ({signal.strsignal(-status)}) without a reply"
        return f"it exited with status {status} without a reply"

    def _read_errors(self) -> bool:
        """Keep the tail of what has come on standard error. Returns whether that is still open."""
        try:
            chunk = os.read(self._ends.stderr, 65536)
        except BlockingIOError:
            return True
        self._errors = (self._errors + chunk[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        return bool(chunk)
