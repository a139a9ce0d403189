"""Shrinks a failure and sees it again, also where the same input gets different answers.

Most failures come every time, and are shrunk and then confirmed in a fresh process. If the
allocator places at random, or the failure is a race, each shorter sequence is tried many times, and
the report says how often the result fails.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from ovsf_checks.run.results import plural
from ovsf_checks.run.shrink import renumbered, shrink
from ovsf_checks.runtime import progress
from ovsf_checks.validate.session import Failed, Session
from ovsf_specs import Asking, Event, Step, Together, members


class Recurrence(NamedTuple):
    """How often a sequence fails."""

    replays: int
    failures: int

    def __str__(self) -> str:
        return f"This trace fails {self.failures:,} of {plural(self.replays, 'replay')}."

    def figures(self) -> dict[str, object]:
        return {"replays": self.replays, "failed_replays": self.failures}

    def enough(self) -> int:
        """A number of replays that all but surely shows the failure."""
        return 20 * math.ceil(self.replays / max(self.failures, 1))


_ALWAYS, _OFTEN, _SELDOM = Recurrence(1, 1), Recurrence(12, 4), Recurrence(40, 2)
"""How often a shorter sequence must fail to be taken."""
_SHORT_TRACE = 20
"""A trace of this length is worth more if it fails often than if it is shorter still."""
_COUNTED_REPLAYS, _COUNTING_SECONDS = 100, 3.0
"""What is spent on finding how often a sequence fails."""
_GLANCES, _GLANCE_SECONDS = 10, 0.3
"""The most that is spent on finding whether answers vary."""


class Confirmed(NamedTuple):
    failed: Failed
    how: str
    """What became of the sequence that was found."""
    rate: Recurrence | None = None


def answers_vary(session: Session, steps: Sequence[Step]) -> bool:
    """Whether a few quick replays differ from a run that was seen."""
    end, events = time.monotonic() + _GLANCE_SECONDS, [step.operation for step in steps]
    for _ in range(_GLANCES):
        try:
            again = session.run(events)
        except Failed as failed:
            again = failed.steps
        if again != steps:
            return True
        if time.monotonic() > end:
            break
    return False


def _length(failed: Failed) -> int:
    return sum(len(members(event)) for event in failed.operations)


class Confirmation:
    def __init__(self, session: Session, found: Failed, at_random: bool, sound_to: int) -> None:
        """No sequence of `sound_to` operations or fewer fails, if answers do not vary."""
        self._session, self._at_random, self._sound_to = session, at_random, sound_to
        self._found = self._best = found
        self._name, self._found_length = found.violation.property, _length(found)
        self._deadline = 0.0

    def run(self, seconds: float) -> Confirmed | None:
        """The failure, shrunk. None if it is not seen again and chance does not explain that."""
        self._deadline = time.monotonic() + seconds
        if self._found.has_batch:
            if not (serial := self._again(self._one_by_one())):
                return self._as_a_race()
            self._found = self._best = serial
        # A crash or a hang is too slow to be repeated just to see whether answers vary.
        answered = self._found.is_answered
        if self._at_random or (answered and answers_vary(self._session, self._found.steps)):
            return self._by_repeating()
        return self._as_it_always_comes()

    def _one_by_one(self) -> list[Event]:
        """The operations with each batch taken apart. If they fail too, it is no race."""
        return [
            event
            for step in self._found.steps
            for event in [part.operation for part in step.parts] or members(step.operation)
        ]

    def _as_it_always_comes(self) -> Confirmed | None:
        if len(self._found.steps) > self._sound_to + 1:
            self._shrink(_ALWAYS)
        for failed in (self._best, self._found):
            self._session.stop()
            again = self._again(failed.operations)
            if again and again.steps == failed.steps:
                is_least = len(again.steps) <= self._sound_to + 1
                how = "No shorter sequence fails" if is_least else self._how(again)
                return Confirmed(again, f"{how}; confirmed in a fresh process.")
        if self._found.is_answered and not again and not self._comes_in_fresh_processes():
            return None
        return self._by_repeating()

    def _comes_in_fresh_processes(self) -> bool:
        for _ in range(2):
            self._session.stop()
            if self._again(self._found.operations):
                return True
        return False

    def _by_repeating(self) -> Confirmed | None:
        self._shrink(_OFTEN)
        if len(self._best.steps) > _SHORT_TRACE:
            self._shrink(_SELDOM)
        return self._counted(is_certain=self._at_random and self._found.is_answered)

    def _as_a_race(self) -> Confirmed | None:
        """Shrink and count a failure that comes only at times.

        A shorter sequence must fail at least a fifth as often as the one that was found.
        """
        rate = self._recurrence()
        if rate.failures:
            self._shrink(Recurrence(max(10 * rate.replays // rate.failures, 40), 2))
        if len(self._best.steps) > _SHORT_TRACE:
            self._try_the_last_batch_alone()
        return self._counted(is_certain=self._found.is_answered or self._found.is_crash)

    def _try_the_last_batch_alone(self) -> None:
        """Take the last batch alone as the counterexample, if it ever fails.

        A long trace may fail often only because it has many batches. One is quick to repeat.
        """
        last = [event for event in self._best.operations if isinstance(event, Together)][-1:]
        events, end = renumbered(last), time.monotonic() + _COUNTING_SECONDS
        while events and time.monotonic() < end:
            if again := self._again(events):
                self._best = again
                return

    def _counted(self, is_certain: bool) -> Confirmed | None:
        """Count how often the best trace fails. If it never does, it stands only if `is_certain`.

        A wrong answer that comes by chance needs no second showing, but a delay does.
        """
        self._session.stop()
        rate = self._recurrence()
        if not rate.failures and self._best is self._found and not is_certain:
            return None
        return Confirmed(self._best, f"{self._how(self._best)}, by repeating each try.", rate)

    def _recurrence(self) -> Recurrence:
        end, replays, failures = time.monotonic() + _COUNTING_SECONDS, 0, 0
        while replays < 2 or (
            time.monotonic() < end and (replays < _COUNTED_REPLAYS or not failures)
        ):
            progress.show(f"finding how often the trace fails: {failures} of {replays} replays")
            replays += 1
            failures += self._again(self._best.operations) is not None
        return Recurrence(replays, failures)

    def _how(self, failed: Failed) -> str:
        if _length(failed) < self._found_length:
            return f"Shrunk from {plural(self._found_length, 'operation')}"
        return "No shorter failing sequence was found"

    def _in_time(self) -> bool:
        return time.monotonic() < self._deadline

    def _again(self, events: list[Event]) -> Failed | None:
        again = self._session.attempt(events)
        return again if again and again.violation.property == self._name else None

    def _shrink(self, needed: Recurrence) -> None:
        pool = self._session.pool

        def attempt(events: list[Event]) -> list[Event] | None:
            progress.show(f"shrinking a failure of {self._name}: {len(events):,} operations")
            asked = [one for event in events for one in members(event) if isinstance(one, Asking)]
            if not all(map(pool.serves, asked)):
                return None
            missing = needed.failures
            for left in reversed(range(needed.replays)):
                if again := self._again(events):
                    missing -= 1
                    if not missing:
                        self._best = again
                        return again.operations
                if left < missing or not self._in_time():
                    break
            return None

        shrink(pool.levels[-1], self._best.operations, attempt, self._in_time)
