"""Whether a table's last row, which no line break ends, was cut off. Rows like it show how."""

from ovsf_checks.logs.columns import Row
from ovsf_checks.logs.records import Records
from ovsf_checks.logs.spelling import NOTHING, folded, label, plain

_CODES = ("index", "offset", "cidr")


def _kind(file: Records, row: Row) -> str | None:
    op = file.columns.used["op"]
    word = next((cell for name, cell in row.items() if label(name) == op), "")
    return file.reading.kinds.get(folded(word))


def is_cut(file: Records) -> bool:
    assert file.table and file.last_row
    line, row = file.last_row
    kind, header = _kind(file, row), file.table.header
    peers = [other for at, other in file.sample if at != line and _kind(file, other) == kind]
    is_open = not list(row.values())[-1].strip()
    if len(row) < len(header):
        if kind is None or peers:
            return kind is None or len(row) < min(map(len, peers))
        return is_open or kind in ("request", "move")
    role = next((r for r, name in file.columns.used.items() if name == label(header[-1])), None)
    code = next((n for n in header[:-1] if file.columns.role(plain(n)) in _CODES), None)
    if code and kind == "request" and folded(row[code]) in file.reading.no_code:
        return False
    ends = [folded(peer.get(header[-1], "")) for peer in peers]
    if not (is_open and role and ends and all(ends)):
        return False
    if role in _CODES:  # is a refusal spelled otherwise here?
        return kind != "request" or not file.reading.no_code.isdisjoint(ends)
    return kind != "release" or not NOTHING.issuperset(ends)


def may_be_cut(file: Records, line: int) -> bool:
    """Whether the row lacks a cell that is read, though so do others."""
    if not (file.table and file.last_row and file.last_row[0] == line):
        return False
    missing = file.table.header[len(file.last_row[1]) :]
    return not set(map(label, missing)).isdisjoint(file.columns.used.values())
