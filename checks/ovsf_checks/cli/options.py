"""Single options that several commands or groups share."""

import math
from enum import StrEnum
from typing import Annotated

import typer


class CountChoice(StrEnum):
    changes = "changes"
    calls = "calls"
    codes = "codes"


class SolverName(StrEnum):
    z3 = "z3"
    cvc5 = "cvc5"


class Engine(StrEnum):
    tree = "tree"
    compiled = "compiled"


def positive(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise typer.BadParameter("it must be a number above 0")
    return value


def seconds(help: str) -> object:
    return typer.Option(metavar="SECONDS", callback=positive, help=help)


HeightOption = Annotated[int, typer.Option(metavar="H", help="The tree has 2^H leaves.")]
MaybeHeight = Annotated[
    int | None, typer.Option("--height", metavar="H", help="The tree has 2^H leaves.")
]
Plugins = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin", metavar="FILE_OR_MODULE", help="Registers properties. May be repeated."
    ),
]
MaxCost = Annotated[int, typer.Option(min=0, metavar="N", help="The bound on an operation's cost.")]
Counting = Annotated[
    CountChoice,
    typer.Option(
        "--count", help="Cost as nodes changed, assignment calls, or exact codes changed."
    ),
]
MaxStates = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Stop, inconclusive, at this many states.")
]
