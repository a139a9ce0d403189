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
    name = ""

    def __init__(self, session: Session, releases: bool) -> None:
        self.session, self.pool, self.releases = session, session.pool, releases
        self.operations = self._checked = 0
        self._deadline = self._limit = 0.0

    def run(self, seconds: float, at_most: float = 0) -> None:
        """Until it has done the least that counts as a run, it may take up to `at_most`."""
        now, self._checked = time.monotonic(), self.session.checked
        self._deadline, self._limit = now + seconds, now + at_most
        try:
            self._search()
        except OutOfTime:
            pass
        finally:
            self._count()

    def _count(self) -> None:
        self.operations += self.session.checked - self._checked
        self._checked = self.session.checked

    @property
    def has_run(self) -> bool:
        return self.operations > 0

    def _search(self) -> None:
        raise NotImplementedError

    def covered(self) -> str:
        raise NotImplementedError

    def figures(self) -> dict[str, int]:
        raise NotImplementedError

    def _tick(self) -> None:
        if (now := time.monotonic()) > self._deadline:
            self._count()
            if self.has_run or now > self._limit:
                raise OutOfTime
        if self.session.checked % 64 == 0:
            progress.show(f"{self.name}: {self.covered()}")

    def _repeat(self, steps: Sequence[Step]) -> None:
        """Reset, and do again what was done before."""
        self.session.reset()
        for number, step in enumerate(steps, 1):
            self._tick()
            if self.session.do(step.operation) != step:
                raise Erratic(steps[:number], self.session.steps)
