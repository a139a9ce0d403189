"""The options that say how a trace or a log is to be read."""

from typing import Annotated

import typer

from ovsf_checks.logs.reading import ROLES

_PANEL = "Reading a file"

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        help=f"The column or key for one of {', '.join(ROLES)}. May be repeated.",
        rich_help_panel=_PANEL,
    ),
]
Words = Annotated[
    list[str] | None,
    typer.Option(
        "--word",
        metavar="KIND=WORD",
        help="A word for request, release, move, reset, granted, refused or skip. May be repeated.",
        rich_help_panel=_PANEL,
    ),
]
By = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="One tree for each value of this column.", rich_help_panel=_PANEL
    ),
]
Partial = Annotated[
    bool,
    typer.Option(
        "--partial",
        help="It starts mid-run: allow unknown releases, and judge no refusal.",
        rich_help_panel=_PANEL,
    ),
]
