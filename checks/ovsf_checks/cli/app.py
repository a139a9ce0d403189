"""Finds the command that is named, runs it, and turns whatever stops it into an exit status."""

import os
import sys
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from ovsf_checks.cli import INTERRUPTED
from ovsf_checks.cli.help_text import HelpfulCommand, HelpfulGroup
from ovsf_checks.cli.streams import tell
from ovsf_checks.report.words import printable
from ovsf_checks.run.results import Verdict
from ovsf_checks.runtime.errors import UsageError

COMMANDS = {
    "verify": "model_commands",
    "explore": "explore_command",
    "prove": "proof_commands",
    "check": "proof_commands",
    "replay": "replay_command",
    "validate": "validate_command",
    "adapter": "target_commands",
    "serve": "target_commands",
    "ratio": "model_commands",
    "adversary": "target_commands",
    "game": "game_commands",
    "lower-bound": "game_commands",
}
"""Each command, with the module that defines it."""

_WRONG_CALL_STATUS = 2
_TYPERS_INTERRUPT_STATUS = 130
_ParserError: Any = typer.BadParameter.__base__
"""Typer takes this class from click or from its own copy of click, and does not export it."""


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("ovsf-verify"))
        raise typer.Exit


def ovsf(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Prove and test allocators of OVSF codes, buddy blocks and network prefixes.

    Exit status: 0 holds, 1 violated, 2 wrong call or input, 3 inconclusive.
    """


def load(arguments: list[str]) -> typer.Typer:
    """The application. If a command is named, it has only that, which halves the start-up."""
    app = typer.Typer(
        cls=HelpfulGroup,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(ovsf)
    for name in [word for word in arguments[:1] if word in COMMANDS] or COMMANDS:
        module = import_module(f"ovsf_checks.cli.{COMMANDS[name]}")
        app.command(name, cls=HelpfulCommand)(getattr(module, name.replace("-", "_")))
    return app


def _stop(message: str, status: int) -> NoReturn:
    tell(message)
    sys.exit(status)


def run(app: typer.Typer, arguments: list[str]) -> NoReturn:
    inconclusive = Verdict.INCONCLUSIVE.exit_status
    try:
        status = app(arguments or ["--help"], prog_name="ovsf", standalone_mode=False)
        sys.stdout.flush()
    except KeyboardInterrupt:
        _stop(INTERRUPTED, inconclusive)
    except _ParserError as error:
        command = error.ctx.command_path if error.ctx else "ovsf"
        problem = printable(error.format_message())
        _stop(f"ovsf: {problem}\nSee: {command} --help", _WRONG_CALL_STATUS)
    except UsageError as error:
        _stop(f"ovsf: {printable(error)}", _WRONG_CALL_STATUS)
    except Exception as error:  # Python's own status for this is 1, which means violated
        if os.environ.get("OVSF_DEBUG"):
            raise
        problem = printable(f"{type(error).__name__}: {error}")
        _stop(f"ovsf: inconclusive: {problem} (OVSF_DEBUG=1 shows where)", inconclusive)
    if status == _TYPERS_INTERRUPT_STATUS:
        _stop(INTERRUPTED, inconclusive)
    sys.exit(status if arguments else _WRONG_CALL_STATUS)
