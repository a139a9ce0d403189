"""Engines say what they are doing, and the command line shows it on standard error.

An engine calls `show` as often as it likes, since that only stores its words. A thread reads
them, so that a long solver call or compilation is not silent. A terminal gets a bar with the time
left, and anything else a plain line now and then.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

LINE_EVERY = 5.0
"""Seconds between lines when there is no terminal."""
BAR_EVERY = 0.25
"""Seconds between drawings of the bar, and before the first."""


class Headway(NamedTuple):
    """How far one stage of the work has come."""

    status: str
    done: float = 0
    total: float | None = None
    since: float = 0
    """The time at which the stage first reported."""
    done_before: float = 0
    """How much was done by then, as after a checkpoint."""

    def seconds_left(self) -> float | None:
        """The time that the rest takes at the pace so far, once there is a pace."""
        if self.total is None or self.done <= self.done_before:
            return None
        pace = (time.monotonic() - self.since) / (self.done - self.done_before)
        return pace * max(self.total - self.done, 0)


_headway = Headway("")
_interrupted = False


def show(status: str, done: float = 0, total: float | None = None) -> None:
    """Say what is going on and, where that is known, how much of the total is done.

    A new stage, with its own estimate of the time left, starts when `done` falls.
    """
    global _headway
    last = _headway
    if last.total is not None and done >= last.done:
        _headway = Headway(status, done, total, last.since, last.done_before)
    else:
        _headway = Headway(status, done, total, time.monotonic(), done)


def status() -> str:
    return _headway.status


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _write_line(headway: Headway, elapsed: float) -> None:
    left = headway.seconds_left()
    estimate = "" if left is None else f", about {duration(left)} left"
    print(f"[{duration(elapsed)}] {headway.status}{estimate}", file=sys.stderr, flush=True)


@contextmanager
def _bar() -> Iterator[Callable[[Headway, float], None]]:
    """Gives the function that draws the bar, and wipes the bar afterwards."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn
    from rich.table import Column

    bar = Progress(
        BarColumn(bar_width=16),
        TextColumn("{task.fields[time]}"),
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
        console=Console(file=sys.stderr),
        auto_refresh=False,
        transient=True,
        expand=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )

    def draw(headway: Headway, elapsed: float) -> None:
        left = headway.seconds_left()
        when = f"{duration(elapsed)} so far" if left is None else f"{duration(max(left, 1))} left"
        for task in bar.task_ids:
            bar.remove_task(task)  # rich cannot take a task's total away again
        bar.add_task(headway.status, total=headway.total, completed=int(headway.done), time=when)
        if not bar.live.is_started:
            bar.start()
            bar.console.show_cursor()  # a process that is killed could not bring it back

    try:
        yield draw
    finally:
        bar.stop()


@contextmanager
def _ticking(report: Callable[[Headway, float], None], every: float) -> Iterator[None]:
    finished, started = threading.Event(), time.monotonic()

    def tick() -> None:
        while not finished.wait(every):
            report(_headway, time.monotonic() - started)

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


@contextmanager
def displayed() -> Iterator[None]:
    """Show the progress of whatever runs inside."""
    show("starting")
    if sys.stderr.isatty() and os.getenv("TERM") not in ("dumb", "unknown"):
        with _bar() as draw, _ticking(draw, BAR_EVERY):
            yield
    else:
        with _ticking(_write_line, LINE_EVERY):
            yield


def interrupt(*_: object) -> None:
    """Handle a signal. The flag is for when the exception lands in a destructor and is lost."""
    global _interrupted
    _interrupted = True
    sys.unraisablehook = lambda _: None
    raise KeyboardInterrupt


def raise_if_interrupted() -> None:
    if _interrupted:
        raise KeyboardInterrupt
