"""Runs ranges of states on threads. Outcomes come back in order, each once."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor

from ovsf_checks.explore.compiled.kernel import Kernel
from ovsf_checks.explore.compiled.shard import Outcome, run_shard
from ovsf_checks.lang.llvm.machine import Flag
from ovsf_checks.runtime.cores import all_cores

Outcomes = Generator[Outcome, None, None]


class WorkersLost(Exception):
    """The shards cannot be finished."""


def on_threads(kernel: Kernel, height: int, jobs: Sequence[range], workers: int | None) -> Outcomes:
    """The kernel holds no interpreter lock, so threads use all cores."""
    pool, stop = ThreadPoolExecutor(workers or all_cores()), Flag()
    try:
        yield from pool.map(lambda ranks: run_shard(kernel, height, ranks, stop), jobs)
    finally:
        stop.value = 1
        pool.shutdown(cancel_futures=True)
