"""`ovsf explore`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.explore.engines import explore_with


def explore(
    height: o.Height,
    algorithm: o.Algorithm = "lazy",
    plugins: o.Plugins = None,
    properties: o.Properties = None,
    max_cost: o.MaxCost = 5,
    max_request_cost: o.MaxRequestCost = None,
    max_release_cost: o.MaxReleaseCost = None,
    count: o.Counting = o.Count.changes,
    max_states: o.MaxStates = None,
    engine: Annotated[
        o.Engine | None, typer.Option(help="The default is tree to height 5, then compiled.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="Compiled threads. Default: all cores."),
    ] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Save progress here, and resume from it.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Check every reachable state of one tree."""
    subject = o.subject(
        algorithm, plugins, properties, count, max_cost, max_request_cost, max_release_cost
    )
    work = partial(
        explore_with, engine, subject, height, max_states, workers, checkpoint, scheduler
    )
    Outputs(json, junit, html, trace).deliver(work, [checkpoint])
