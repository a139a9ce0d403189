"""Makes calls from several threads, so that they overlap in many different ways.

Left alone, the interpreter lets each short call run to its end before it switches threads, and a
race would hardly ever show. So each thread is traced. When it first comes to a line outside the
standard library, it may pause there until the other threads have gone as far as they can. The line
that marks a block as taken is then as likely a place to pause as any other, however long the search
before it was.
"""

import random
import sys
import threading
import time
from collections.abc import Callable, Sequence
from queue import Empty, SimpleQueue
from types import FrameType
from typing import Any, TypeVar

_T = TypeVar("_T")

_PAUSE_CHANCES = 0.04, 0.15, 0.4
"""How likely a thread is to pause at a line. Each batch takes one of these."""
_NAP_SECONDS, _MOST_NAPS = 5e-5, 40
_SWITCH_SECONDS = 1e-4
_STRAGGLER_SECONDS = 0.2
"""How long the other calls get after one has raised, since it may have left a lock held."""


def at_once(calls: Sequence[Callable[[], _T]]) -> list[_T]:
    """The result of each call. If one raises an exception, so does this."""
    schedule, finished = _Schedule(len(calls)), SimpleQueue[BaseException | None]()
    results: dict[int, _T] = {}

    def make(at: int) -> None:
        try:
            results[at] = schedule.run(calls[at])
        except BaseException as error:
            finished.put(error)
        else:
            finished.put(None)

    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        for at in schedule.chance.sample(range(len(calls)), len(calls)):
            threading.Thread(target=make, args=(at,), daemon=True).start()
        _wait(finished, len(calls))
    finally:
        sys.setswitchinterval(usual)
    return [results[at] for at in range(len(calls))]


def _wait(finished: SimpleQueue[BaseException | None], calls: int) -> None:
    first: BaseException | None = None
    for _ in range(calls):
        try:
            error = finished.get(timeout=_STRAGGLER_SECONDS if first else None)
        except Empty:
            break
        first = first or error
    if first:
        raise first


def _is_standard_library(frame: FrameType) -> bool:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package in sys.stdlib_module_names


class _Schedule:
    def __init__(self, threads: int) -> None:
        self.chance = random.Random()
        self._pause_chance = self.chance.choice(_PAUSE_CHANCES)
        self._start = threading.Barrier(threads)
        self._progress = 0
        """Grows whenever any of the threads comes to a line."""

    def run(self, call: Callable[[], _T]) -> _T:
        visited: set[object] = set()

        def trace(frame: FrameType, event: str, _: object) -> Any:
            self._progress += 1
            if event == "call" and _is_standard_library(frame):
                return None
            if (place := (frame.f_code, frame.f_lineno, event)) not in visited:
                visited.add(place)
                if self.chance.random() < self._pause_chance:
                    self._pause()
            return trace

        self._start.wait()
        sys.settrace(trace)
        try:
            return call()
        finally:
            sys.settrace(None)

    def _pause(self) -> None:
        for _ in range(_MOST_NAPS):
            before = self._progress
            time.sleep(_NAP_SECONDS)
            if self._progress == before:
                return
