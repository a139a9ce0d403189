"""The running totals that an amortised bound speaks of."""

from dataclasses import dataclass


@dataclass
class Account:
    """What the operations of a run have cost so far, and how many of each kind there were."""

    spent: int = 0
    requests: int = 0
    """Only those that were granted."""
    releases: int = 0
