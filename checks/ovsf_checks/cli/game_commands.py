"""The commands that speak of every algorithm at once."""

from json import dumps
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import grouped
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.run.results import Report
from ovsf_checks.runtime.files import check_writable, write_whole


def _bound(kind: str) -> object:
    return typer.Option(min=0, metavar="N", help=f"The bound on a {kind}'s cost, in exact codes.")


@grouped
def game(
    *,
    height: o.HeightOption,
    max_request_cost: Annotated[int | None, _bound("request")] = None,
    max_release_cost: Annotated[int | None, _bound("release")] = None,
    strategy: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Save the winner's strategy as JSON."),
    ] = None,
    outputs: Outputs,
) -> None:
    """Decide whether any online algorithm keeps given costs, or find the least costs."""
    from ovsf_checks.bounds.game import decision
    from ovsf_specs.game import ANY, Costs

    bounds = max_request_cost, max_release_cost

    def work() -> Report:
        if strategy is not None:
            check_writable(strategy)
        if bounds == (None, None):
            report, strategies = decision.frontier(height)
        else:
            costs = Costs(*(ANY if bound is None else bound for bound in bounds))
            report, strategies = decision.decide(height, costs)
        if strategy is not None and strategies:
            write_whole(strategy, [dumps({"height": height, "strategies": strategies}), "\n"])
        return report

    outputs.deliver(work, [strategy])


@grouped
def lower_bound(
    *,
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="Play the first round of §6 as the text has it.")
    ] = False,
    outputs: Outputs,
) -> None:
    """Check the argument for Theorem 3, against every algorithm."""
    from ovsf_checks.bounds import theorem_3 as argument

    work = argument.as_printed if as_printed else argument.check_argument
    outputs.deliver(work)
