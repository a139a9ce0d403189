"""`ovsf verify`: runs the table of claims, and gives each claim a row."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ovsf_checks.claims.runner import Runner
from ovsf_checks.claims.table import Row, Trial
from ovsf_checks.explore.engines import has_kernel
from ovsf_checks.run.endings import Interrupted, Stopped
from ovsf_checks.run.results import Check, Report, Verdict

_OF_PROOFS_ONLY = ("feasible",)
"""Checks that only a proof has. A row that lists one can still hold by a search."""


def rows(trial: Trial, result: Report | Stopped) -> Iterator[Check]:
    """Turn a trial's report, or the reason why it has none, into the checks that `verify` shows.

    A violation that no row speaks of is shown too, so that it cannot be lost.
    """
    if isinstance(result, Stopped):
        checks, why_missing = [], result.reason
    else:
        checks, why_missing = result.checks, "the run ended before it checked this"
    if checks and not trial.rows:
        yield from (replace(check, topic=trial.topic) for check in checks)
        return
    for row in trial.rows or [Row(trial.name, ())]:
        check = _deciding_check(trial, row, checks)
        if check is None:
            name = ", ".join(row.properties) or trial.name
            check = Check(name, "none", None, Verdict.INCONCLUSIVE, trial.name, why_missing)
        topic = row.topic or trial.topic
        yield replace(check, claim=row.claim, case=None, expected=row.expected, topic=topic)
    listed = {name for row in trial.rows for name in row.properties}
    for check in checks:
        if check.property not in listed and check.verdict is Verdict.VIOLATED:
            yield replace(check, topic=trial.topic)


def _deciding_check(trial: Trial, row: Row, checks: Sequence[Check]) -> Check | None:
    """The worst check of a row's properties, or None if too few were checked to tell."""
    relevant = [check for check in checks if check.property in row.properties]
    if not relevant:
        return None
    verdict = Verdict.worst(check.verdict for check in relevant)
    deciding = next(check for check in relevant if check.verdict is verdict)
    if verdict is Verdict.HOLDS:
        checked = dict.fromkeys(check.property for check in relevant)
        if any(name not in checked for name in row.properties if name not in _OF_PROOFS_ONLY):
            return None
        deciding = replace(deciding, property=", ".join(checked))
    if verdict is row.expected and trial.bound:
        deciding = replace(deciding, bound=trial.bound)
    return deciding


def verify(trials: list[Trial]) -> Report:
    """Run the trials. After a Ctrl-C, the rows of those that had not ended are inconclusive."""
    runner = Runner(trials)
    with suppress(KeyboardInterrupt):
        runner.run()
    report = Report("The claims of Chin, Ting and Zhang (2008)", [])
    coverage: dict[str, object] = {}
    for trial in trials:
        result = runner.results.get(trial.name, Interrupted())
        report.checks += rows(trial, result)
        if isinstance(result, Report) and trial.shows_witnesses:
            report.traces += result.traces
        if isinstance(result, Report) and "coverage" in result.data:
            coverage[trial.name] = result.data["coverage"]
    report.data["coverage"] = coverage
    if not has_kernel():
        report.notes.append("Left out: the compiled kernel's check, which needs the extra 'fast'.")
    for check in report.checks:
        if check.expected is Verdict.VIOLATED and check.verdict is Verdict.VIOLATED:
            report.details.append(f"Refuted ({check.claim}): {check.detail}.")
    return report
