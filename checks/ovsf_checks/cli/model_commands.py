"""The commands that check the model. Slow imports wait until a command needs them."""

from pathlib import Path
from typing import Annotated

import typer

from ovsf_checks.bounds import ratio as ratios
from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import grouped
from ovsf_checks.cli.model_options import (
    AlgorithmOptions,
    CostOptions,
    SolverOptions,
    SubjectOptions,
)
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import UsageError, known, need_extra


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
def prove(
    *,
    height: o.MaybeHeight = None,
    all_heights: Annotated[
        bool, typer.Option("--all-heights", help="Leave the height a free variable.")
    ] = False,
    checked: SubjectOptions,
    solving: SolverOptions,
    smt2: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each query as an SMT-LIB file.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="Solver processes. Default: all cores."),
    ] = None,
    outputs: Outputs,
) -> None:
    """Prove the model correct by induction, at one height or at all."""
    from ovsf_checks.lang.smt.solver import Solver
    from ovsf_checks.prove import prover

    if all_heights == (height is not None):
        raise UsageError("give either --height H or --all-heights")
    subject = checked.subject()
    outputs.deliver(
        lambda: prover.prove(
            subject,
            "all" if height is None else height,
            Solver(solving.solver.value, solving.timeout, smt2, workers=workers),
        )
    )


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
