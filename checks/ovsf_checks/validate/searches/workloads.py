"""Long runs on a black box. For one seed, each takes the same course until its deadline."""

import random
import time
from collections import deque
from collections.abc import Iterator
from itertools import count

from ovsf_checks.run.results import plural
from ovsf_checks.validate.searches.budgeted import Search
from ovsf_checks.validate.session import Session
from ovsf_specs import Event, Id, Release, StaleRelease, Step

FILLED_LEVELS = 9
"""Levels further than this below the root could not fill the tree within a random run."""


class Workload(Search):
    def __init__(self, session: Session, releases: bool, seed: int) -> None:
        super().__init__(session, releases)
        self.seed = seed
        self._chance = random.Random(seed)
        self._edges = {level: self.pool.amounts(level) for level in self.pool.levels}
        self._live: list[Id] = []
        self._gone: deque[Id] = deque(maxlen=32)

    def _start(self, number: int) -> None:
        self._chance.seed(f"{self.seed} {number}")
        self._live.clear()
        self._gone.clear()
        self.session.reset()

    def _request(self, level: int) -> Step:
        """Bytes are asked for at the edges of the level's range, and anywhere between them."""
        if self.pool.kind != "bytes":
            return self._note(self.session.request(level))
        edges, chance = self._edges[level], self._chance
        size = (
            chance.choice(edges) if chance.random() < 0.7 else chance.randint(min(edges), edges[0])
        )
        return self._note(self.session.do(self.pool.request(len(self.session.steps) + 1, size)))

    def _note(self, step: Step) -> Step:
        if step.granted:
            self._live.append(step.operation.id)
        return step

    def _release(self) -> Step:
        live = self._live
        at = self._chance.randrange(len(live))
        live[at], live[-1] = live[-1], live[at]
        self._gone.append(live[-1])
        return self.session.do(Release(live.pop()))

    def _release_again(self) -> None:
        """Now and then, if stale releases are wanted."""
        if self._gone and self.session.standard.stale and self._chance.random() < 0.25:
            gone = self._chance.choice(self._gone)
            if self.session.may_repeat(gone):
                self.session.do(StaleRelease(gone))

    def _churn(self, levels: range, operations: int) -> None:
        for _ in range(operations):
            self._tick()
            self._release_again()
            if self.releases and self._live and self._chance.random() < 0.45:
                self._release()
            else:
                self._request(self._chance.choice(levels))

    def _room(self, level: int) -> int:
        """The most blocks of a level that the pool can hold."""
        return self.pool.capacity[level] >> level

    def _drain(self) -> None:
        while self._live:
            self._tick()
            self._release()

    def _levels(self) -> range:
        """Some of the pool's, up to its highest. Mostly they are large enough to fill it."""
        chance, first, last = self._chance, self.pool.levels[0], self.pool.levels[-1]
        low = max(first, self.pool.height - FILLED_LEVELS)
        low = low if chance.random() < 0.8 and low < last else first
        return range(chance.randint(low, last) if chance.random() < 0.3 else low, last + 1)


class RandomRuns(Workload):
    """Runs that fill the tree, fragment it, churn and drain it."""

    name = "random"
    runs = longest = 0
    repeats = True

    def covered(self) -> str:
        longest = plural(self.longest, "operation")
        return f"{plural(self.runs, 'random run')} of up to {longest}, seed {self.seed}"

    def figures(self) -> dict[str, int]:
        return {"runs": self.runs, "longest": self.longest}

    def _search(self) -> None:
        session = self.session
        for number in count():
            length = (2_000, 10_000, 500, 4_000, 30_000)[number % 5]
            self._start(number)
            try:
                for _ in self._workload():
                    self._tick()
                    self._release_again()
                    if len(session.steps) >= length:
                        break
            finally:
                self.longest = max(self.longest, len(session.steps))
                self.runs += bool(session.steps)
            if number == 0 and self.repeats:
                self._repeat(session.steps[:500])

    def _workload(self) -> Iterator[object]:
        """Makes one operation each time that it is advanced."""
        chance, live = self._chance, self._live
        while True:
            levels = self._levels()
            decay = chance.choice((0.15, 0.5, 0.5, 1.0))
            weights = [decay**i for i in range(len(levels))]
            refusals = 0
            for _ in range(1500):
                yield (step := self._request(chance.choices(levels, weights)[0]))
                refusals += not step.granted
                if refusals > 2:
                    break
            if chance.random() < 0.7 and self._room(levels[-1]) < 3000:  # to the very last leaf
                for level in reversed(self.pool.levels):
                    while len(live) < 3000 and self._request(level).granted:
                        yield True
                    yield False
            if not self.releases:
                return
            for _ in range(int(len(live) * chance.choice((0.1, 0.5, 0.8)))):
                yield self._release()
            for _ in range(chance.choice((10, 40, 200))):
                if live and chance.random() < 0.45:
                    yield self._release()
                else:
                    yield self._request(chance.choices(levels, weights)[0])
            if chance.random() < 0.6:
                while live:
                    yield self._release()
                yield self._request(levels[-1])
                if live:
                    yield self.session.do(Release(live.pop()))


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

    def _search(self) -> None:
        for number in count():
            self._start(number)
            top = self._levels()[0] if number else self.pool.levels[-1]
            opening = self._fill(range(top, self.pool.levels[0] - 1, -1))
            for churn in (0, 10, 200):
                self._drain()
                self._churn(self._chance.choice((self._levels(), self.pool.levels)), churn)
                self._drain()
                for request in opening:
                    self._tick()
                    self._note(self.session.do(request.renamed(len(self.session.steps) + 1)))
                self.rounds += 1

    def _fill(self, levels: range) -> list[Event]:
        """Leaves the time to empty it and fill it again."""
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
