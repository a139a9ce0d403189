"""The commands that check the model. Slow imports wait until a command needs them."""

from pathlib import Path
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.competitive import ratio as ratios
from ovsf_checks.errors import UsageError, need_extra
from ovsf_checks.explore import explore as explore_tree
from ovsf_checks.replay import replay as run_trace
from ovsf_checks.results import Report, Verdict
from ovsf_checks.task import Task
from ovsf_checks.traces.read import TraceFile

TREE_ENGINE_TO = 6


def verify(
    full: Annotated[bool, typer.Option("--full", help="Explore height 6 as well.")] = False,
    max_cost: o.MaxCost = 5,
    solver: o.Solver = o.SolverName.z3,
    timeout: o.QueryTimeout = None,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Check every claim of the paper, each against its expected outcome."""
    from ovsf_checks import claims

    if solver is o.SolverName.cvc5:
        need_extra("cvc5", "cvc5", "--solver cvc5")
    runs = claims.table(max_cost, solver.value, timeout, full)
    Outputs(json, junit, html, trace).deliver(lambda: claims.verify(runs))


def explore(
    height: o.Height,
    algorithm: o.Algorithm = "lazy",
    properties: o.Properties = None,
    max_cost: o.MaxCost = 5,
    count: o.Counting = o.Count.changes,
    max_states: o.MaxStates = None,
    engine: Annotated[
        o.Engine | None, typer.Option(help="The default is tree to height 6, then compiled.")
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
    task = Task(algorithm, tuple(properties or ()), max_cost, count.literal())
    sharded = checkpoint is not None or scheduler is not None
    if engine is o.Engine.tree and sharded:
        raise UsageError("--checkpoint and --scheduler need --engine compiled")

    def work() -> Report:
        if engine is o.Engine.tree or not (engine or sharded or height > TREE_ENGINE_TO):
            return explore_tree(task, height, max_states)
        if scheduler is not None:
            need_extra("distributed", "cluster", "--scheduler")
        need_extra("numba", "fast", "the compiled engine")
        from ovsf_checks.compiled.engine import explore_compiled

        return explore_compiled(task, height, max_states, workers, checkpoint, scheduler)

    Outputs(json, junit, html, trace).deliver(work, [checkpoint])


def prove(
    height: o.MaybeHeight = None,
    all_heights: Annotated[
        bool, typer.Option("--all-heights", help="Leave the height a free variable.")
    ] = False,
    algorithm: o.Algorithm = "lazy",
    properties: o.Properties = None,
    max_cost: o.MaxCost = 5,
    count: o.Counting = o.Count.changes,
    timeout: o.QueryTimeout = None,
    solver: o.Solver = o.SolverName.z3,
    smt2: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each query as an SMT-LIB file.")
    ] = None,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Prove the model correct by induction, at one height or at all."""
    from ovsf_checks.prove import engine
    from ovsf_checks.prove.solver import Solver

    if all_heights == (height is not None):
        raise UsageError("give either --height H or --all-heights")
    task = Task(algorithm, tuple(properties or ()), max_cost, count.literal())
    Outputs(json, junit, html, trace).deliver(
        lambda: engine.prove(
            task, "all" if height is None else height, Solver(solver.value, timeout, smt2)
        )
    )


def replay(
    file: Annotated[
        str, typer.Argument(metavar="TRACE", help="JSON Lines or a table; - is standard input.")
    ],
    height: o.MaybeHeight = None,
    algorithm: o.Algorithm = "lazy",
    properties: o.Properties = None,
    max_cost: o.MaxCost = 5,
    count: o.Counting = o.Count.changes,
    optimal: Annotated[
        bool, typer.Option("--optimal", help="Find the off-line optimum as well.")
    ] = False,
    encoding: o.Encoding = None,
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
    task = Task(algorithm, tuple(properties or ()), max_cost, count.literal())
    if step is not None and svg is None:
        raise UsageError("--step chooses what --svg draws; add --svg FILE")

    def work() -> Report:
        report = run_trace(task, TraceFile(file, height, encoding))
        if optimal and report.verdict is Verdict.HOLDS:
            from ovsf_checks.competitive.optimal import add_optimum

            add_optimum(report)
        return report

    Outputs(json, junit, html, trace, svg, step, listing=True).deliver(work, [file])


def ratio(
    height: o.Height,
    algorithm: o.Algorithm = "lazy",
    max_ratio: Annotated[
        float, typer.Option(metavar="R", callback=o.positive, help="The bound on the ratio.")
    ] = ratios.PAPER_RATIO,
    laps: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="Laps of the cycle in the trace.")
    ] = 1,
    max_states: o.MaxStates = None,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Find the cycle with the largest cost per request."""
    task = Task(algorithm)
    Outputs(json, junit, html, trace).deliver(
        lambda: ratios.ratio(task, height, laps, max_ratio, max_states)
    )
