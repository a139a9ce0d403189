"""The commands that talk to other implementations."""

import sys
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.competitive.adversary import against_model, against_target
from ovsf_checks.errors import UsageError
from ovsf_checks.results import Report
from ovsf_checks.task import Task
from ovsf_checks.traces.read import TraceFile
from ovsf_checks.validate import engine
from ovsf_checks.validate.log import validate_log
from ovsf_checks.validate.protocol import BadMessage, Server
from ovsf_checks.validate.session import TIMEOUT, Standard
from ovsf_checks.validate.targets import Command, PythonClass, Target
from ovsf_model import Allocator, InvalidOperation, Undefined
from ovsf_specs import PROFILES


def _target(command: list[str] | None, python: str | None) -> Target | None:
    if command and python is not None:
        raise UsageError("give either -- COMMAND or --python, not both")
    return Command(command) if command else None if python is None else PythonClass(python)


def _files(command: list[str] | None, python: str | None) -> list[str]:
    return [*(command or ()), (python or "").rpartition(":")[0]]


def validate(
    height: o.Height,
    profile: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(PROFILES)}.")],
    command: o.Command = None,
    python: o.Python = None,
    log: Annotated[str | None, typer.Option(metavar="FILE", help="A recorded log.")] = None,
    max_cost: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Also bound each operation's cost.")
    ] = None,
    timeout: o.ReplyTimeout = TIMEOUT,
    budget: Annotated[float, o.seconds("How long to search.")] = engine.BUDGET,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For the random runs.")] = None,
    no_release: Annotated[bool, typer.Option("--no-release", help="Send only requests.")] = False,
    replay: Annotated[
        str | None, typer.Option(metavar="TRACE", help="Send this trace instead of searching.")
    ] = None,
    encoding: o.Encoding = None,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Judge another allocator: a command, a Python class or a log."""
    standard, target = Standard(height, profile, max_cost), _target(command, python)
    engine.check_standard(standard)
    if (target is None) == (log is None):
        raise UsageError("give one of: -- COMMAND, --python FILE_OR_MODULE:CLASS, --log FILE")
    if log is not None and replay is not None:
        raise UsageError("--replay needs a command or a class, not a log")

    def work() -> Report:
        if target is None:
            return validate_log(TraceFile(log or "", height, encoding), standard)
        if replay is not None:
            file = TraceFile(replay, height, encoding)
            return engine.validate_trace(target, standard, file, timeout)
        return engine.validate(target, standard, budget, timeout, seed, not no_release)

    outputs = Outputs(json, junit, html, trace, listing=replay is not None)
    outputs.deliver(work, [log, replay, *_files(command, python)])


def adversary(
    height: o.Height,
    command: o.Command = None,
    python: o.Python = None,
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help="A built-in algorithm. Default: lazy.")
    ] = None,
    timeout: o.ReplyTimeout = TIMEOUT,
    json: o.Json = False,
    junit: o.Junit = None,
    html: o.Html = None,
    trace: o.TraceOut = None,
) -> None:
    """Play the adversary of Theorem 3 against an algorithm, a command or a class."""
    target = _target(command, python)
    if target and algorithm is not None:
        raise UsageError("give either --algorithm or a target, not both")
    task = Task("lazy" if algorithm is None else algorithm)
    Outputs(json, junit, html, trace).deliver(
        lambda: against_target(target, height, timeout) if target else against_model(task, height),
        _files(command, python),
    )


def serve(algorithm: o.Algorithm = "lazy") -> None:
    """Be the reference model, speaking the line protocol."""
    chosen = Task(algorithm).algorithm
    server = Server(lambda height: Allocator(height, chosen))
    lines = (line.decode(errors="replace") for line in sys.stdin.buffer)
    if errors := server.run(lines, sys.stdout, (BadMessage, InvalidOperation, Undefined)):
        raise UsageError(f"{errors:,} of the messages could not be served; see their replies")
