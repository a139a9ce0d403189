"""`ovsf explore`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import grouped
from ovsf_checks.cli.model_options import SubjectOptions
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.explore.engines import explore_with


@grouped
def explore(
    *,
    height: o.HeightOption,
    checked: SubjectOptions,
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
    outputs: Outputs,
) -> None:
    """Check every reachable state of one tree."""
    subject = checked.subject()
    work = partial(
        explore_with, engine, subject, height, max_states, workers, checkpoint, scheduler
    )
    outputs.deliver(work, [checkpoint])
