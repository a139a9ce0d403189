"""Keeps the standard streams from changing a command's status, or costing it a file."""

import io
import os
import sys
from typing import TextIO

from ovsf_checks.runtime.files import PipeEnd
from ovsf_checks.runtime.wrapping import width_of, wrapped


def _reopened(stream: TextIO, line_buffering: bool) -> TextIO:
    return io.TextIOWrapper(
        PipeEnd(stream.fileno(), closefd=False),
        encoding=stream.encoding,
        errors="backslashreplace",
        line_buffering=line_buffering,
    )


def make_safe() -> None:
    """Reopen the standard streams, so that each exists, takes any text, and may lose its reader."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:  # the caller closed it
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r", closefd=False))
    sys.stdout = _reopened(sys.stdout, line_buffering=sys.stdout.isatty())
    sys.stderr = _reopened(sys.stderr, line_buffering=True)


def tell(message: str) -> None:
    """Write a message to standard error, wrapped if that is a terminal."""
    print(*wrapped(message, width_of(sys.stderr)), sep="\n", file=sys.stderr)
