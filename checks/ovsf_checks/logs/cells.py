"""What the writer and the reader of tables share.

A spreadsheet must take ids as text, and they must read back unchanged.
"""

import re

from ovsf_specs import Claim, Id, Pool

_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,99}")


def code_role(pool: Pool | None) -> str:
    """The column that has the block."""
    return pool.block_key if pool else "index"


def claimed_block(claim: Claim, pool: Pool | None) -> object:
    """What a claim has under `claimed`. It is in the same terms as the column of the block."""
    return pool.entry(claim.node)[pool.block_key] if pool else claim.index


def _needs_guard(text: str) -> bool:
    return text != text.strip() or text.startswith(tuple("=+-@'")) or bool(_NUMBER.fullmatch(text))


def id_to_cell(id: Id) -> str:
    return f"'{id}" if isinstance(id, str) and _needs_guard(id) else str(id)


def cell_to_id(cell: str) -> int | str:
    if cell[:1].isalpha():
        return cell.rstrip()
    if cell.isascii() and cell.isdecimal() and cell[0] != "0" and len(cell) <= 100:
        return int(cell)
    if cell.startswith("'") and _needs_guard(cell[1:]):
        return cell[1:]
    cell = cell.strip()
    return int(cell) if _NUMBER.fullmatch(cell) else cell
