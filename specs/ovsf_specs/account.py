"""The running totals that an amortised bound speaks of."""

from typing import NamedTuple

from ovsf_specs.events import Asking, Release, Step
from ovsf_specs.ledger import Ledger


class Account(NamedTuple):
    """What a run has cost so far, and how many of its operations add to its allowance."""

    spent: int = 0
    requests: int = 0
    """Only those that were granted."""
    releases: int = 0
    """Only those that gave a node back."""

    def with_step(self, step: Step, after: Ledger, cost: int) -> "Account":
        """The totals with the step that the ledger recorded last."""
        spent, requests, releases = self
        for part in step.parts or (step,):
            event = part.operation
            if part.granted and isinstance(event, Asking):
                requests += 1
            elif part.granted and isinstance(event, Release) and event.id in after.moved:
                releases += 1
        return Account(spent + cost, requests, releases)
