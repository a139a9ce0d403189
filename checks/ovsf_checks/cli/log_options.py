"""The options that say how a trace or a log is to be read."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from ovsf_checks.cli.groups import OptionGroup
from ovsf_checks.logs.reading import KINDS, ROLES, ReadingOptions


def _choice(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@dataclass(frozen=True)
class LogOptions(OptionGroup):
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's code page, if it is not Unicode.")
    ] = None
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="ROLE=NAME",
            help=f"The column or key for one of {', '.join(ROLES)}. May be repeated.",
        ),
    ] = None
    words: Annotated[
        list[str] | None,
        typer.Option(
            "--word",
            metavar="KIND=WORD",
            help=f"A word for {', '.join(KINDS)}, granted, refused or skip. May be repeated.",
        ),
    ] = None
    by: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One tree for each value of this column."),
    ] = None
    partial: Annotated[
        bool,
        typer.Option(
            "--partial",
            help="It starts mid-run: allow unknown releases, and judge no refusal.",
        ),
    ] = False
    patterns: Annotated[
        list[str] | None,
        typer.Option(
            "--pattern",
            metavar="REGEX",
            help="Read lines of text: each named group is a column. May be repeated.",
        ),
    ] = None
    comments: Annotated[
        list[str] | None,
        typer.Option(
            "--comment",
            metavar="PREFIX",
            help="Lines that start so are comments. With '', a row may start with #.",
        ),
    ] = None
    order: Annotated[
        str | None,
        _choice("time|file", "Which order of the rows counts; or reverse, for the last row first."),
    ] = None
    decimal: Annotated[str | None, _choice(".|,", "The mark that starts a fraction.")] = None
    dates: Annotated[
        str | None,
        _choice(
            "HOW",
            "day-first or month-first; for times with no date, whether they span one or several.",
        ),
    ] = None
    refused_at: Annotated[
        str | None, _choice("ROW", "Whether a refusal counts at its request or at its answer.")
    ] = None

    def reading(self) -> ReadingOptions:
        return ReadingOptions(
            self.columns or (),
            self.words or (),
            self.by,
            self.partial,
            self.patterns or (),
            self.comments or (),
            order=self.order,
            decimal=self.decimal,
            dates=self.dates,
            refused_at=self.refused_at,
        )
