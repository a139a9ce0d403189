"""The options on costs, which hold for the model and for other people's allocators alike."""

from dataclasses import dataclass
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import OptionGroup
from ovsf_checks.run.settings import Settings


def _bound(kind: str) -> object:
    return typer.Option(min=0, metavar="N", help=f"In place of --max-cost, for {kind}.")


@dataclass(frozen=True)
class CostOptions(OptionGroup):
    """How costs are counted and bounded. `--max-cost` stands apart, as its default varies."""

    max_request_cost: Annotated[int | None, _bound("requests")] = None
    max_release_cost: Annotated[int | None, _bound("releases")] = None
    count: o.Counting = o.CountChoice.changes
    amortised: Annotated[
        bool, typer.Option("--amortised", help="Bound the total cost of a run, not each operation.")
    ] = False

    def settings(self, max_cost: int) -> Settings:
        return Settings(
            max_cost=max_cost,
            count=self.count.value,
            max_request_cost=self.max_request_cost,
            max_release_cost=self.max_release_cost,
            amortised=self.amortised,
        )
