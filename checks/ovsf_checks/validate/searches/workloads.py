"""The random choices that the seeded searches are made of."""

import random
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from ovsf_checks.validate.batches import Undecided
from ovsf_checks.validate.searches.budgeted import Search
from ovsf_checks.validate.searches.choices import random_node
from ovsf_checks.validate.session import Session
from ovsf_specs import (
    Claim,
    Event,
    Id,
    Release,
    Request,
    Restart,
    StaleRelease,
    Step,
    Together,
    members,
)

FILLED_LEVELS = 9
"""Levels further than this below the root could not fill the tree within a random run."""


MOST_LIVE_FOR_RARER = 1_200
"""With more live blocks than this, a restart or a batch would take too long, and none is sent."""

_MIXING_CHANCES = {Claim: 0.15, Restart: 0.005, Together: 0.03}
"""How likely each of these is before any other operation of a long run."""


class Workload(Search):
    """A search that makes one run after another. Run n takes one course for one seed."""

    def __init__(self, session: Session, releases: bool, seed: int) -> None:
        super().__init__(session, releases)
        self.seed = seed
        self._chance = random.Random(seed)
        self._edges = {level: self.pool.amounts(level) for level in self.pool.levels}
        self._live: list[Id] = []
        self._gone: deque[Id] = deque(maxlen=32)
        repertoire = session.standard.repertoire
        self._rarer: list[Callable[[range], object]] = []
        """The ways to make an operation that is switched on, on some of the given levels."""
        self._mixing: list[float] = []
        for is_on, kind, make in (
            (repertoire.claims, Claim, self._claim),
            (repertoire.restarts, Restart, self._restart),
            (repertoire.threads > 1, Together, self._batch),
        ):
            if is_on:
                self._rarer.append(make)
                self._mixing.append(_MIXING_CHANCES[kind])

    def _search(self) -> None:
        for number in count():
            self._start(number)
            with suppress(Undecided):
                self._run(number)

    def _run(self, number: int) -> None:
        raise NotImplementedError

    def _start(self, number: int) -> None:
        self._chance.seed(f"{self.seed} {number}")
        self._live.clear()
        self._gone.clear()
        self.session.reset()

    def _request(self, level: int) -> Step:
        if self.pool.kind != "bytes":
            return self._note(self.session.request(level))
        return self._note(self.session.do(self._some_request(self.session.next_id, level)))

    def _some_request(self, id: int, level: int) -> Request:
        """Draw a request of a level.

        Bytes are asked for at the edges of the level's range, and anywhere between them.
        """
        edges, chance = self._edges[level], self._chance
        if chance.random() < 0.7:
            return self.pool.request(id, chance.choice(edges))
        return self.pool.request(id, chance.randint(min(edges), edges[0]))

    def _note(self, step: Step) -> Step:
        if step.granted:
            self._live.append(step.operation.id)
        return step

    def _release(self) -> None:
        if self._live:
            self.session.do(self._some_release())

    def _some_release(self) -> Release:
        live = self._live
        at = self._chance.randrange(len(live))
        live[at], live[-1] = live[-1], live[at]
        self._gone.append(live[-1])
        return Release(live.pop())

    def _claim(self, levels: range) -> None:
        if claim := self._some_claim(self.session.next_id, self._chance.choice(levels)):
            self._note(self.session.do(claim))

    def _some_claim(self, id: int, level: int) -> Claim | None:
        """Mostly a claim in or beside a live block, or of the block that a request may get next."""
        chance, ledger = self._chance, self.session.ledger
        near = ledger.held[chance.choice(self._live)][:2] if self._live else None
        if len(self._live) < 100 and chance.random() < 0.25:
            near = ledger.free_node(level)
        node = random_node(self.pool, level, near, chance)
        return Claim(id, *node, self._some_request(id, level).size) if node else None

    def _restart(self, _: range) -> None:
        if len(self.session.ledger.held) <= MOST_LIVE_FOR_RARER:
            self.session.do(Restart())

    def _batch(self, levels: range) -> None:
        """Draw a batch, and send it.

        Operations collide most if they are alike, so a batch often keeps to one size or kind.
        """
        if len(self.session.ledger.held) > MOST_LIVE_FOR_RARER:
            return
        chance, repertoire = self._chance, self.session.standard.repertoire
        size = chance.choice((2, repertoire.threads, chance.randint(2, repertoire.threads)))
        if chance.random() < 0.6:
            levels = levels[chance.randrange(len(levels)) :][:1]
        releasing = chance.choice((0, 0.4, 0.4, 1)) if self.releases else 0
        claiming = chance.choice((0, 0.5, 1)) if repertoire.claims else 0
        events: list[Event] = []
        claim = None
        for id in range(self.session.next_id, self.session.next_id + size):
            if self._live and chance.random() < releasing:
                events.append(self._some_release())
            elif chance.random() < claiming and (
                claim := claim or self._some_claim(id, chance.choice(levels))
            ):
                events.append(claim.renamed(id))
                claim = chance.choice((claim, None))
            else:
                events.append(self._some_request(id, chance.choice(levels)))
        step = self.session.do(Together(tuple(events)))
        wanted = self.session.ledger.wanted
        self._live += [event.id for event in members(step.operation) if event.id in wanted]

    def _mix_in(self, levels: range) -> None:
        """Now and then, make a stale release or another operation that is switched on."""
        if self._gone and self.session.standard.stale and self._chance.random() < 0.25:
            gone = self._chance.choice(self._gone)
            if self.session.may_repeat(gone):
                self.session.do(StaleRelease(gone))
        if self._rarer:
            for make, likelihood in zip(self._rarer, self._mixing, strict=True):
                if self._chance.random() < likelihood:
                    make(levels)

    def _churn(self, levels: range, operations: int) -> None:
        for _ in range(operations):
            self._tick()
            self._mix_in(levels)
            if self.releases and self._live and self._chance.random() < 0.45:
                self._release()
            else:
                self._request(self._chance.choice(levels))

    def _fill(self, levels: range, most: int) -> None:
        """From the largest down, request each size until it is refused or `most` are granted."""
        for level in reversed(levels):
            for _ in range(most):
                self._tick()
                if not self._request(level).granted:
                    break

    def _room(self, level: int) -> int:
        """The most blocks of a level that the pool can hold."""
        return self.pool.capacity[level] >> level

    def _drain(self) -> None:
        while self._live:
            self._tick()
            self._release()

    def _levels(self) -> range:
        """Some of the pool's levels, up to its highest. Mostly they are high enough to fill it."""
        chance, first, last = self._chance, self.pool.levels[0], self.pool.levels[-1]
        low = max(first, self.pool.height - FILLED_LEVELS)
        low = low if chance.random() < 0.8 and low < last else first
        return range(chance.randint(low, last) if chance.random() < 0.3 else low, last + 1)
