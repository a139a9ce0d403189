"""Makes an exception or an endless loop in a user's algorithm a violation of `defined`."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

from ovsf_checks.run.user import described
from ovsf_checks.runtime.workers import raise_in_thread
from ovsf_model import Algorithm, Levels, Request, Undefined
from ovsf_model.primitives import Inexpressible

Result = TypeVar("Result")

MAX_OPERATION_SECONDS = 2.0
"""Seconds of processor time for one operation, so that a busy machine blames nobody."""

WAITING_FACTOR = 15
"""An operation that sleeps or blocks gets this many times as long, by the clock."""

_PATROL_SECONDS = 0.05


class _Endless(BaseException):
    """Raised in a loop that does not end. An `except Exception` there does not catch it."""


@dataclass(eq=False)
class _Allowance:
    """The seconds that one operation may take. A new operation gets a new object."""

    seconds: float


_running: dict[int, _Allowance] = {}
"""For each thread that is in an operation, that operation's allowance."""

_looped: list[object] = []
"""Functions that have been stopped before. They get a tenth of the time, to shrink a trace."""


def _patrol() -> None:
    """For ever, raise `_Endless` in each thread whose operation has used up its allowance."""
    first_seen: dict[int, tuple[_Allowance, float, float]] = {}
    while True:
        time.sleep(_PATROL_SECONDS)
        for thread, allowance in list(_running.items()):
            if thread not in first_seen or first_seen[thread][0] is not allowance:
                first_seen[thread] = allowance, time.process_time(), time.monotonic()
            _, busy, since = first_seen[thread]
            spent = max(time.process_time() - busy, (time.monotonic() - since) / WAITING_FACTOR)
            if spent > allowance.seconds and _running.get(thread) is allowance:
                raise_in_thread(thread, _Endless)


@cache
def _start_patrol() -> None:
    threading.Thread(target=_patrol, daemon=True).start()


def _watched(function: Callable[[Levels, Request], Result]) -> Callable[[Levels, Request], Result]:
    def watched(s: Levels, r: Request) -> Result:
        thread = threading.get_ident()
        seconds = MAX_OPERATION_SECONDS / 10 if function in _looped else MAX_OPERATION_SECONDS
        try:
            try:
                _running[thread] = _Allowance(seconds)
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
    """A copy of the algorithm whose operations raise `Undefined` if they crash or hang."""
    _start_patrol()
    request, release = _watched(algorithm.request), _watched(algorithm.release)
    return replace(algorithm, request=request, release=release)
