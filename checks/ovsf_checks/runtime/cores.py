"""Counts the cores that this process can keep busy, which may be fewer than the machine has.

A container often sees every core of its host, while a control group (cgroup) gives it the time of
only a few. More workers than that would just wait for one another, and run into time limits.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

OWN_GROUPS = Path("/proc/self/cgroup")
GROUP_FOLDERS = Path("/sys/fs/cgroup")


def all_cores() -> int:
    """The cores that this process may run on, or its quota in whole cores if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_quotas()])


def _quotas() -> Iterator[int]:
    """The quota of each group that this process is in, directly or not."""
    try:
        lines = OWN_GROUPS.read_text(errors="surrogateescape").splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers:  # version 2
            files = ["cpu.max"]
        elif "cpu" in controllers.split(","):  # version 1
            files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = PurePosixPath(path.lstrip("/"))
        for level in (group, *group.parents):
            if quota := _quota([GROUP_FOLDERS / controllers / level / name for name in files]):
                yield quota


def _quota(files: list[Path]) -> int | None:
    """The files hold two numbers: the time allowed ("max" or -1 for any), and in what period."""
    try:
        allowed, period = (int(word) for file in files for word in file.read_text().split())
    except (OSError, ValueError):
        return None
    return math.ceil(allowed / period) if allowed > 0 else None
