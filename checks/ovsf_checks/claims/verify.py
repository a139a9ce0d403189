"""`ovsf verify`: runs the table of claims, and gives each claim a row."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ovsf_checks.claims.runner import Runner
from ovsf_checks.claims.table import Row, Trial
from ovsf_checks.explore.engines import has_kernel
from ovsf_checks.run.endings import Interrupted, Stopped
from ovsf_checks.run.results import Check, Report, Verdict


def rows(run: Trial, report: Report | Stopped) -> Iterator[Check]:
    """A check for each row, from the run's report or the reason why it has none."""
    checks = report.checks if isinstance(report, Report) else []
    unchecked = "the run ended before it checked this"
    if isinstance(report, Stopped):
        unchecked = report.reason
    for claim, properties, expected, topic in run.rows or ([] if checks else [Row(run.name, ())]):
        mine = [check for check in checks if check.property in properties]
        verdict = Verdict.worst(check.verdict for check in mine)
        missing = set(properties) - {check.property for check in mine} - {"feasible"}
        if not mine or (missing and verdict is Verdict.HOLDS):
            name = ", ".join(properties) or run.name
            check = Check(name, "none", None, Verdict.INCONCLUSIVE, run.name, unchecked)
        else:
            check = next(check for check in mine if check.verdict is verdict)
            if verdict is Verdict.HOLDS:
                check = replace(check, property=", ".join(dict.fromkeys(c.property for c in mine)))
            if verdict is expected:
                check = replace(check, bound=run.bound or check.bound)
        yield replace(check, claim=claim, case=None, expected=expected, topic=topic or run.topic)
    listed = {name for row in run.rows for name in row.properties}
    for check in checks:
        if not run.rows or (check.property not in listed and check.verdict is Verdict.VIOLATED):
            yield replace(check, topic=run.topic)


def verify(runs: list[Trial]) -> Report:
    runner = Runner(runs)
    with suppress(KeyboardInterrupt):
        runner.run()
    report = Report("The claims of Chin, Ting and Zhang (2008)", [])
    coverage: dict[str, object] = {}
    for run in runs:
        result = runner.results.get(run.name, Interrupted())
        report.checks += rows(run, result)
        if isinstance(result, Report) and run.name in ("exploring", "ratio"):
            report.traces += result.traces
        if isinstance(result, Report) and "coverage" in result.data:
            coverage[run.name] = result.data["coverage"]
    report.data["coverage"] = coverage
    if not has_kernel():
        report.notes.append("Left out: the compiled kernel's check, which needs the extra 'fast'.")
    for check in report.checks:
        if check.expected is Verdict.VIOLATED and check.verdict is Verdict.VIOLATED:
            report.details.append(f"Finding ({check.claim}): {check.detail}.")
    return report
