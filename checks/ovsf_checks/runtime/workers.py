"""Schedules work on all cores: a proof's queries, a sweep's shards and the runs of `verify`.

The workers are threads. That uses every core because each piece of work waits for a process or
runs compiled code, and so does not hold the interpreter's lock.
"""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeVar

from ovsf_checks.runtime.cores import all_cores

Result = TypeVar("Result")

Rank = tuple[int, ...]
"""Work of a lower rank starts first. Work of equal rank starts in the order of its submission."""


def raise_in_thread(thread: int, error: type[BaseException]) -> None:
    """A thread cannot be killed, but an exception from outside breaks a loop in Python code."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))


class Workers:
    """A pool of threads. Unlike Python's own, it takes ranks, and never holds up an exit."""

    def __init__(self, most: int | None = None) -> None:
        self.most = most or all_cores()
        self._waiting: list[tuple[Rank, int, Callable[[], Any], Future[Any]]] = []
        self._numbers = count()
        self._threads: list[threading.Thread] = []
        self._unfinished = 0
        self._closed = False
        self._changed = threading.Condition()

    def submit(self, work: Callable[[], Result], rank: Rank = ()) -> Future[Result]:
        """Queue some work. Once the pool is closed, the future comes back cancelled."""
        future: Future[Result] = Future()
        with self._changed:
            if self._closed:
                future.cancel()
                return future
            heappush(self._waiting, (rank, next(self._numbers), work, future))
            self._unfinished += 1
            if len(self._threads) < min(self.most, self._unfinished):
                self._threads.append(threading.Thread(target=self._serve, daemon=True))
                self._threads[-1].start()
            self._changed.notify()
        return future

    def close(self) -> None:
        """Cancel the work that has not started. It is for the caller to stop the work that has."""
        with self._changed:
            self._closed = True
            for *_, future in self._waiting:
                future.cancel()
            self._changed.notify_all()

    def join(self) -> None:
        """After `close`, wait for the work that had started."""
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                _, _, work, future = heappop(self._waiting)
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)
            with self._changed:
                self._unfinished -= 1
