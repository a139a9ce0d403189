"""The options that say whose allocator is run, and which operations it is sent."""

from dataclasses import dataclass
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import OptionGroup
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.hosting.targets import Command, PythonClass, Target
from ovsf_checks.validate.patience import REPLY_SECONDS
from ovsf_checks.validate.repertoire import Repertoire


@dataclass(frozen=True)
class TargetOptions(OptionGroup):
    command: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- COMMAND...]", help="A program that speaks the line protocol."),
    ] = None
    python: Annotated[
        str | None, typer.Option(metavar="FILE_OR_MODULE:CLASS", help="A class in the Python form.")
    ] = None
    timeout: Annotated[float, o.seconds("How long to wait for each reply.")] = REPLY_SECONDS

    def target(self) -> Target | None:
        """The allocator that was named, if one was."""
        if self.command and self.python is not None:
            raise UsageError("give either -- COMMAND or --python, not both")
        if self.command:
            return Command(self.command)
        return None if self.python is None else PythonClass(self.python)

    def files(self) -> list[str]:
        """The words that may name one of the target's files, which no output may replace."""
        return [*(self.command or ()), (self.python or "").rpartition(":")[0]]


@dataclass(frozen=True)
class RepertoireOptions(OptionGroup):
    claims: Annotated[bool, typer.Option("--claims", help="Also ask for given blocks.")] = False
    restarts: Annotated[
        bool, typer.Option("--restarts", help="Also restart it, and tell it what is held.")
    ] = False
    threads: Annotated[
        int,
        typer.Option(metavar="N", show_default=False, help="Also make up to N calls at once."),
    ] = 1

    def chosen(self) -> Repertoire:
        return Repertoire(self.claims, self.restarts, self.threads)
