"""Engines say what they are doing. The command line shows it on standard error."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

LINE_EVERY = 5.0
"""Seconds between lines when there is no terminal."""

_status = ""
_interrupted = False


def show(status: str) -> None:
    global _status
    _status = status


def status() -> str:
    return _status


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _width() -> int:
    return os.get_terminal_size(sys.stderr.fileno()).columns or 80


@contextmanager
def displayed() -> Iterator[None]:
    """Report from a thread, so that a long solver call or compilation is not silent."""
    in_place = sys.stderr.isatty() and os.getenv("TERM") not in ("dumb", "unknown")
    done, started = threading.Event(), time.monotonic()

    def tick() -> None:
        while not done.wait(0.5 if in_place else LINE_EVERY):
            line = f"[{duration(time.monotonic() - started)}] {_status}"
            sys.stderr.write(f"\r{line[: _width() - 1]}\x1b[K" if in_place else f"{line}\n")
            sys.stderr.flush()
        if in_place:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()

    show("starting")
    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def interrupt(*_: object) -> None:
    """A signal handler. The flag is for when the exception lands in a destructor and is lost."""
    global _interrupted
    _interrupted = True
    sys.unraisablehook = lambda _: None
    raise KeyboardInterrupt


def raise_if_interrupted() -> None:
    if _interrupted:
        raise KeyboardInterrupt
