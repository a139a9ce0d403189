"""The commands that talk to other implementations."""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from ovsf_checks.bounds.adversary import against_model, against_target
from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import grouped
from ovsf_checks.cli.model_options import (
    AlgorithmOptions,
)
from ovsf_checks.cli.outputs import Outputs
from ovsf_checks.cli.pool_options import PoolOptions
from ovsf_checks.cli.target_options import RepertoireOptions, TargetOptions
from ovsf_checks.run.settings import Settings
from ovsf_checks.runtime.errors import UsageError, known
from ovsf_checks.runtime.processes import own_output
from ovsf_checks.validate.adapters import LANGUAGES, adapter_text
from ovsf_checks.validate.hosting.server import BadMessage, Server
from ovsf_model import InvalidOperation, Undefined


@grouped
def adversary(
    *,
    theirs: TargetOptions,
    pool: PoolOptions,
    algorithm: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Built in, or FILE_OR_MODULE:NAME. Default: lazy."),
    ] = None,
    plugins: o.Plugins = None,
    outputs: Outputs,
) -> None:
    """Play the adversary of Theorem 3 against an algorithm, a command or a class."""
    target = theirs.target()
    if target and algorithm is not None:
        raise UsageError("give either --algorithm or a target, not both")
    name = Settings.algorithm if algorithm is None else algorithm
    subject = AlgorithmOptions(name, plugins).subject(Settings())
    terms = pool.chosen()
    outputs.deliver(
        lambda: (
            against_target(target, terms, theirs.timeout)
            if target
            else against_model(subject, terms)
        ),
        [*theirs.files(), name.rpartition(":")[0]],
    )


@grouped
def serve(chosen: AlgorithmOptions) -> None:
    """Be the reference model, or your own algorithm, speaking the line protocol."""
    replies = own_output()
    subject = chosen.subject(Settings())
    server = Server(subject.allocator, is_model=True)
    lines = (line.decode(errors="replace") for line in sys.stdin.buffer)
    if errors := server.run(lines, replies, (BadMessage, InvalidOperation, Undefined)):
        raise UsageError(f"{errors:,} of the messages could not be served; see their replies")


@grouped
def adapter(
    *,
    language: Annotated[str, typer.Argument(metavar="|".join(LANGUAGES))],
    pool: PoolOptions,
    repertoire: RepertoireOptions,
) -> None:
    """Print an adapter for your allocator, with a few calls to fill in."""
    if pool.height is None and not pool.pool:
        pool = replace(pool, height=5)
    language = known("language", language, LANGUAGES)
    print(adapter_text(language, pool.chosen(), repertoire.chosen()), end="")
