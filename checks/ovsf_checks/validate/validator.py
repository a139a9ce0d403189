"""`ovsf validate` on a running implementation."""

import secrets
import time
from collections.abc import Iterator

from ovsf_checks.report.words import answer, question
from ovsf_checks.run.endings import Completed, Ending, Finding, Interrupted, Stopped, conclude
from ovsf_checks.run.results import Report, plural
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.confirm import Confirmation
from ovsf_checks.validate.hints import terms_hint
from ovsf_checks.validate.hosting.targets import Target
from ovsf_checks.validate.searches.budgeted import Erratic, Search
from ovsf_checks.validate.searches.large import Corners, Filling, is_large
from ovsf_checks.validate.searches.observed import Assignments
from ovsf_checks.validate.searches.sequences import Sequences
from ovsf_checks.validate.searches.workloads import RandomRuns, Refills
from ovsf_checks.validate.session import TIMEOUT, Failed, Session, Standard

BUDGET = 20.0

_ERRATIC = "the implementation answers differently on the same input"


def validate(
    target: Target,
    standard: Standard,
    budget: float = BUDGET,
    timeout: float = TIMEOUT,
    seed: int | None = None,
    releases: bool = True,
) -> Report:
    if not releases and (standard.stale or "reclaims" in standard.names):
        raise UsageError("reclaims and --stale-releases need releases, so drop --no-release")
    seed = secrets.randbelow(1_000_000) if seed is None else seed
    with Session(target, standard, timeout) as session:
        run = _Validation(session, budget, seed, releases)
        try:
            ending = run.search()
        except KeyboardInterrupt:
            ending = Interrupted()
    pool, operations = standard.pool, sum(search.operations for search in run.shares)
    bound = f"{pool}, {plural(operations, 'operation')} tested"
    where = "at" if pool.kind == "tree" else "in"
    report = Report(
        f"Validating {target.name} {where} {pool}, profile {standard.profile}",
        session.conclude(bound, ending),
        ["Covered" + ("" if releases else ", with no releases") + ":", *run.coverage()],
        {"seed": seed, "operations": operations, **run.data},
    )
    report.data["coverage"] = {
        search.name: search.figures() | {"operations": search.operations} for search in run.shares
    }
    report.notes += [
        *run.remarks,
        *filter(None, [target.caveat]),
        f"Seed: {seed}. This is a test, and says nothing beyond the above.",
    ]
    if run.unconfirmed:
        (check,) = conclude(
            ["deterministic"], "validate", pool.height, bound, Stopped(run.unconfirmed)
        )
        report.checks.append(check)
    return report


class _Validation:
    def __init__(self, session: Session, budget: float, seed: int, releases: bool) -> None:
        self.session, self.budget = session, budget
        self.sequences = Sequences(session, releases)
        self.assignments = Assignments(session, releases)
        self.random = RandomRuns(session, releases, seed)
        self.shares: dict[Search, float] = {}
        """In order, each with its share of the time that is then left."""
        if "reclaims" in session.standard.names:
            self.shares[Refills(session, releases, seed)] = 0.3
        if is_large(session.pool):
            self.shares[self.sequences] = 0.06
            self.shares[Corners(session, releases, seed)] = 0.1
            self.shares[Filling(session, releases, seed)] = 0.9
            self.shares[self.assignments] = 0.15
        else:
            self.shares |= {self.sequences: 0.3, self.assignments: 0.5}
        self.shares[self.random] = 1.0
        self.at_random = False
        self.unconfirmed = ""
        self.remarks: list[str] = []
        self.data: dict[str, object] = {}

    def coverage(self) -> Iterator[str]:
        session = self.session
        for search in self.shares:
            covered = search.covered() if search.operations else "not run"
            yield f"  {search.name + ':':<13}{covered}"
        share = session.most_taken / session.pool.capacity[0]
        self.data |= {"most_live": session.most_live, "fullest": share}
        percent = f"{int(100 * share)}%" if share >= 0.01 or not share else "under 1%"
        blocks = plural(session.most_live, "live block")
        yield f"  {'fullest:':<13}up to {blocks}, and up to {percent} of the room"

    def search(self) -> Ending:
        try:
            self.session.reset()  # starting up is not charged to the budget
            end = time.monotonic() + self.budget
            for search in self.shares:
                self._run(search, end)
            self.session.reset()  # shows a stray line after the last reply
        except Failed as failed:
            return self._confirm(failed)
        if not all(search.has_run or self._is_skipped(search) for search in self.shares):
            return Stopped("the budget ran out before every search had run; raise --budget")
        if not self.session.most_live:
            return Stopped("it refused every request, so nothing was tested")
        return Completed()

    def _is_skipped(self, search: Search) -> bool:
        """These two rely on getting back to where they were."""
        return self.at_random and search in (self.sequences, self.assignments)

    def _run(self, search: Search, end: float) -> None:
        if self._is_skipped(search):
            return
        left = end - time.monotonic()
        try:
            search.run(left * self.shares[search], at_most=left * 0.7)
        except Erratic as error:
            first, second = error.args
            pool, step = self.session.pool, first[-1]
            self.remarks.append(
                "Its answers vary, as when it places at random, so random runs took the rest of "
                f"the time.\nOperation {len(first)} ({question(step, pool)}) of one sequence:\n"
                f"  once: {answer(pool.height, step, pool)}\n"
                f"  then: {answer(pool.height, second[-1], pool)}"
            )
            self.at_random, self.random.repeats = True, False
            self._run(search, end)

    def _confirm(self, failed: Failed) -> Finding | Stopped:
        session = self.session
        confirmation = Confirmation(session, failed, self.at_random, self.sequences.depth)
        if (confirmed := confirmation.run(max(self.budget, 10))) is None:
            name, failure = failed.violation
            self.unconfirmed = (
                f"{_ERRATIC}.\nIt violated {name} after {plural(len(failed.steps), 'operation')}, "
                f"but not in a fresh process: {failure.message}\n"
                "Hint: make reset clear all state."
            )
            return Stopped(_ERRATIC)
        failed, how, rate = confirmed
        self.remarks.append(how)
        session.stop()
        hint = terms_hint(session, failed)
        if rate is None:
            return session.finding(failed, hint)
        self.data |= rate.figures()
        return session.finding(failed, str(rate), hint, repeat=rate.enough())
