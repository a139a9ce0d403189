"""Remembers what became of every id that is no longer live, in flat memory.

The latest fates are in dictionaries. Older ones are appended to a temporary file, which is cheap.
Most logs never ask for one of those, so they are indexed only when the first is asked for.
"""

import pickle
import sqlite3
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO

from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Id

Fate = int
"""What last became of an id: the number of the line that released it, or `REFUSED`."""
REFUSED = 0


@contextmanager
def _on_disk() -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise UsageError(f"cannot keep the log's ids in a temporary file: {error}") from None


class Fates:
    """Several rosters may share one. Each has a number, under which its ids are kept."""

    def __init__(self, in_memory: int | None = None) -> None:
        """With no limit, nothing goes to disk."""
        self._recent = defaultdict[int, dict[Id, Fate]](dict)
        self._noted = 0
        """How many fates have been noted since any went to disk."""
        self._in_memory = in_memory
        self._has_spilled = False
        self._unindexed = 0
        """How many batches of fates are in the file, and not yet in the index."""
        self.rosters = 0

    def note(self, roster: int, id: Id, fate: Fate) -> None:
        self._recent[roster][id] = fate
        self._noted += 1
        if self._noted == self._in_memory:
            with _on_disk():
                pickle.dump(self._recent, self._spill)
            self._recent.clear()
            self._noted, self._has_spilled, self._unindexed = 0, True, self._unindexed + 1

    def of(self, roster: int, id: Id) -> Fate | None:
        recent = self._recent.get(roster, {})
        if id in recent or not self._has_spilled:
            return recent.get(id)
        with _on_disk():
            if self._unindexed:
                self._index_the_spill()
            query = "SELECT fate FROM fates WHERE id = ?"
            found: tuple[Fate] | None = self._index.execute(query, [repr((roster, id))]).fetchone()
        return found[0] if found else None

    def _index_the_spill(self) -> None:
        self._spill.seek(0)
        for _ in range(self._unindexed):
            for roster, fates in pickle.load(self._spill).items():
                rows = ((repr((roster, id)), fate) for id, fate in fates.items())
                self._index.executemany("REPLACE INTO fates VALUES (?, ?)", rows)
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
        index.execute("CREATE TABLE fates (id PRIMARY KEY, fate) WITHOUT ROWID")
        return index
