"""The options that say which algorithm is checked, and what it is held to."""

from dataclasses import dataclass, replace
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.cost_options import CostOptions
from ovsf_checks.cli.groups import OptionGroup
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_model import ALGORITHMS


@dataclass(frozen=True)
class AlgorithmOptions(OptionGroup):
    """Which algorithm is run."""

    algorithm: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"One of {', '.join(ALGORITHMS)}, or your own as FILE_OR_MODULE:NAME.",
        ),
    ] = Settings.algorithm
    plugins: o.Plugins = None

    def subject(self, settings: Settings) -> Subject:
        """The algorithm, under settings that say what it is held to."""
        plugins = tuple(self.plugins or ())
        return Subject.of(replace(settings, algorithm=self.algorithm, plugins=plugins))


@dataclass(frozen=True, kw_only=True)
class SubjectOptions(OptionGroup):
    """An algorithm with its properties and bounds, as `explore`, `prove` and `replay` take it."""

    chosen: AlgorithmOptions
    properties: Annotated[
        list[str] | None,
        typer.Option("--property", metavar="NAME", help="Check only this. May be repeated."),
    ] = None
    max_cost: o.MaxCost = Settings.max_cost
    costs: CostOptions

    def subject(self) -> Subject:
        settings = self.costs.settings(self.max_cost)
        return self.chosen.subject(replace(settings, properties=tuple(self.properties or ())))


@dataclass(frozen=True)
class SolverOptions(OptionGroup):
    """Which solver answers the queries of a proof, and how long it may take."""

    solver: Annotated[
        o.SolverName, typer.Option(help="With cvc5, it re-checks what Z3 proves.")
    ] = o.SolverName.z3
    timeout: Annotated[
        float | None, o.seconds("A time limit for each query, on top of the limit on its work.")
    ] = None
