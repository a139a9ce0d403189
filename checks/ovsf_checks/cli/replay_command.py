"""`ovsf replay`."""

import gc
from dataclasses import replace
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import grouped
from ovsf_checks.cli.log_options import LogOptions
from ovsf_checks.cli.model_options import (
    SubjectOptions,
)
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.run.results import Report, Verdict
from ovsf_checks.runtime.errors import UsageError


@grouped
def replay(
    *,
    file: Annotated[
        str, typer.Argument(metavar="TRACE", help="JSON or a table; - is standard input.")
    ],
    height: o.MaybeHeight = None,
    checked: SubjectOptions,
    optimal: Annotated[
        bool, typer.Option("--optimal", help="Find the off-line optimum as well.")
    ] = False,
    log_options: LogOptions,
    svg: Annotated[str | None, typer.Option(metavar="FILE", help="Draw one step.")] = None,
    step: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The step to draw. Default: the last.")
    ] = None,
    outputs: Outputs,
) -> None:
    """Run a trace on the model and show each step."""
    subject = checked.subject()
    if step is not None and svg is None:
        raise UsageError("--step chooses what --svg draws; add --svg FILE")
    if log_options.by is not None and (optimal or svg):
        raise UsageError("--optimal and --svg are for one tree, so they do not go with --by")
    reading = log_options.reading()

    def work() -> Report:
        from ovsf_checks.logs.pace import seldom_collecting
        from ovsf_checks.logs.read import TraceFile
        from ovsf_checks.logs.replay import replay as run_trace

        shown = not outputs.json or any((optimal, svg, outputs.html, outputs.trace))
        trace = TraceFile(file, height, log_options.encoding, reading)
        with seldom_collecting():
            report = run_trace(subject, trace, shown)
            gc.freeze()  # or all the steps would now be looked through for garbage
        if optimal and report.verdict is Verdict.HOLDS:
            from ovsf_checks.bounds.optimal import add_optimum

            add_optimum(report)
        return report

    replace(outputs, svg=svg, step=step, listing=True).deliver(work, [file])
