"""The options that say what somebody's allocator hands out."""

from dataclasses import dataclass
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import OptionGroup
from ovsf_checks.validate.standard import chosen_pool
from ovsf_specs import Pool


@dataclass(frozen=True)
class PoolOptions(OptionGroup):
    height: o.MaybeHeight = None
    pool: Annotated[
        str | None,
        typer.Option(
            "--pool",
            metavar="POOL",
            help="In place of --height: sf:256, bytes:4096, or an IPv4 or IPv6 network.",
        ),
    ] = None
    sizes: Annotated[
        str | None,
        typer.Option(
            metavar="A..B", help="The levels, spreading factors, bytes or prefixes served."
        ),
    ] = None
    reserved: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BLOCK",
            help="Never handed out: LEVEL:INDEX, C(256,0), OFFSET+SIZE or a network. "
            "May be repeated.",
        ),
    ] = None

    def chosen(self) -> Pool:
        return chosen_pool(self.height, self.pool, self.sizes, self.reserved or ())
