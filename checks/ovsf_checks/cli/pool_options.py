"""The options that say what somebody's allocator hands out."""

from dataclasses import dataclass
from typing import Annotated

import typer

from ovsf_checks.cli import options as o
from ovsf_checks.cli.groups import OptionGroup
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.standard import SEVERAL_POOLS, chosen_pool
from ovsf_specs import Pool, PoolError
from ovsf_specs.arenas import number_of


def _offset(given: str | int) -> int:
    """Reads a number as a pool's length is written, perhaps with a minus sign."""
    text = str(given).strip()
    try:
        number = number_of("bytes", text.removeprefix("-"))
    except PoolError as error:
        raise typer.BadParameter(str(error)) from None
    return -number if text.startswith("-") else number


@dataclass(frozen=True)
class PoolOptions(OptionGroup):
    height: o.MaybeHeight = None
    pool: Annotated[
        list[str] | None,
        typer.Option(
            "--pool",
            metavar="POOL",
            help="In place of --height: sf:256, a network, pages:1024, bytes:4096, "
            "bytes:4096@0x20004000 with a base address, or bytes:512..2048 for many lengths.",
        ),
    ] = None
    sizes: Annotated[
        str | None,
        typer.Option(
            metavar="A..B", help="The levels, spreading factors, bytes, orders or prefixes served."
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
    header: Annotated[
        int,
        typer.Option(
            parser=_offset,
            metavar="N",
            show_default=False,
            help="A block starts N bytes before the offset that is handed out.",
        ),
    ] = 0
    origin: Annotated[
        int,
        typer.Option(
            parser=_offset,
            metavar="N",
            show_default=False,
            help="Blocks are aligned from byte or page N of the pool. It may be negative.",
        ),
    ] = 0

    def chosen(self) -> Pool:
        if self.pool and len(self.pool) > 1:
            raise UsageError(SEVERAL_POOLS)
        pool, reserved = self.pool[0] if self.pool else None, self.reserved or ()
        return chosen_pool(self.height, pool, self.sizes, reserved, self.header, self.origin)
