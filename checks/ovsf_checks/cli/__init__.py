"""The `ovsf` command."""

import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from ovsf_checks.report.words import printable
from ovsf_checks.run.results import Verdict
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError

COMMANDS = {
    "verify": "model_commands",
    "explore": "explore_command",
    "prove": "model_commands",
    "replay": "replay_command",
    "validate": "validate_command",
    "adapter": "target_commands",
    "serve": "target_commands",
    "ratio": "model_commands",
    "adversary": "target_commands",
    "game": "game_commands",
    "lower-bound": "game_commands",
}
"""Each with its module."""

_TYPERS_INTERRUPT = 130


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
    """Machine-checked online OVSF code assignment.

    Exit status: 0 holds, 1 violated, 2 wrong call or input, 3 inconclusive.
    """


def _app(first_word: str) -> typer.Typer:
    """With only the command that is named, if one is: the others would double the start-up."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich" if os.isatty(1) else None,
    )
    app.callback()(ovsf)
    for name in [first_word] if first_word in COMMANDS else COMMANDS:
        module = import_module(f"{__name__}.{COMMANDS[name]}")
        app.command(name)(getattr(module, name.replace("-", "_")))
    return app


def main() -> None:
    gc.set_threshold(20_000)  # at the usual 700, collecting is a tenth of the start-up
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:  # the caller closed it
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, progress.interrupt)
    try:
        _app("".join(sys.argv[1:2]))(prog_name="ovsf")
    except (KeyboardInterrupt, SystemExit) as end:
        if isinstance(end, SystemExit) and end.code != _TYPERS_INTERRUPT:
            raise
        print("ovsf: inconclusive: interrupted", file=sys.stderr)
        sys.exit(Verdict.INCONCLUSIVE.exit_status)
    except UsageError as error:
        print(f"ovsf: {printable(error)}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:  # Python's own status for this is 1, which means violated
        if os.environ.get("OVSF_DEBUG"):
            raise
        problem = printable(f"{type(error).__name__}: {error}")
        print(f"ovsf: inconclusive: {problem} (OVSF_DEBUG=1 shows where)", file=sys.stderr)
        sys.exit(Verdict.INCONCLUSIVE.exit_status)
