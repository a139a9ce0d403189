"""Remembers what became of every id that is no longer live, in flat memory.

The latest fates are in a dictionary. Older ones are appended to a temporary file, which is cheap.
Most logs never ask for one of those, so they are indexed only when the first is asked for.
"""

import pickle
import sqlite3
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO, Literal

from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Id

Fate = tuple[Literal["refused", "released"], int]
"""What last became of an id, and on which line."""


@contextmanager
def _on_disk() -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise UsageError(f"cannot keep the log's ids in a temporary file: {error}") from None


class Fates:
    """Several rosters may share one. Each has a number, which goes with its ids in a key."""

    def __init__(self, in_memory: int | None = None) -> None:
        """With no limit, nothing goes to disk."""
        self._recent: dict[tuple[int, Id], Fate] = {}
        self._in_memory = in_memory
        self._has_spilled = False
        self._unindexed = 0
        """How many dictionaries are in the file, and not yet in the index."""
        self.rosters = 0

    def note(self, key: tuple[int, Id], fate: Fate) -> None:
        self._recent[key] = fate
        if len(self._recent) == self._in_memory:
            with _on_disk():
                pickle.dump(self._recent, self._spill)
            self._recent.clear()
            self._has_spilled, self._unindexed = True, self._unindexed + 1

    def of(self, key: tuple[int, Id]) -> Fate | None:
        if key in self._recent or not self._has_spilled:
            return self._recent.get(key)
        with _on_disk():
            if self._unindexed:
                self._index_the_spill()
            rows = self._index.execute("SELECT fate, line FROM fates WHERE id = ?", [repr(key)])
            found: Fate | None = rows.fetchone()
        return found

    def _index_the_spill(self) -> None:
        self._spill.seek(0)
        for _ in range(self._unindexed):
            rows = ((repr(key), *fate) for key, fate in pickle.load(self._spill).items())
            self._index.executemany("REPLACE INTO fates VALUES (?, ?, ?)", rows)
        self._spill.seek(0)
        self._unindexed = 0

    @cached_property
    def _spill(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115  (closed with this object)
        weakref.finalize(self, file.close)
        return file

    @cached_property
    def _index(self) -> sqlite3.Connection:
        index = sqlite3.connect("", check_same_thread=False)  # no name makes a temporary file
        weakref.finalize(self, index.close)
        index.execute("CREATE TABLE fates (id PRIMARY KEY, fate, line) WITHOUT ROWID")
        return index
