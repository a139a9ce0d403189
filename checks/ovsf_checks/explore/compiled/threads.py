"""Runs ranges of states on threads. Outcomes come back in order, each once."""

from collections import deque
from collections.abc import Generator, Sequence
from functools import partial

from ovsf_checks.explore.compiled.kernel import Kernel
from ovsf_checks.explore.compiled.shard import Outcome, run_shard
from ovsf_checks.lang.llvm.machine import Flag
from ovsf_checks.runtime.workers import Workers

Outcomes = Generator[Outcome, None, None]


class WorkersLost(Exception):
    """The shards cannot be finished."""


def on_threads(kernel: Kernel, height: int, jobs: Sequence[range], workers: int | None) -> Outcomes:
    """The kernel holds no interpreter lock, so threads use all cores."""
    pool, stop = Workers(workers), Flag()
    try:
        shards = deque(pool.submit(partial(run_shard, kernel, height, job, stop)) for job in jobs)
        while shards:
            yield shards.popleft().result()
    finally:
        stop.value = 1
        pool.close()
        pool.join()
