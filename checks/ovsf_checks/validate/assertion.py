"""`ovsf validate` as one call for a test suite."""

import os
import shlex
from collections.abc import Sequence

from ovsf_checks.report import terminal
from ovsf_checks.run.results import Report, Verdict
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.hosting.server import Factory
from ovsf_checks.validate.hosting.targets import Command, PythonClass, Target
from ovsf_checks.validate.patience import REPLY_SECONDS, SEARCH_SECONDS
from ovsf_checks.validate.repertoire import Repertoire
from ovsf_checks.validate.standard import Standard, chosen_pool
from ovsf_checks.validate.validator import validate
from ovsf_specs.property import Count


def assert_valid(
    implementation: Factory | Sequence[str | os.PathLike[str]] | str,
    height: int | None = None,
    profile: str | None = None,
    *,
    pool: str | None = None,
    sizes: str | int | None = None,
    reserved: Sequence[str] | str = (),
    header: int = 0,
    origin: int = 0,
    properties: Sequence[str] = (),
    stale_releases: bool = False,
    claims: bool = False,
    restarts: bool = False,
    threads: int = 1,
    max_cost: int | None = None,
    max_request_cost: int | None = None,
    max_release_cost: int | None = None,
    count: Count = "changes",
    amortised: bool = False,
    budget: float = SEARCH_SECONDS,
    timeout: float = REPLY_SECONDS,
    seed: int = 0,
    releases: bool = True,
) -> Report:
    """Validate a class or a command. Anything but a pass raises AssertionError with the report."""
    __tracebackhide__ = True
    target: Target
    if callable(implementation):
        target = PythonClass(implementation)
    else:
        words = shlex.split(implementation) if isinstance(implementation, str) else implementation
        if not words:
            raise UsageError("the command is empty")
        target = Command([os.fspath(word) for word in words])
    standard = Standard(
        chosen_pool(height, pool, sizes, reserved, header, origin),
        profile,
        max_cost,
        properties,
        stale_releases,
        max_request_cost=max_request_cost,
        max_release_cost=max_release_cost,
        count=count,
        amortised=amortised,
        repertoire=Repertoire(claims, restarts, threads),
    )
    report = validate(target, standard, budget, timeout, seed, releases)
    if report.verdict is not Verdict.HOLDS:
        failures = [line for check in report.failures() for line in terminal.counterexample(check)]
        raise AssertionError("\n".join(failures or map(str, terminal.lines(report, None, False))))
    return report
