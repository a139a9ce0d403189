"""Runs `ovsf` on a pseudo-terminal, and reads the screen as a person would."""

import fcntl
import os
import pty
import signal
import struct
import subprocess
import termios
from contextlib import suppress

import pyte

from support import OVSF, words

ROWS = 24
_NEVER_WRAPS = 4000
"""The screen is this wide, so that a line that is too long for the terminal can be seen whole."""


class Terminal:
    def __init__(self, *arguments, columns=80):
        self._ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", ROWS, columns, 0, 0))
        env = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
        self.process = subprocess.Popen(
            OVSF + words(*arguments),
            stdin=subprocess.DEVNULL,
            stdout=theirs,
            stderr=theirs,
            env=env | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a job may ignore it
        )
        os.close(theirs)
        self.screen = pyte.Screen(_NEVER_WRAPS, 500)
        self._stream = pyte.ByteStream(self.screen)

    def _read(self):
        with suppress(OSError):  # Linux reports the end of a terminal as an error
            chunk = os.read(self._ours, 65536)
            self._stream.feed(chunk)
            return bool(chunk)
        return False

    @property
    def lines(self):
        """All that has been shown and not wiped, including what has scrolled away."""
        rows = (self.screen.buffer[y] for y in range(self.screen.cursor.y + 1))
        lines = ["".join(row[x].data for x in range(max(row, default=-1) + 1)) for row in rows]
        return "\n".join(line.rstrip() for line in lines).rstrip().split("\n")

    def wait_for(self, pattern):
        while not (found := next(filter(pattern.search, self.lines), None)):
            assert self._read(), self.lines
        return found

    def finish(self, status):
        while self._read():
            pass
        os.close(self._ours)
        assert self.process.wait() == status, "\n".join(self.lines)
        return self.lines
