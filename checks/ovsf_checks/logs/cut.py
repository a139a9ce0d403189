"""Whether a last row, which no line break ends, was cut off. Rows of its kind show how."""

from typing import TYPE_CHECKING

from ovsf_checks.logs.schema import UNREAD, Record
from ovsf_checks.logs.spelling import NOTHING, folded

if TYPE_CHECKING:
    from ovsf_checks.logs.records import Records


def is_cut(records: "Records", line: int, last: Record) -> bool:
    """Whether the last row looks cut off.

    JSON that is cut off does not parse, so this is for text.
    """
    schema, no_code, kind = records.schema, records.file.reading.no_code, records.kind_of(last)
    peers = [other for at, other in records.sample if at != line and records.kind_of(other) == kind]
    is_open = not str(list(last.values() or [""])[-1]).strip()
    if not records.table:
        is_short = bool(peers) and len(last) < min(map(len, peers))
        return records.is_text and kind is not None and (is_open or is_short)
    if len(last) < len(records.table.header):
        if kind is None or peers:
            return kind is None or len(last) < min(map(len, peers))
        return is_open or kind in ("request", "move")
    role, block = list(last)[-1], schema.block_role
    if role != block and block in last and kind == "request" and folded(last[block]) in no_code:
        return False
    ends = [folded(peer.get(role, "")) for peer in peers]
    if not (is_open and not role.startswith(UNREAD) and ends and all(ends)):
        return False
    if role == block:  # is a refusal spelled otherwise here?
        return kind != "request" or not no_code.isdisjoint(ends)
    return role != "end" and (kind != "release" or not NOTHING.issuperset(ends))


def may_be_cut(records: "Records", line: int) -> bool:
    """Whether a table's row lacks a cell that is read, though so do others."""
    is_last = records.table is not None and records.file.unended == line
    return is_last and any(role not in records.last_record for role in records.schema.used)
