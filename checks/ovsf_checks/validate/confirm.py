"""Shrinks a failure and sees it again, also where the same input gets different answers."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from ovsf_checks.run.results import plural
from ovsf_checks.run.shrink import shrink
from ovsf_checks.runtime import progress
from ovsf_checks.validate.session import Failed, Session
from ovsf_specs import Event, Request, Step

_OFTEN, _SELDOM = (4, 12), (2, 40)
"""If answers vary, a shorter sequence must fail so many times in so many tries."""
_SHORT = 20
"""A trace of this length is worth more if it fails often than if it is shorter still."""
_REPLAYS, _SECONDS = 100, 3.0
"""What is spent on finding how often a sequence fails."""
_GLANCES, _GLANCE_SECONDS = 10, 0.3
"""The most that is spent on finding whether answers vary."""


class Tally(NamedTuple):
    replays: int
    failures: int

    def __str__(self) -> str:
        return f"This trace fails {self.failures:,} of {plural(self.replays, 'replay')}."

    def figures(self) -> dict[str, object]:
        return {"replays": self.replays, "failed_replays": self.failures}

    def enough(self) -> int:
        """So many replays all but surely show the failure."""
        return 20 * -(-self.replays // max(self.failures, 1))


def _outcome(session: Session, operations: Sequence[Event]) -> tuple[list[Step], Failed | None]:
    try:
        return session.run(operations), None
    except Failed as failed:
        return failed.steps, failed


def answers_vary(session: Session, steps: Sequence[Step]) -> bool:
    """Whether a few quick replays differ from a run that was seen."""
    end, operations = time.monotonic() + _GLANCE_SECONDS, [step.operation for step in steps]
    for _ in range(_GLANCES):
        if _outcome(session, operations)[0] != steps:
            return True
        if time.monotonic() > end:
            break
    return False


class Confirmed(NamedTuple):
    failed: Failed
    how: str
    """What became of the sequence that was found."""
    rate: Tally | None = None


class Confirmation:
    def __init__(self, session: Session, found: Failed, at_random: bool, sound_to: int) -> None:
        """No sequence of `sound_to` operations or fewer fails, if answers do not vary."""
        self.session, self.found, self.at_random = session, found, at_random
        self._name, self._sound_to = found.violation.property, sound_to
        self._best, self._deadline = found, 0.0

    def run(self, seconds: float) -> Confirmed | None:
        """None if it cannot be seen again, and chance does not explain that."""
        self._deadline = time.monotonic() + seconds
        answered = self._name != "responds"  # a crash or a hang is too slow to repeat idly
        if not (self.at_random or (answered and answers_vary(self.session, self.found.steps))):
            if len(self.found.steps) > self._sound_to + 1:
                self._shrink()
            for failed in (self._best, self.found):
                self.session.stop()
                again = self._again(failed.operations)
                if again and again.steps == failed.steps:
                    least = len(again.steps) <= self._sound_to + 1
                    how = "No shorter sequence fails" if least else self._how(again)
                    return Confirmed(again, f"{how}; confirmed in a fresh process.")
            if answered and not again:
                return self._in_fresh_processes()
        return self._by_repeating()

    def _in_fresh_processes(self) -> Confirmed | None:
        """It fails every time where it was found, so chance is not the likely cause."""
        for _ in range(2):
            self.session.stop()
            if self._again(self.found.operations):
                return self._by_repeating()
        return None

    def _by_repeating(self) -> Confirmed | None:
        self._shrink(*_OFTEN)
        if len(self._best.steps) > _SHORT:
            self._shrink(*_SELDOM)
        self.session.stop()
        rate = self._tally()
        if not rate.failures and self._best is self.found and not self._is_certain():
            return None
        return Confirmed(self._best, f"{self._how(self._best)}, by repeating each try.", rate)

    def _tally(self) -> Tally:
        end, replays, failures = time.monotonic() + _SECONDS, 0, 0
        while replays < 2 or (time.monotonic() < end and (replays < _REPLAYS or not failures)):
            progress.show(f"finding how often the trace fails: {failures} of {replays} replays")
            replays += 1
            failures += self._again(self._best.operations) is not None
        return Tally(replays, failures)

    def _is_certain(self) -> bool:
        """A wrong answer from one that places at random needs no second showing; a delay does."""
        return self.at_random and self._name != "responds"

    def _how(self, failed: Failed) -> str:
        if len(failed.steps) < len(self.found.steps):
            return f"Shrunk from {plural(len(self.found.steps), 'operation')}"
        return "No shorter failing sequence was found"

    def _in_time(self) -> bool:
        return time.monotonic() < self._deadline

    def _again(self, operations: list[Event]) -> Failed | None:
        again = self.session.attempt(operations)
        return again if again and again.violation.property == self._name else None

    def _shrink(self, times: int = 1, tries: int = 1) -> None:
        pool = self.session.pool

        def attempt(operations: list[Event]) -> list[Event] | None:
            progress.show(f"shrinking a failure of {self._name}: {len(operations):,} operations")
            if all(pool.serves(op) for op in operations if isinstance(op, Request)):
                needed = times
                for left in reversed(range(tries)):
                    if (again := self._again(operations)) and not (needed := needed - 1):
                        self._best = again
                        return again.operations
                    if left < needed or not self._in_time():
                        break
            return None

        shrink(pool.levels[-1], self._best.operations, attempt, self._in_time)
