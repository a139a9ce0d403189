"""Every sequence of operations, which finds the shortest failure whatever state is hidden."""

from contextlib import suppress

from ovsf_checks.run.results import plural
from ovsf_checks.validate.batches import Undecided
from ovsf_checks.validate.repertoire import PLAIN
from ovsf_checks.validate.searches.budgeted import Search
from ovsf_checks.validate.searches.choices import telling_nodes
from ovsf_specs import Claim, Event, Release, Request, Restart, StaleRelease, Together


class Sequences(Search):
    """Every sequence of operations, ever deeper, with nothing merged."""

    name = "sequences"
    depth = 0
    sequences = 0
    """How many sequences there are of the length `depth`."""

    def covered(self) -> str:
        if not self.depth:
            return "some single requests"
        if self.session.standard.repertoire != PLAIN:
            return f"{self.sequences:,} sequences of {plural(self.depth, 'operation')}"
        return f"all {self.sequences:,} sequences of {plural(self.depth, 'operation')}"

    def figures(self) -> dict[str, int]:
        return {"depth": self.depth, "sequences": self.sequences}

    @property
    def has_run(self) -> bool:
        return self.depth > 0

    def _search(self) -> None:
        for depth in range(1, 33):
            self.session.reset()
            self.sequences, self.depth = self._extend(depth), depth

    def _extend(self, more: int) -> int:
        """Try each way to go on for so many operations. Returns how many ways there are."""
        session = self.session
        if not more:
            return 1
        prefix, total = session.steps.copy(), 0
        for position, event in enumerate(self._options(is_last=more == 1)):
            if position:
                self._repeat(prefix)
            self._tick()
            with suppress(Undecided):
                session.do(event)
            total += self._extend(more - 1)
        return total

    def _options(self, is_last: bool) -> list[Event]:
        """The events with which the sequence can go on.

        A batch comes only at the end, as there is no sure way back to the state after it.
        """
        session, pool, id = self.session, self.pool, self.session.next_id
        repertoire = session.standard.repertoire
        amounts = [amount for level in pool.levels for amount in pool.amounts(level)]
        options: list[Event] = [pool.request(id, amount) for amount in amounts]
        options += [Release(live) for live in session.ledger.wanted if self.releases]
        options += [StaleRelease(gone) for gone in session.released if session.may_repeat(gone)]
        if repertoire.claims:
            options += map(session.claim_of, telling_nodes(pool, session.ledger))
        if repertoire.restarts and not (
            session.steps and isinstance(session.steps[-1].operation, Restart)
        ):
            options.append(Restart())
        if repertoire.threads > 1 and is_last:
            options += self._pairs(options)
        return options

    def _pairs(self, options: list[Event]) -> list[Event]:
        """Each request or claim beside its twin, and each release beside a request of its level."""
        other_id, wanted = self.session.next_id + 1, self.session.ledger.wanted
        pairs: list[Event] = []
        for event in options:
            if isinstance(event, Request | Claim) and not event.size:
                pairs.append(Together((event, event.renamed(other_id))))
            elif isinstance(event, Release):
                request = self.pool.request(other_id, self.pool.amounts(wanted[event.id])[0])
                pairs.append(Together((event, request)))
        return pairs
