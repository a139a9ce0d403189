"""`ovsf validate` on a running implementation: search, confirm what fails, and report."""

import secrets

from ovsf_checks.run.endings import Ending, Finding, Interrupted, Stopped, conclude
from ovsf_checks.run.results import Report, plural
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.campaign import Campaign
from ovsf_checks.validate.confirm import Confirmation
from ovsf_checks.validate.hints.inquiry import hint_for
from ovsf_checks.validate.hosting.targets import Target
from ovsf_checks.validate.needed_calls import check_calls
from ovsf_checks.validate.patience import REPLY_SECONDS, SEARCH_SECONDS
from ovsf_checks.validate.repertoire import PLAIN
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard
from ovsf_checks.validate.verdicts import checks_of, finding_of, length_remark
from ovsf_specs import Needs

_LEAST_SHRINKING_SECONDS = 10

_ERRATIC = "the implementation answers differently on the same input"


def validate(
    target: Target,
    standard: Standard,
    budget: float = SEARCH_SECONDS,
    timeout: float = REPLY_SECONDS,
    seed: int | None = None,
    releases: bool = True,
) -> Report:
    if not releases and standard.needs & (Needs.OPENING | Needs.STALE_RELEASES):
        raise UsageError("reclaims and --stale-releases need releases, so drop --no-release")
    seed = secrets.randbelow(1_000_000) if seed is None else seed
    with Session(target, standard, timeout) as session:
        validation = _Validation(session, budget, seed, releases)
        try:
            ending = validation.run()
        except KeyboardInterrupt:
            ending = Interrupted()
    return validation.report(ending)


class _Validation:
    def __init__(self, session: Session, budget: float, seed: int, releases: bool) -> None:
        self._session, self._budget, self._seed, self._releases = session, budget, seed, releases
        self._standard = session.standard
        self._campaign = Campaign(session, seed, releases)
        self._unconfirmed: Stopped | None = None
        self._remarks: list[str] = []
        self._data: dict[str, object] = {}

    def run(self) -> Ending:
        check_calls(self._session)
        try:
            return self._campaign.run(self._budget)
        except Failed as failed:
            return self._confirmed(failed)

    def _confirmed(self, found: Failed) -> Finding | Stopped:
        session, campaign, standard = self._session, self._campaign, self._standard
        sound_to = campaign.sequences.depth if standard.repertoire == PLAIN else 0
        confirmation = Confirmation(session, found, campaign.at_random, sound_to)
        confirmed = confirmation.run(max(self._budget, _LEAST_SHRINKING_SECONDS))
        if confirmed is None:
            name, failure = found.violation
            hint = "it may be a rare race" if found.has_batch else "make reset clear all state"
            self._unconfirmed = Stopped(
                f"{_ERRATIC}.\nIt violated {name} after {plural(len(found.steps), 'operation')}, "
                f"but not in a fresh process: {failure.message}\n"
                f"Hint: {hint}."
            )
            return Stopped(_ERRATIC)
        failed, how, rate = confirmed
        self._remarks.append(how)
        remarks = [length_remark(session, standard)]
        if standard.pool.lengths:
            self._data["length"] = session.pool.argument
        if rate:
            remarks.append(str(rate))
            self._data |= rate.figures()
        session.stop()
        remarks.append(hint_for(session, failed, standard, self._budget, self._releases))
        return finding_of(session, failed, *remarks, repeat=rate.enough() if rate else 1)

    def report(self, ending: Ending) -> Report:
        session, campaign, pool = self._session, self._campaign, self._standard.pool
        bound = f"{pool}, {plural(campaign.operations, 'operation')} tested"
        checks, untested = checks_of(session, bound, ending, self._standard.beyond_the_profile)
        if self._unconfirmed:
            checks += conclude(["deterministic"], "validate", pool.height, bound, self._unconfirmed)
        covered = [
            "Covered:" if self._releases else "Covered, with no releases:",
            *(f"  {heading + ':':<13}{line}" for heading, line in campaign.coverage()),
        ]
        has_failed = isinstance(ending, Finding)
        notes = [
            *([] if has_failed else covered),
            *untested,
            *campaign.remarks,
            *self._remarks,
            *filter(None, [session.target.caveat]),
            f"Seed: {self._seed}. This is a test, and says nothing beyond the above.",
        ]
        where = "at" if pool.kind == "tree" else "in"
        return Report(
            f"Validating {session.target.name} {where} {pool}, profile {self._standard.profile}",
            checks,
            notes,
            {"seed": self._seed, "operations": campaign.operations}
            | self._data
            | campaign.figures(),
            details=covered if has_failed else [],
        )
