"""Tries other descriptions of the pool on an allocator that has failed, and words the hint."""

import shlex
from collections.abc import Iterator
from contextlib import suppress

from ovsf_checks.run.endings import Completed
from ovsf_checks.runtime import progress
from ovsf_checks.validate.campaign import Campaign
from ovsf_checks.validate.hints import out_of_scope
from ovsf_checks.validate.hints.narrowing import narrowed
from ovsf_checks.validate.hints.probe import Probe, TooSlow
from ovsf_checks.validate.hints.shifts import shifted
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard
from ovsf_specs import (
    Claim,
    Event,
    Needs,
    Pool,
    PoolError,
    Request,
    redescribed,
)

_TRIAL_SECONDS = 0.3, 2.5
"""The least and the most time for a trial, which otherwise gets an eighth of the budget."""

_LEAK = "It loses blocks: once all is released, it grants less than the fresh pool did."


def hint_for(
    session: Session, failed: Failed, standard: Standard, budget: float, releases: bool = True
) -> str:
    """What to tell the user beside a failure, if anything.

    The session is at the length that failed, while the standard has the pool as it was given.
    """
    if failed.has_batch or failed.has_restart or not _may_be_misdescribed(failed, standard):
        return ""
    progress.show("trying other descriptions of the pool")
    with (
        suppress(Failed, TooSlow, PoolError),
        Session(session.target, session.standard, session.timeout) as trial,
    ):
        seconds = min(max(budget / 8, _TRIAL_SECONDS[0]), _TRIAL_SECONDS[1])
        return _Inquiry(trial, failed, standard, seconds, releases).hint()
    return ""


def _may_be_misdescribed(failed: Failed, standard: Standard) -> bool:
    """Whether a wrong description of the pool could explain the failure.

    A crash at a first request counts, as some say in that way that they serve no such size.
    """
    if not failed.is_answered:
        return len(failed.steps) == 1 and failed.is_crash and _is_refusal(failed)
    needs = standard.catalogue[failed.violation.property].needs
    return standard.pool.has_addresses or bool(needs & (Needs.POOL | Needs.WHOLE_STATE))


def _is_refusal(failed: Failed) -> bool:
    """Whether the last step asked for a block, and got none."""
    last = failed.steps[-1] if failed.steps else None
    return last is not None and isinstance(last.operation, Request | Claim) and not last.granted


class _Inquiry:
    def __init__(
        self, session: Session, failed: Failed, standard: Standard, seconds: float, releases: bool
    ) -> None:
        self._session, self._failed, self._standard = session, failed, standard
        self._seconds, self._releases = seconds, releases
        self._pool = session.pool

    def hint(self) -> str:
        pool, failed = self._pool, self._failed
        if self._releases and self._probe(pool).leaks():
            return _LEAK if _is_refusal(failed) else ""
        for guess in self._guesses():
            if passing := self._passing(guess):
                return self._suggestion(passing)
        if remark := out_of_scope.of_placement(self._probe(pool), failed):
            return remark
        return out_of_scope.of_refusal(self._probe(pool), failed) if _is_refusal(failed) else ""

    def _probe(self, pool: Pool) -> Probe:
        return Probe(self._session, self._standard.for_pool(pool))

    def _guesses(self) -> Iterator[Pool]:
        """Other descriptions that fit what it does with an empty pool, the simplest first."""
        pool = self._pool
        with suppress(Failed, TooSlow, PoolError):
            if (pool := shifted(self._probe(pool))) != self._pool:
                yield pool
        with suppress(Failed, TooSlow, PoolError):
            if (narrower := narrowed(self._probe(pool))) != pool:
                yield narrower

    def _passing(self, guess: Pool) -> Pool | None:
        """The guess, with the range of lengths if one was given, if the allocator passes in it."""
        session, standard = self._session, self._standard
        try:
            session.stop()
            session.hold_to(standard.for_pool(guess))
            restated = [self._restated(event, guess) for event in self._failed.operations]
            session.run(filter(None, restated))
            if standard.pool.lengths:
                guess = self._over_the_range(guess)
            standard = standard.for_pool(guess)
            session.hold_to(standard.with_reclaims() if self._releases else standard)
            ending = Campaign(session, 0, self._releases).run(self._seconds)
        except (Failed, PoolError):
            return None
        return guess if isinstance(ending, Completed) else None

    def _over_the_range(self, guess: Pool) -> Pool:
        """The pool as it was given, with what the guess changes at the length that failed."""
        given, failing = self._standard.pool, self._pool.as_json()
        changes = {key: new for key, new in guess.as_json().items() if new != failing.get(key)}
        changes |= dict.fromkeys(given.shifts().keys() - guess.shifts().keys(), 0)
        lengths, base = given.text.partition("@")[0], guess.text.partition("@")[2]
        return redescribed(given, **changes | {"pool": f"{lengths}@{base or 0}"})

    def _restated(self, event: Event, guess: Pool) -> Event | None:
        """The event in another description of the pool, unless that rules it out."""
        if not isinstance(event, Request | Claim):
            return event
        amount = self._pool.amount(event)
        try:
            request = guess.request(event.id, amount)
            if isinstance(event, Claim):
                return guess.claim(event.id, amount, self._pool.entry(event.node))
        except PoolError:
            return None
        is_too_large = guess.units(amount) > guess.most
        return None if is_too_large else request

    def _suggestion(self, guess: Pool) -> str:
        given, words = self._standard.pool, guess.flags()
        if guess.text == given.text:
            words = words[2:]
        dropped = [f"--{key}" for key in given.as_json() if key not in guess.as_json()]
        without = f", without {' or '.join(dropped)}" if dropped else ""
        if (guess.text, guess.shifts()) == (given.text, given.shifts()):
            return (
                "Hint: it does not hand out every size or block even from an empty pool. It passes "
                f"a short run without those. If that is by design, use {shlex.join(words)}"
            )
        return (
            "Hint: its blocks lie elsewhere than this pool says. It passes a short run with "
            f"{shlex.join(words or guess.flags())}{without}"
        )
