"""Counts what a session has sent, so that a report can say what was tested and what was not."""

from collections import Counter

from ovsf_specs import Claim, Ledger, Step, Together


class Traffic:
    def __init__(self) -> None:
        self.operations = 0
        self.kinds: Counter[type] = Counter()
        """How many events there were of each type. Requests are not counted."""
        self.claims_granted = 0
        self.undecided_batches = 0
        self.free_counts = 0
        """How many replies had a count of free space."""
        self.most_live = 0
        self.fullest = 0.0
        """The largest share of a pool's room that has been held at once."""

    def note_event(self, step: Step) -> None:
        self.kinds[type(step.operation)] += 1
        if isinstance(step.operation, Claim) and step.granted:
            self.claims_granted += 1

    def note_holdings(self, ledger: Ledger, room: int) -> None:
        if len(ledger.held) > self.most_live:
            self.most_live = len(ledger.held)
        if ledger.taken > self.fullest * room:
            self.fullest = ledger.taken / room

    @property
    def batches_judged(self) -> int:
        return self.kinds[Together] - self.undecided_batches
