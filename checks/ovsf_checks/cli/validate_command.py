"""`ovsf validate`."""

from typing import Annotated

import typer

from ovsf_checks.cli import log_options as logs
from ovsf_checks.cli import options as o
from ovsf_checks.cli import pool_options as p
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.cli.target_commands import chosen_target, target_files
from ovsf_checks.logs.reading import Reading
from ovsf_checks.run.results import Report
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate import validator
from ovsf_checks.validate.session import TIMEOUT
from ovsf_checks.validate.standard import Standard, chosen_pool


def validate(
    command: o.Command = None,
    height: o.MaybeHeight = None,
    pool: p.Pool = None,
    sizes: p.Sizes = None,
    reserved: p.Reserved = None,
    profile: p.Profile = None,
    properties: p.Properties = None,
    python: o.Python = None,
    log: Annotated[str | None, typer.Option(metavar="FILE", help="A recorded log.")] = None,
    max_cost: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Also bound each operation's cost.")
    ] = None,
    max_request_cost: o.MaxRequestCost = None,
    max_release_cost: o.MaxReleaseCost = None,
    count: o.Counting = o.Count.changes,
    plugins: o.Plugins = None,
    timeout: o.ReplyTimeout = TIMEOUT,
    budget: Annotated[float, o.seconds("How long to search.")] = validator.BUDGET,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For the random runs.")] = None,
    no_release: Annotated[bool, typer.Option("--no-release", help="Send only requests.")] = False,
    stale_releases: p.StaleReleases = False,
    replay: Annotated[
        str | None, typer.Option(metavar="TRACE", help="Send this trace instead of searching.")
    ] = None,
    repeat: Annotated[
        int, typer.Option(min=1, metavar="N", help="Send the trace N times, and count failures.")
    ] = 1,
    encoding: o.Encoding = None,
    columns: logs.Columns = None,
    words: logs.Words = None,
    by: logs.By = None,
    partial: logs.Partial = False,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Judge another allocator: a command, a Python class or a log."""
    terms = chosen_pool(height, pool, sizes, reserved or ())
    standard = Standard(
        terms,
        profile,
        max_cost,
        properties or (),
        stale_releases,
        max_request_cost=max_request_cost,
        max_release_cost=max_release_cost,
        count=count.value,
        plugins=plugins or (),
    )
    target = chosen_target(command, python)
    if (target is None) == (log is None):
        raise UsageError("give one of: -- COMMAND, --python FILE_OR_MODULE:CLASS, --log FILE")
    if log is not None and replay is not None:
        raise UsageError("--replay needs a command or a class, not a log")
    if repeat > 1 and replay is None:
        raise UsageError("--repeat needs --replay")
    reading = Reading(columns or (), words or (), by, partial)
    if reading.flags and log is None and (replay is None or by is not None):
        raise UsageError("--column, --word and --partial need --log or --replay; --by needs --log")

    def work() -> Report:
        from ovsf_checks.logs.read import TraceFile
        from ovsf_checks.validate.log import validate_log
        from ovsf_checks.validate.resend import validate_trace

        if target is None:
            return validate_log(TraceFile(log or "", terms, encoding, reading), standard)
        if replay is not None:
            file = TraceFile(replay, terms, encoding, reading)
            return file.describe(validate_trace(target, standard, file, timeout, repeat))
        return validator.validate(target, standard, budget, timeout, seed, not no_release)

    outputs = Outputs(json, junit, html, trace, listing=replay is not None)
    outputs.deliver(work, [log, replay, *target_files(command, python)])
