"""The running totals that an amortised bound speaks of."""

from dataclasses import dataclass

from ovsf_specs.events import Asking, Release, Step
from ovsf_specs.ledger import Ledger


@dataclass
class Account:
    """What a run has cost so far, and how many of its operations add to its allowance."""

    spent: int = 0
    requests: int = 0
    """Only those that were granted."""
    releases: int = 0
    """Only those that gave a node back."""

    def enter(self, step: Step, after: Ledger, cost: int) -> None:
        """Add the step that the ledger recorded last."""
        self.spent += cost
        for part in step.parts or (step,):
            event = part.operation
            if part.granted and isinstance(event, Asking):
                self.requests += 1
            elif part.granted and isinstance(event, Release) and event.id in after.moved:
                self.releases += 1
