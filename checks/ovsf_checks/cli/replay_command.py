"""`ovsf replay`."""

from typing import Annotated

import typer

from ovsf_checks.cli import log_options as logs
from ovsf_checks.cli import options as o
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.logs.reading import Reading
from ovsf_checks.run.results import Report, Verdict
from ovsf_checks.runtime.errors import UsageError


def replay(
    file: Annotated[
        str, typer.Argument(metavar="TRACE", help="JSON or a table; - is standard input.")
    ],
    height: o.MaybeHeight = None,
    algorithm: o.Algorithm = "lazy",
    plugins: o.Plugins = None,
    properties: o.Properties = None,
    max_cost: o.MaxCost = 5,
    max_request_cost: o.MaxRequestCost = None,
    max_release_cost: o.MaxReleaseCost = None,
    count: o.Counting = o.Count.changes,
    optimal: Annotated[
        bool, typer.Option("--optimal", help="Find the off-line optimum as well.")
    ] = False,
    encoding: o.Encoding = None,
    columns: logs.Columns = None,
    words: logs.Words = None,
    by: logs.By = None,
    partial: logs.Partial = False,
    svg: Annotated[str | None, typer.Option(metavar="FILE", help="Draw one step.")] = None,
    step: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The step to draw. Default: the last.")
    ] = None,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Run a trace on the model and show each step."""
    subject = o.subject(
        algorithm, plugins, properties, count, max_cost, max_request_cost, max_release_cost
    )
    if step is not None and svg is None:
        raise UsageError("--step chooses what --svg draws; add --svg FILE")
    if by is not None and (optimal or svg):
        raise UsageError("--optimal and --svg are for one tree, so they do not go with --by")
    reading = Reading(columns or (), words or (), by, partial)

    def work() -> Report:
        from ovsf_checks.logs.read import TraceFile
        from ovsf_checks.logs.replay import replay as run_trace

        shown = not json or any((optimal, svg, html, trace))
        report = run_trace(subject, TraceFile(file, height, encoding, reading), shown)
        if optimal and report.verdict is Verdict.HOLDS:
            from ovsf_checks.bounds.optimal import add_optimum

            add_optimum(report)
        return report

    Outputs(json, junit, html, trace, svg, step, listing=True).deliver(work, [file])
