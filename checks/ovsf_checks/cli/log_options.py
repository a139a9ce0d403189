"""The options that say how a trace or a log is to be read."""

from dataclasses import dataclass
from typing import Annotated

import typer

from ovsf_checks.cli.groups import OptionGroup
from ovsf_checks.logs.reading import ROLES, Reading

_PANEL = "Reading a file"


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
            rich_help_panel=_PANEL,
        ),
    ] = None
    words: Annotated[
        list[str] | None,
        typer.Option(
            "--word",
            metavar="KIND=WORD",
            help="A word for request, release, move, reset, granted, refused or skip. "
            "May be repeated.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    by: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="One tree for each value of this column.", rich_help_panel=_PANEL
        ),
    ] = None
    partial: Annotated[
        bool,
        typer.Option(
            "--partial",
            help="It starts mid-run: allow unknown releases, and judge no refusal.",
            rich_help_panel=_PANEL,
        ),
    ] = False

    def reading(self) -> Reading:
        return Reading(self.columns or (), self.words or (), self.by, self.partial)
