"""Two ways to spend less time on each row of a long file, neither of which changes a result."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeVar

from ovsf_checks.runtime.errors import UsageError

FIRST_BATCH = 80

Ahead = TypeVar("Ahead")


def read_ahead(items: Iterator[Ahead], most: int) -> Iterator[Ahead]:
    """The same items, and any error after them, but made a batch at a time unless `most` is 0.

    The processor's caches then hold one stage's code for many rows. That saves about a fifth.
    Batches start small and double up to `most`, so that little is wasted if the reader stops early.
    """
    return chain.from_iterable(_batches(items, most)) if most else items


def _batches(items: Iterator[Ahead], most: int) -> Iterator[list[Ahead]]:
    count = min(FIRST_BATCH, most)
    while True:
        batch: list[Ahead] = []
        try:
            batch.extend(islice(items, count))
        except UsageError:
            yield batch
            raise
        if not batch:
            return
        yield batch
        count = min(2 * count, most)


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Within this, the garbage collector seldom runs. Rows and steps make no cycles for it."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
