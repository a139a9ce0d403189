"""Decides which searches run, in which order, and with what share of the budget."""

import copy
import time
from collections import Counter
from collections.abc import Iterator

from ovsf_checks.report.words import answer, question
from ovsf_checks.run.endings import Completed, Stopped
from ovsf_checks.run.results import plural
from ovsf_checks.validate.repertoire import PLAIN
from ovsf_checks.validate.searches.budgeted import Erratic, Search
from ovsf_checks.validate.searches.large import Corners, Filling, is_large
from ovsf_checks.validate.searches.long_runs import RandomRuns, Refills
from ovsf_checks.validate.searches.mixtures import Brim, Mixtures
from ovsf_checks.validate.searches.observed import Assignments
from ovsf_checks.validate.searches.sequences import Sequences
from ovsf_checks.validate.session import Session
from ovsf_checks.validate.traffic import Traffic
from ovsf_specs import Claim, Needs, Restart

_NO_TIME = Stopped("the budget ran out before every search had run; raise --budget")


class Campaign:
    """All the searches of one validation. A failure leaves `run` as the exception `Failed`.

    If the pool has a range of lengths, each is first filled to its end, and then gets all the
    searches for an equal part of the time.
    """

    def __init__(self, session: Session, seed: int, releases: bool) -> None:
        self._session, self._seed, self._releases = session, seed, releases
        self.standard = session.standard
        self._pools = self.standard.pool.each_length()
        self._traffic = Traffic()
        self._brims: list[Search] = []
        self._earlier: list[Search] = []
        """The searches of the lengths before the present one."""
        self.at_random = False
        """Whether the same operations have been seen to get different answers."""
        self.remarks: list[str] = []
        self._plan()

    def _plan(self) -> None:
        """Make the searches for the session's pool, each with its share of the time then left."""
        session, releases, seed = self._session, self._releases, self._seed
        self.sequences = Sequences(session, releases)
        self._assignments = Assignments(session, releases, seed)
        self._random = RandomRuns(session, releases, seed)
        shares: dict[Search, float] = {}
        if Needs.OPENING in self.standard.needs:
            shares[Refills(session, releases, seed)] = 0.3
        shares[self.sequences] = 0.06 if is_large(session.pool) else 0.3
        if self.standard.repertoire != PLAIN:
            shares[self.sequences] /= 2
            shares[Mixtures(session, releases, seed)] = 0.4
        if is_large(session.pool):
            shares[Corners(session, releases, seed)] = 0.1
            shares[Filling(session, releases, seed)] = 0.9
        shares[self._assignments] = 0.15 if is_large(session.pool) else 0.5
        shares[self._random] = 1.0
        self._shares = shares

    def run(self, budget: float) -> Completed | Stopped:
        session = self._session
        session.traffic = self._traffic
        try:
            self._search(budget)
        finally:
            session.traffic = copy.deepcopy(self._traffic)  # shrinking covers nothing new
        return self._shortfall() or Completed()

    def _search(self, budget: float) -> None:
        session = self._session
        session.hold_to(self.standard.for_pool(self._pools[0]))
        session.reset()  # starting up is not charged to the budget
        end = time.monotonic() + budget
        if self.standard.pool.lengths:
            self._fill_each_length(end)
        for done, pool in enumerate(self._pools):
            session.hold_to(self.standard.for_pool(pool))
            self._earlier += self._shares if done else ()
            self._plan()
            now = time.monotonic()
            for search in self._shares:
                self._run(search, now + (end - now) / (len(self._pools) - done))
        session.reset()  # shows a stray line after the last reply

    def _fill_each_length(self, end: float) -> None:
        for pool in self._pools:
            self._session.hold_to(self.standard.for_pool(pool))
            self._brims.append(brim := Brim(self._session, self._releases, self._seed))
            brim.run(end - time.monotonic())

    def _run(self, search: Search, end: float) -> None:
        if self._is_skipped(search):
            return
        self._random.repeats = not self.at_random
        left = end - time.monotonic()
        try:
            search.run(left * self._shares[search], at_most=left * 0.7)
        except Erratic as error:
            first, second = error.args
            pool, step = self._session.pool, first[-1]
            self.remarks.append(
                "Its answers vary, as when it places at random, so random runs took the rest of "
                f"the time.\nOperation {len(first)} ({question(step, pool)}) of one sequence:\n"
                f"  once: {answer(pool.height, step, pool)}\n"
                f"  then: {answer(pool.height, second[-1], pool)}"
            )
            self.at_random = True
            self._run(search, end)

    def _is_skipped(self, search: Search) -> bool:
        """Whether a search is left out, as it must get back to a state and the answers vary."""
        return self.at_random and search in (self.sequences, self._assignments)

    def _shortfall(self) -> Stopped | None:
        """Why finding no failure shows nothing, if that is so."""
        traffic = self._traffic
        have_run = {search.name for search in (*self._earlier, *self._shares) if search.has_run}
        due = {search.name for search in self._shares if not self._is_skipped(search)}
        if due - have_run or not all(brim.has_run for brim in self._brims):
            return _NO_TIME
        if not traffic.most_live:
            return Stopped("it refused every request, so nothing was tested")
        if not all(self._rarer().values()):
            return _NO_TIME
        if self.standard.repertoire.claims and not traffic.claims_granted:
            return Stopped("it refused every claim, so claims were not tested")
        return None

    def _operations_by_search(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for search in (*self._brims, *self._earlier, *self._shares):
            counts[search.name] += search.operations
        return counts

    @property
    def operations(self) -> int:
        return self._operations_by_search().total()

    def figures(self) -> dict[str, object]:
        """What was covered, for the JSON report. Each search's figures are of the last length."""
        traffic, counts = self._traffic, self._operations_by_search()
        coverage: dict[str, object] = {
            search.name: search.figures() | {"operations": counts[search.name]}
            for search in self._shares
        }
        if self._brims:
            lengths = [brim.pool.argument for brim in self._brims]
            coverage[Brim.name] = {"lengths": lengths, "operations": counts[Brim.name]}
        figures = {"most_live": traffic.most_live, "fullest": traffic.fullest}
        return figures | self._rarer() | {"coverage": coverage}

    def _rarer(self) -> dict[str, int]:
        """How many there were of each operation that is switched on."""
        repertoire, traffic = self.standard.repertoire, self._traffic
        counts = {}
        if repertoire.claims:
            counts["claims"] = traffic.kinds[Claim]
        if repertoire.restarts:
            counts["restarts"] = traffic.kinds[Restart]
        if repertoire.threads > 1:
            counts["batches"] = traffic.batches_judged
        return counts

    def coverage(self) -> Iterator[tuple[str, str]]:
        """What was covered, as headings with a line each."""
        session, traffic = self._session, self._traffic
        if self._brims:
            yield Brim.name, f"{len(self._brims)} in the range; at {session.pool.text}:"
        for search in self._shares:
            yield search.name, search.covered() if search.operations else "not run"
        if rarer := self._rarer():
            yield "mixed in", ", ".join(f"{name} {count:,}" for name, count in rarer.items())
        if traffic.undecided_batches:
            yield "unjudged", f"{traffic.undecided_batches:,} more batches, whose order is unknown"
        share = traffic.fullest
        percent = f"{int(100 * share)}%" if share >= 0.01 or not share else "under 1%"
        blocks = plural(traffic.most_live, "live block")
        yield "fullest", f"up to {blocks}, and up to {percent} of the room"
