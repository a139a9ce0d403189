"""The workloads for a pool that is too large for random runs to fill with small blocks."""

import time
from contextlib import suppress

from ovsf_checks.run.results import plural
from ovsf_checks.validate.batches import Undecided
from ovsf_checks.validate.searches.workloads import FILLED_LEVELS, Workload
from ovsf_specs import Pool


def is_large(pool: Pool) -> bool:
    return pool.height - pool.levels[0] > FILLED_LEVELS


class Corners(Workload):
    """Short runs in a few neighbouring sizes, mostly after larger blocks have taken the rest."""

    name = "corners"
    runs = 0

    def covered(self) -> str:
        return f"{plural(self.runs, 'short run')} in a few sizes at a time"

    def figures(self) -> dict[str, int]:
        return {"runs": self.runs}

    def _run(self, number: int) -> None:
        levels, chance = self.pool.levels, self._chance
        at = chance.randrange(len(levels)) if number % 2 else 0
        window = levels[at : at + chance.randint(2, 4)]
        if number % 3 < 2 and self._room(levels[-1]) <= 1_000:
            self._leave(chance.randint(1, 3) << window[-1], window[-1])
        larger, self._live = self._live, []
        self._churn(window, 150)
        if self.releases:
            self._live += larger
            self._drain()
            self._request(levels[-1])
        self.runs += 1

    def _leave(self, leaves: int, lowest: int) -> None:
        """Take all but so many leaves, in blocks of the level `lowest` or higher."""
        ledger = self.session.ledger
        for level in range(self.pool.levels[-1], lowest - 1, -1):
            while ledger.free - (1 << level) >= leaves and self._request(level).granted:
                self._tick()


class Filling(Workload):
    """Fills a large pool with its smallest blocks, so that tables overflow."""

    name = "filling"
    TABLES = 4_096, 65_536
    """The usual sizes of a table. Past half of its time, it goes on only to outgrow one of them."""
    MOST_BLOCKS = 300_000
    blocks = 0

    def covered(self) -> str:
        room = self._room(self.pool.levels[0])
        return f"{self.blocks:,} of the {room:,} smallest blocks at once"

    def figures(self) -> dict[str, int]:
        return {"blocks": self.blocks}

    def _search(self) -> None:
        levels = self.pool.levels
        halfway = (time.monotonic() + self._deadline) / 2
        if len(levels) > 1 and 1_000 < self._room(levels[-1]) < self.TABLES[-1]:
            with suppress(Undecided):
                self._use_the_last_blocks(halfway)
        with suppress(Undecided):
            self._take_the_smallest(halfway)

    def _use_the_last_blocks(self, halfway: float) -> None:
        """Fill the pool from its largest blocks down, and then churn what is left.

        Random runs are too short to reach the end of a pool with so many largest blocks.
        """
        self._start(0)
        for level in reversed(self.pool.levels):
            while time.monotonic() < halfway and self._request(level).granted:
                self._tick()
        for _ in range(4 if self.releases else 0):
            self._release()
        self._live.clear()  # the rest stay, so that the pool is nearly full
        self._churn(self.pool.levels, 500)

    def _take_the_smallest(self, halfway: float) -> None:
        smallest = self.pool.levels[:1]
        self._start(0)
        started = time.monotonic()
        while (
            self.blocks < self.MOST_BLOCKS and self._note(self.session.request(smallest[0])).granted
        ):
            self.blocks = max(self.blocks, len(self._live))
            self._tick()
            if self.blocks % 1_100 == 0:
                for make in self._rarer:
                    make(smallest)
            if time.monotonic() > halfway and not self._nears_a_table(started):
                return
        while self.releases and self._live and time.monotonic() < halfway:
            self._tick()
            self._release()

    def _nears_a_table(self, started: float) -> bool:
        """Whether, at the pace so far, the next of the `TABLES` may be outgrown in time."""
        reach = self.blocks * (self._deadline - started) / (time.monotonic() - started)
        return any(self.blocks <= size + 1 < 1.2 * reach for size in self.TABLES)
