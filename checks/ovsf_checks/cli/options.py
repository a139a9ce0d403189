"""The options that several commands share."""

import math
from enum import StrEnum
from typing import Annotated

import typer

from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_model import ALGORITHMS


class Count(StrEnum):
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


def _output(flag: str, help: str) -> object:
    return typer.Option(flag, metavar="FILE", help=help, rich_help_panel="Output")


Height = Annotated[int, typer.Option(metavar="H", help="The tree has 2^H leaves.")]
MaybeHeight = Annotated[
    int | None, typer.Option("--height", metavar="H", help="The tree has 2^H leaves.")
]
Algorithm = Annotated[
    str,
    typer.Option(
        metavar="NAME", help=f"One of {', '.join(ALGORITHMS)}, or your own as FILE_OR_MODULE:NAME."
    ),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin", metavar="FILE_OR_MODULE", help="Registers properties. May be repeated."
    ),
]
Properties = Annotated[
    list[str] | None,
    typer.Option("--property", metavar="NAME", help="Check only this. May be repeated."),
]
MaxCost = Annotated[int, typer.Option(min=0, metavar="N", help="The bound on an operation's cost.")]
MaxRequestCost = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="In place of --max-cost, for requests.")
]
MaxReleaseCost = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="In place of --max-cost, for releases.")
]
Counting = Annotated[
    Count,
    typer.Option(
        "--count", help="Cost as nodes changed, assignment calls, or exact codes changed."
    ),
]
MaxStates = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Stop, inconclusive, at this many states.")
]
QueryTimeout = Annotated[
    float | None, seconds("A time limit for each query, on top of the limit on its work.")
]
Solver = Annotated[SolverName, typer.Option(help="With cvc5, it re-checks what Z3 proves.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The file's code page, if it is not Unicode.")
]

Command = Annotated[
    list[str] | None,
    typer.Argument(metavar="[-- COMMAND...]", help="A program that speaks the line protocol."),
]
Python = Annotated[
    str | None, typer.Option(metavar="FILE_OR_MODULE:CLASS", help="A class in the Python form.")
]
ReplyTimeout = Annotated[float, seconds("How long to wait for each reply.")]

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object.", rich_help_panel="Output")
]
Junit = Annotated[str | None, _output("--junit", "Write JUnit XML.")]
Html = Annotated[str | None, _output("--html", "Write a page with the traces as pictures.")]
TraceOut = Annotated[
    str | None, _output("--trace", "Save the counterexample: .jsonl, .csv or .itf.json.")
]


def subject(
    algorithm: str,
    plugins: list[str] | None,
    properties: list[str] | None,
    count: Count,
    max_cost: int,
    max_request_cost: int | None,
    max_release_cost: int | None,
) -> Subject:
    asked, by_kind = tuple(properties or ()), (max_request_cost, max_release_cost)
    return Subject.of(
        Settings(algorithm, asked, max_cost, count.value, *by_kind, tuple(plugins or ()))
    )
