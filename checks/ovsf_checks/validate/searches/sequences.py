"""Every sequence of operations, which finds the shortest failure whatever state is hidden."""

from ovsf_checks.run.results import plural
from ovsf_checks.validate.searches.budgeted import Search
from ovsf_specs import Event, Release, StaleRelease


class Sequences(Search):
    """Every sequence of operations, ever deeper, with nothing merged."""

    name = "sequences"
    depth = 0
    sequences = 0
    """Of that length."""

    def covered(self) -> str:
        if not self.depth:
            return "some single requests"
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
        """How many ways there are to go on from where the session is."""
        session = self.session
        if not more:
            return 1
        prefix = session.steps.copy()
        amounts = [amount for level in self.pool.levels for amount in self.pool.amounts(level)]
        options: list[Event] = [self.pool.request(len(prefix) + 1, amount) for amount in amounts]
        options += [Release(id) for id in session.ledger.wanted if self.releases]
        options += [StaleRelease(id) for id in session.released if session.may_repeat(id)]
        total = 0
        for position, operation in enumerate(options):
            if position:
                self._repeat(prefix)
            self._tick()
            session.do(operation)
            total += self._extend(more - 1)
        return total
