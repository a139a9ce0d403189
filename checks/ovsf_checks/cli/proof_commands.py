"""The commands that make a proof and check a saved one. Slow imports wait until they are needed."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import grouped
from ovsf_checks.cli.model_options import SolverOptions, SubjectOptions
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.runtime.errors import UsageError, need_extra

SolverProcesses = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Solver processes. Default: all cores."),
]


@grouped
def prove(
    *,
    height: o.MaybeHeight = None,
    all_heights: Annotated[
        bool, typer.Option("--all-heights", help="Leave the height a free variable.")
    ] = False,
    checked: SubjectOptions,
    solving: SolverOptions,
    certificate: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the proof, for `ovsf check`.")
    ] = None,
    smt2: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each query as an SMT-LIB file.")
    ] = None,
    workers: SolverProcesses = None,
    outputs: Outputs,
) -> None:
    """Prove the model correct by induction, at one height or at all."""
    from ovsf_checks.lang.smt.solver import Solver
    from ovsf_checks.prove import prover

    if all_heights == (height is not None):
        raise UsageError("give either --height H or --all-heights")
    subject = checked.subject()
    replace(outputs, certificate=certificate).deliver(
        lambda: prover.prove(
            subject,
            "all" if height is None else height,
            Solver(solving.solver.value, solving.timeout, smt2, workers=workers),
            certify=certificate is not None,
        ),
        inputs=[*subject.settings.plugins, subject.name.rpartition(":")[0]],
    )


@grouped
def check(
    *,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A certificate.")],
    solver: Annotated[
        o.SolverName, typer.Option(help="The one solver that is asked.")
    ] = o.SolverName.z3,
    timeout: Annotated[float | None, o.seconds("A time limit for each goal.")] = None,
    workers: SolverProcesses = None,
    outputs: Outputs,
) -> None:
    """Check a saved proof again, and list what it establishes."""
    from ovsf_checks.lang.smt.solver import Solver
    from ovsf_checks.prove.recheck import recheck

    if solver is o.SolverName.cvc5:
        need_extra("cvc5", "cvc5", "--solver cvc5")
    outputs.deliver(
        lambda: recheck(file, solver.value, Solver(timeout=timeout, workers=workers)), inputs=[file]
    )
