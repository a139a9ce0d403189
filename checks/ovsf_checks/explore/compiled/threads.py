"""Sweeps ranges of states on threads, which use all cores as the kernel holds no lock."""

from collections import deque
from collections.abc import Sequence
from functools import partial

from ovsf_checks.explore.compiled.kernel import Kernel
from ovsf_checks.explore.compiled.shard import ShardOutcomes, run_shard
from ovsf_checks.lang.llvm.machine import Flag
from ovsf_checks.runtime.workers import Workers


def on_threads(
    kernel: Kernel, height: int, jobs: Sequence[range], workers: int | None
) -> ShardOutcomes:
    """Yield each job's outcome, in order. Closing the generator stops the running jobs too."""
    pool, stop = Workers(workers), Flag()
    try:
        shards = deque(pool.submit(partial(run_shard, kernel, height, job, stop)) for job in jobs)
        while shards:
            yield shards.popleft().result()
    finally:
        stop.value = 1
        pool.close()
        pool.join()
