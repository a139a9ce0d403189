"""Short runs that are dense in claims, restarts and batches."""

from ovsf_checks.run.results import plural
from ovsf_checks.validate.searches.workloads import Workload


class Mixtures(Workload):
    """Each run prepares a state, makes a few of the rarer operations, and then fills the pool.

    The filling shows a block that was forgotten or lost on the way. The runs are short, so that a
    race, which is hard to shrink, is found in a short trace to begin with.
    """

    name = "mixtures"
    MOST_FILLED = 64
    runs = 0

    def covered(self) -> str:
        return f"{plural(self.runs, 'short run')} around the operations that were switched on"

    def figures(self) -> dict[str, int]:
        return {"runs": self.runs}

    def _run(self, number: int) -> None:
        self.runs += 1
        chance = self._chance
        levels = self._levels() if number % 2 else self.pool.levels
        if chance.random() < 0.3:
            self._fill(levels[chance.randrange(len(levels)) :], self.MOST_FILLED)
        self._churn(levels, chance.choice((0, 1, 3, 8, 30)))
        for _ in range(chance.randint(1, 4)):
            self._tick()
            chance.choice(self._rarer)(levels)
            self._churn(levels, chance.choice((0, 0, 2)))
        if self.releases and chance.random() < 0.3:
            self._drain()
        self._fill(self.pool.levels, self.MOST_FILLED)


class Brim(Workload):
    """Fills a pool to its end, once with its largest blocks first and once with its smallest."""

    name = "lengths"
    MOST_FILLED = 300
    is_done = False

    @property
    def has_run(self) -> bool:
        return self.is_done

    def covered(self) -> str:
        return f"filling {self.pool.text}"

    def figures(self) -> dict[str, int]:
        return {}

    def _search(self) -> None:
        for number, levels in enumerate((self.pool.levels, self.pool.levels[:1])):
            self._start(number)
            self._fill(levels, self.MOST_FILLED)
        self.is_done = True
