"""The commands that check the model. Slow imports wait until a command needs them."""

from typing import Annotated

import typer

from ovsf_checks.bounds import ratio as ratios
from ovsf_checks.cli import options as o
from ovsf_checks.cli.cost_options import CostOptions
from ovsf_checks.cli.groups import grouped
from ovsf_checks.cli.model_options import (
    AlgorithmOptions,
    SolverOptions,
)
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import known, need_extra


@grouped
def verify(
    *,
    full: Annotated[bool, typer.Option("--full", help="Explore height 6 as well.")] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="RUN", help="Just this run, such as lock-step. May be repeated."),
    ] = None,
    max_cost: o.MaxCost = Settings.max_cost,
    costs: CostOptions,
    solving: SolverOptions,
    outputs: Outputs,
) -> None:
    """Check every claim of the paper, each against its expected outcome."""
    from ovsf_checks.claims import table
    from ovsf_checks.claims import verify as claims

    if solving.solver is o.SolverName.cvc5:
        need_extra("cvc5", "cvc5", "--solver cvc5")
    subject = Subject.of(costs.settings(max_cost))
    runs = table.table(subject, solving.solver.value, solving.timeout, full)
    if only:
        chosen = {known("run", name, (run.name for run in runs)) for name in only}
        runs = [run for run in runs if run.name in chosen]
    outputs.deliver(lambda: claims.verify(runs))


@grouped
def ratio(
    *,
    height: o.HeightOption,
    chosen: AlgorithmOptions,
    count: o.Counting = o.CountChoice.changes,
    max_ratio: Annotated[
        float, typer.Option(metavar="R", callback=o.positive, help="The bound on the ratio.")
    ] = ratios.PAPER_RATIO,
    laps: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="Laps of the cycle in the trace.")
    ] = 1,
    max_states: o.MaxStates = None,
    outputs: Outputs,
) -> None:
    """Find the cycle with the largest cost per request."""
    subject = chosen.subject(Settings(count=count.value))
    outputs.deliver(lambda: ratios.ratio(subject, height, laps, max_ratio, max_states))
