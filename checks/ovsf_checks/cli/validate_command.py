"""`ovsf validate`."""

from dataclasses import replace
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.cost_options import CostOptions
from ovsf_checks.cli.groups import grouped
from ovsf_checks.cli.log_options import LogOptions
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.cli.pool_options import PoolOptions
from ovsf_checks.cli.target_options import RepertoireOptions, TargetOptions
from ovsf_checks.run.results import Report
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.patience import SEARCH_SECONDS
from ovsf_checks.validate.standard import Standard
from ovsf_specs import PROFILES


@grouped
def validate(
    *,
    theirs: TargetOptions,
    pool: PoolOptions,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(PROFILES)}.")
    ] = None,
    properties: Annotated[
        list[str] | None,
        typer.Option("--property", metavar="NAME", help="Check this too, such as reclaims."),
    ] = None,
    log: Annotated[str | None, typer.Option(metavar="FILE", help="A recorded log.")] = None,
    max_cost: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Also bound each operation's cost.")
    ] = None,
    costs: CostOptions,
    plugins: o.Plugins = None,
    budget: Annotated[float, o.seconds("How long to search.")] = SEARCH_SECONDS,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For the random runs.")] = None,
    no_release: Annotated[bool, typer.Option("--no-release", help="Send only requests.")] = False,
    stale_releases: Annotated[
        bool, typer.Option("--stale-releases", help="Also release blocks a second time.")
    ] = False,
    repertoire: RepertoireOptions,
    replay: Annotated[
        str | None, typer.Option(metavar="TRACE", help="Send this trace instead of searching.")
    ] = None,
    repeat: Annotated[
        int, typer.Option(min=1, metavar="N", help="Send the trace N times, and count failures.")
    ] = 1,
    log_options: LogOptions,
    outputs: Outputs,
) -> None:
    """Judge another allocator: a command, a Python class or a log."""
    terms = pool.chosen()
    standard = Standard(
        terms,
        profile,
        max_cost,
        properties or (),
        stale_releases,
        max_request_cost=costs.max_request_cost,
        max_release_cost=costs.max_release_cost,
        count=costs.count.value,
        amortised=costs.amortised,
        plugins=plugins or (),
        repertoire=repertoire.chosen(),
    )
    target = theirs.target()
    if (target is None) == (log is None):
        raise UsageError("give one of: -- COMMAND, --python FILE_OR_MODULE:CLASS, --log FILE")
    if log is not None and replay is not None:
        raise UsageError("--replay needs a command or a class, not a log")
    if repeat > 1 and replay is None:
        raise UsageError("--repeat needs --replay")
    reading = log_options.reading()
    if costs.amortised and log is not None and reading.partial:
        raise UsageError("--amortised adds up from the empty pool, which a --partial log lacks")
    if reading.flags and log is None and (replay is None or log_options.by is not None):
        raise UsageError("the options for reading a file need --log or --replay; --by needs --log")

    def work() -> Report:
        from ovsf_checks.logs.read import TraceFile
        from ovsf_checks.validate.log import validate_log

        if target is None:
            return validate_log(
                TraceFile(log or "", terms, log_options.encoding, reading), standard
            )

        from ovsf_checks.logs.ambiguity import settled
        from ovsf_checks.validate import validator
        from ovsf_checks.validate.resend import validate_trace

        if replay is not None:
            return settled(
                TraceFile(replay, terms, log_options.encoding, reading),
                lambda f: f.describe(validate_trace(target, standard, f, theirs.timeout, repeat)),
            )
        return validator.validate(target, standard, budget, theirs.timeout, seed, not no_release)

    outputs = replace(outputs, listing=replay is not None)
    outputs.deliver(work, [log, replay, *theirs.files()])
