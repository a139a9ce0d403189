"""What all searches share: a deadline, a count of operations, and a way back to a state."""

import time
from collections.abc import Sequence

from ovsf_checks.runtime import progress
from ovsf_checks.validate.session import Session
from ovsf_specs import Step


class OutOfTime(Exception):
    pass


class Erratic(Exception):
    """The same operations from a reset got two answers. The arguments are both runs."""


class Search:
    """A subclass sends events in `_search`, and calls `_tick` between them."""

    name = ""

    def __init__(self, session: Session, releases: bool) -> None:
        self.session, self.pool, self.releases = session, session.pool, releases
        self.operations = self._checked = 0
        self._deadline = self._limit = 0.0

    def run(self, seconds: float, at_most: float = 0) -> None:
        """Search for `seconds`, or up to `at_most` if it needs that to count as having run."""
        now, self._checked = time.monotonic(), self.session.traffic.operations
        self._deadline, self._limit = now + seconds, now + at_most
        try:
            self._search()
        except OutOfTime:
            pass
        finally:
            self._count()

    def _count(self) -> None:
        self.operations += self.session.traffic.operations - self._checked
        self._checked = self.session.traffic.operations

    @property
    def has_run(self) -> bool:
        return self.operations > 0

    def _search(self) -> None:
        raise NotImplementedError

    def covered(self) -> str:
        """What the search has tried, in a line."""
        raise NotImplementedError

    def figures(self) -> dict[str, int]:
        """The same in numbers."""
        raise NotImplementedError

    def _tick(self) -> None:
        """Ends the search if its time is up."""
        if (now := time.monotonic()) > self._deadline:
            self._count()
            if self.has_run or now > self._limit:
                raise OutOfTime
        if self.session.traffic.operations % 64 == 0:
            progress.show(f"{self.name}: {self.covered()}")

    def _repeat(self, steps: Sequence[Step]) -> None:
        """Reset, and do again what was done before."""
        self.session.reset()
        for number, step in enumerate(steps, 1):
            self._tick()
            if self.session.do(step.operation) != step:
                raise Erratic(steps[:number], self.session.steps)
