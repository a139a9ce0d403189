"""Sorts any number of items in flat memory, by merging sorted runs that wait in temporary files."""

import heapq
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any

from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError

RUN_ITEMS = 20_000
"""How many items are sorted in memory at once."""
MERGED_RUNS = 64
"""How many runs of one length are merged into a longer one."""

_BLOCK_ITEMS = 100

Keyed = tuple[Any, ...]
"""An item, whose first members decide its place. No two items may tie."""


def _stored(items: Iterable[Keyed]) -> Iterator[Keyed]:
    """Writes the items now, and reads them back a block at a time."""
    file, items = tempfile.TemporaryFile(), iter(items)  # noqa: SIM115  (closed by its reader)
    while block := list(islice(items, _BLOCK_ITEMS)):
        pickle.dump(block, file)
    return _read_back(file, file.tell())


def _read_back(file: IO[bytes], length: int) -> Iterator[Keyed]:
    with file:
        file.seek(0)
        while file.tell() < length:
            yield from pickle.load(file)


def sorted_on_disk(items: Iterator[Keyed]) -> Iterator[Keyed]:
    tiers: list[list[Iterator[Keyed]]] = []  # runs, by how often they have been merged
    count = 0
    try:
        while len(run := sorted(islice(items, RUN_ITEMS))) == RUN_ITEMS:
            count += RUN_ITEMS
            progress.show(f"sorting by time: {count:,} rows")
            _add(tiers, _stored(run))
            del run
        yield from heapq.merge(run, *(waiting for tier in tiers for waiting in tier))
    except OSError as error:
        raise UsageError(f"cannot sort in {tempfile.gettempdir()}: {error.strerror}") from None


def _add(tiers: list[list[Iterator[Keyed]]], run: Iterator[Keyed]) -> None:
    for tier in tiers:
        tier.append(run)
        if len(tier) < MERGED_RUNS:
            return
        run = _stored(heapq.merge(*tier))
        tier.clear()
    tiers.append([run])
