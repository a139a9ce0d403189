"""Long random runs, which find faults at a full pool or after a long history."""

import time
from collections.abc import Iterator
from itertools import takewhile

from ovsf_checks.run.results import plural
from ovsf_checks.validate.searches.workloads import Workload
from ovsf_specs import Event, Release


class RandomRuns(Workload):
    """Runs that fill the tree, fragment it, churn and drain it."""

    name = "random"
    runs = longest = 0
    repeats = True
    """Whether the start of the first run is made twice, to see if the answers vary."""

    def covered(self) -> str:
        longest = plural(self.longest, "operation")
        return f"{plural(self.runs, 'random run')} of up to {longest}, seed {self.seed}"

    def figures(self) -> dict[str, int]:
        return {"runs": self.runs, "longest": self.longest}

    def _run(self, number: int) -> None:
        session = self.session
        length = (2_000, 10_000, 500, 4_000, 30_000)[number % 5]
        try:
            for _ in self._workload():
                self._tick()
                self._mix_in(self.pool.levels)
                if len(session.steps) >= length:
                    break
        finally:
            self.longest = max(self.longest, len(session.steps))
            self.runs += bool(session.steps)
        if number == 0 and self.repeats:
            self._repeat(list(takewhile(lambda step: not step.parts, session.steps[:500])))

    def _workload(self) -> Iterator[None]:
        """Makes one operation each time that it is advanced."""
        chance, live = self._chance, self._live
        while True:
            levels = self._levels()
            decay = chance.choice((0.15, 0.5, 0.5, 1.0))
            weights = [decay**i for i in range(len(levels))]
            refusals = 0
            for _ in range(1500):
                step = self._request(chance.choices(levels, weights)[0])
                yield
                refusals += not step.granted
                if refusals > 2:
                    break
            if chance.random() < 0.7 and self._room(levels[-1]) < 3000:  # to the very last leaf
                for level in reversed(self.pool.levels):
                    while len(live) < 3000 and self._request(level).granted:
                        yield
                    yield
            if not self.releases:
                return
            for _ in range(int(len(live) * chance.choice((0.1, 0.5, 0.8)))):
                self._release()
                yield
            for _ in range(chance.choice((10, 40, 200))):
                if live and chance.random() < 0.45:
                    self._release()
                    yield
                else:
                    self._request(chance.choices(levels, weights)[0])
                    yield
            if chance.random() < 0.6:
                while live:
                    self._release()
                    yield
                self._request(levels[-1])
                yield
                if live:
                    self.session.do(Release(live.pop()))
                    yield


class Refills(Workload):
    """Fills the fresh pool, uses it, empties it and asks for the same again, for `reclaims`.

    The largest blocks come first, so that where they are put cannot matter to the rest.
    """

    name = "refills"
    rounds = 0
    filled = False

    @property
    def has_run(self) -> bool:
        return self.rounds > 0

    def covered(self) -> str:
        short = "" if self.filled else ", never to the pool's end, so a leak may not show"
        return f"{plural(self.rounds, 'round')} of filling, emptying and filling again{short}"

    def figures(self) -> dict[str, int]:
        return {"rounds": self.rounds, "filled": self.filled}

    def _run(self, number: int) -> None:
        top = self._levels()[0] if number else self.pool.levels[-1]
        opening = self._opening(range(top, self.pool.levels[0] - 1, -1))
        for churn in (0, 10, 200):
            self._drain()
            self._churn(self._chance.choice((self._levels(), self.pool.levels)), churn)
            self._drain()
            for request in opening:
                self._tick()
                self._note(self.session.do(request.renamed(self.session.next_id)))
            self.rounds += 1

    def _opening(self, levels: range) -> list[Event]:
        """Fill the fresh pool, but leave time to empty it and fill it again. Returns the grants."""
        end = (3 * time.monotonic() + self._deadline) / 4
        granted: list[Event] = []
        for level in levels:
            while not granted or time.monotonic() < end:
                self._tick()
                if not (step := self._request(level)).granted:
                    self.filled |= bool(granted)
                    break
                granted.append(step.operation)
        return granted
