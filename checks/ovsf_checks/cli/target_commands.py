"""The commands that talk to other implementations."""

import sys
from typing import Annotated

import typer

from ovsf_checks.bounds.adversary import against_model, against_target
from ovsf_checks.cli import options as o
from ovsf_checks.cli import pool_options as p
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import UsageError, known
from ovsf_checks.validate.adapters import LANGUAGES, adapter_text
from ovsf_checks.validate.hosting.host import own_output
from ovsf_checks.validate.hosting.server import BadMessage, Server
from ovsf_checks.validate.hosting.targets import Command, PythonClass, Target
from ovsf_checks.validate.session import TIMEOUT
from ovsf_checks.validate.standard import chosen_pool
from ovsf_model import InvalidOperation, Undefined


def chosen_target(command: list[str] | None, python: str | None) -> Target | None:
    if command and python is not None:
        raise UsageError("give either -- COMMAND or --python, not both")
    return Command(command) if command else None if python is None else PythonClass(python)


def target_files(command: list[str] | None, python: str | None) -> list[str]:
    return [*(command or ()), (python or "").rpartition(":")[0]]


def adversary(
    command: o.Command = None,
    height: o.MaybeHeight = None,
    pool: p.Pool = None,
    sizes: p.Sizes = None,
    reserved: p.Reserved = None,
    python: o.Python = None,
    algorithm: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Built in, or FILE_OR_MODULE:NAME. Default: lazy."),
    ] = None,
    plugins: o.Plugins = None,
    timeout: o.ReplyTimeout = TIMEOUT,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Play the adversary of Theorem 3 against an algorithm, a command or a class."""
    target = chosen_target(command, python)
    if target and algorithm is not None:
        raise UsageError("give either --algorithm or a target, not both")
    subject = Subject.of(
        Settings("lazy" if algorithm is None else algorithm, plugins=tuple(plugins or ()))
    )
    terms = chosen_pool(height, pool, sizes, reserved or ())
    Outputs(json, junit, html, trace).deliver(
        lambda: against_target(target, terms, timeout) if target else against_model(subject, terms),
        target_files(command, python or algorithm),
    )


def serve(algorithm: o.Algorithm = "lazy", plugins: o.Plugins = None) -> None:
    """Be the reference model, or your own algorithm, speaking the line protocol."""
    replies = own_output()
    subject = Subject.of(Settings(algorithm, plugins=tuple(plugins or ())))
    server = Server(subject.allocator, levels_only=True)
    lines = (line.decode(errors="replace") for line in sys.stdin.buffer)
    if errors := server.run(lines, replies, (BadMessage, InvalidOperation, Undefined)):
        raise UsageError(f"{errors:,} of the messages could not be served; see their replies")


def adapter(
    language: Annotated[str, typer.Argument(metavar="|".join(LANGUAGES))],
    height: o.MaybeHeight = None,
    pool: p.Pool = None,
    sizes: p.Sizes = None,
    reserved: p.Reserved = None,
) -> None:
    """Print an adapter for your allocator, with three calls to fill in."""
    height = 5 if height is None and pool is None else height
    terms = chosen_pool(height, pool, sizes, reserved or ())
    print(adapter_text(known("language", language, LANGUAGES), terms), end="")
