"""Makes an exception or an endless loop in a user's algorithm a violation of `defined`."""

import ctypes
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeVar

from ovsf_checks.run.user import described
from ovsf_model import Algorithm, Levels, Request, Undefined
from ovsf_model.primitives import Inexpressible

Result = TypeVar("Result")

PATIENCE = 2.0
"""Seconds of processor time for one operation, so that a busy machine blames nobody."""

WAITING = 15
"""An operation that only waits gets this many times as long."""

_TICK = 0.05


class _Endless(BaseException):
    """An `except Exception` in the loop does not hold this up."""


_running: dict[int, list[float]] = {}
"""By thread, the patience with its operation, in a list that is that operation's own."""

_looped: list[object] = []
"""Functions that have been stopped before. A trace is shrunk with a tenth of the patience."""


def _patrol() -> None:
    seen: dict[int, tuple[list[float], float, float]] = {}
    while True:
        time.sleep(_TICK)
        for thread, operation in list(_running.items()):
            if thread not in seen or seen[thread][0] is not operation:
                seen[thread] = operation, time.process_time(), time.monotonic()
            _, busy, since = seen[thread]
            spent = max(time.process_time() - busy, (time.monotonic() - since) / WAITING)
            if spent > operation[0] and _running.get(thread) is operation:
                throw = ctypes.pythonapi.PyThreadState_SetAsyncExc
                throw(ctypes.c_ulong(thread), ctypes.py_object(_Endless))


@cache
def _start_patrol() -> None:
    threading.Thread(target=_patrol, daemon=True).start()


def _watched(function: Callable[[Levels, Request], Result]) -> Callable[[Levels, Request], Result]:
    def watched(s: Levels, r: Request) -> Result:
        thread = threading.get_ident()
        try:
            try:
                _running[thread] = [PATIENCE / 10 if function in _looped else PATIENCE]
                return function(s, r)
            finally:
                del _running[thread]
        except (Undefined, Inexpressible):
            raise
        except _Endless as error:
            _looped.append(function)
            raise Undefined(described(error, "the operation does not end")) from None
        except (Exception, SystemExit) as error:
            raise Undefined(described(error)) from None

    return watched


def watched(algorithm: Algorithm) -> Algorithm:
    _start_patrol()
    request, release = _watched(algorithm.request), _watched(algorithm.release)
    return replace(algorithm, request=request, release=release)
