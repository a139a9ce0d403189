"""Has the shards of a tree swept, and adds up their outcomes.

They are added in the order of the states, however the workers finish. So the totals and the first
suspect are the same for any number of workers, and a checkpoint always holds the first states.
"""

import time
from contextlib import closing

from ovsf_checks.explore.compiled import counting, threads
from ovsf_checks.explore.compiled.checkpoint import Checkpoint
from ovsf_checks.explore.compiled.kernel import Kernel
from ovsf_checks.explore.compiled.shard import ShardOutcome, ShardOutcomes
from ovsf_checks.runtime import progress

SECONDS_BETWEEN_SAVES = 0.5


class Totalling:
    def __init__(self, height: int, workers: int | None, scheduler: str | None) -> None:
        self._height, self._workers, self._scheduler = height, workers, scheduler
        self.outcome = ShardOutcome()
        """The sum so far. It stays good after an interrupt or a lost cluster."""
        self.resumed = 0
        """How many of the states came from a checkpoint."""

    def resume(self, kernel: Kernel, checkpoint: Checkpoint) -> None:
        """Start from a checkpoint. One that is in doubt must first give the same totals again."""
        saved = checkpoint.load()
        if checkpoint.is_in_doubt:
            self.sweep(kernel, saved.totals.states)
            if self.outcome.totals != saved.totals:
                raise checkpoint.other_code()
            checkpoint.save(saved)
        self.outcome, self.resumed = saved, saved.totals.states

    def sweep(self, kernel: Kernel, max_states: int, checkpoint: Checkpoint | None = None) -> None:
        """Go on until there is a suspect, or the states or `max_states` are used up."""
        shard_ends = {ranks.stop for ranks in counting.shards(self._height)}
        first = self.outcome.totals.states
        of_whole_shards, saved_at = self.outcome, 0.0
        self._show()
        try:
            with closing(self._outcomes(kernel, max_states)) as outcomes:
                for outcome in outcomes:
                    self.outcome = self.outcome.then(outcome)
                    if outcome.suspect or self.outcome.totals.states not in shard_ends:
                        return
                    of_whole_shards = self.outcome
                    if checkpoint and time.monotonic() - saved_at > SECONDS_BETWEEN_SAVES:
                        checkpoint.save(of_whole_shards)
                        saved_at = time.monotonic()
                    self._show()
        finally:
            if checkpoint and of_whole_shards.totals.states > first:
                checkpoint.save(of_whole_shards)

    def _outcomes(self, kernel: Kernel, max_states: int) -> ShardOutcomes:
        jobs = counting.jobs(self._height, self.outcome.totals.states, max_states)
        if self._scheduler is None:
            return threads.on_threads(kernel, self._height, jobs, self._workers)
        from ovsf_checks.explore.compiled.cluster import on_cluster

        return on_cluster(kernel, self._height, jobs, self._scheduler)

    def _show(self) -> None:
        states, total = self.outcome.totals.states, counting.total_states(self._height)
        progress.show(f"height {self._height}: {states:,} of {total:,} states", states, total)
