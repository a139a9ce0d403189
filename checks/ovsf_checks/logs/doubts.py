"""Signs that a log would not be read as it was meant. Each is an error that says what to do."""

import re

from ovsf_checks.logs import spelling
from ovsf_checks.logs.columns import NEGATIVE, OF_ERRORS, OF_STATUS, second
from ovsf_checks.logs.records import Records
from ovsf_checks.logs.spelling import folded, label, plain, words
from ovsf_checks.runtime.errors import quoted

_MAY_ANSWER = OF_STATUS | OF_ERRORS | NEGATIVE
_ALL_IS_WELL = spelling.NOTHING | spelling.GRANTED | spelling.FALSE
_PLAINLY_NO = words("refused refuse rejected reject denied blocked failed fail")
_DESTINATION = re.compile(r"to|(to|new|dest|target)(index|idx|code|k|offset|addr|address|cidr)")
_A_CODE = re.compile(r"(dl|downlink)?(ovsf|walsh|spreading|ch(an[a-z]*)?)code|(dl|downlink)code")
_A_PLACE = words("slot node leaf position pos block channel")


def check_columns(file: Records) -> None:
    """By the first rows."""
    used = file.columns.used
    if second("index") not in used and "op" in used:
        _check_for_row_numbers(file, "index")
        _check_for_other_codes(file)
    if not file.table:
        return
    if file.reading.partial:  # or else the first release is an error
        _check_for_row_numbers(file, "id")
    for text in map(folded, file.columns.sample(used.get("offset", ""))):
        if re.fullmatch(r"[0-9a-f]{0,31}\d[0-9a-f]{0,31}", text) and spelling.number(text) is None:
            raise file.error(file.line, f"offsets such as {text} are hexadecimal: add 0x to each")


def _is_first(file: Records, name: str) -> bool:
    """Many writers of JSON sort the keys, and then their order says nothing."""
    names = file.columns.names
    return names[0] == name and (file.table is not None or names != sorted(names))


def _check_for_row_numbers(file: Records, role: str) -> None:
    """A data frame calls its row numbers `index` too, and a database calls them `id`."""
    columns = file.columns
    if not (name := columns.used.get(role)) or role in file.reading.columns:
        return
    numbers = [n for n in map(spelling.number, columns.sample(name)) if n is not None]
    if len(numbers) < max(2, len(file.sample)) or numbers != sorted(set(numbers)):
        return
    ops = map(folded, columns.sample(columns.used["op"]))
    has_release = "release" in map(file.reading.kinds.get, ops)
    is_first, counts = _is_first(file, name), numbers[-1] - numbers[0] < len(numbers)
    if role == "id":
        others = [other for other in columns.ignored if "id" in columns.could_be(other)]
        is_doubtful = bool(others) and has_release
    else:
        others = [n for n in columns.ignored if any(map(spelling.code, columns.sample(n)))]
        is_doubtful = (counts or is_first) if has_release else counts and is_first and bool(others)
    if is_doubtful:
        how = columns.rivalry(role, [name, *others]) if others else f"add --column {role}=NAME"
        raise file.error(file.line, f"the column {name} numbers the rows: {how}")


def _check_for_other_codes(file: Records) -> None:
    """The `index` of a filtered or sorted data frame does not count up, but it still comes first.

    Numbers that never repeat seldom clash, so taking them for codes would pass a faulty log.
    """
    columns = file.columns
    if not (name := columns.used.get("index")) or "index" in file.reading.columns:
        return
    op, sf, kinds = columns.used["op"], columns.used.get("sf", ""), file.reading.kinds
    rows = [{label(key): value for key, value in row.items()} for _, row in file.sample]
    requests = [row for row in rows if kinds.get(folded(row.get(op))) == "request"]
    grants = [(row, code[1]) for row in requests if (code := spelling.code(row.get(name)))]
    may_be_labels = _is_first(file, name) and len({k for _, k in grants}) == len(grants) > 1
    for other in columns.ignored:
        codes = [(row, k, code) for row, k in grants if (code := spelling.code(row.get(other)))]
        is_named = _A_CODE.fullmatch(plain(other)) or (may_be_labels and plain(other) in _A_PLACE)
        is_spelled = len(codes) == len(grants) and all(
            code[0] and spelling.spreading_factor(row.get(sf)) in (None, code[0])
            for row, _, code in codes
        )
        if (is_named or is_spelled) and any(k >= 0 and k != code[1] for _, k, code in codes):
            raise file.error(file.line, columns.rivalry("index", [name, other]))


def check_answer(file: Records, line: int, index: int | None) -> None:
    """A request that no ok column answers: another may say otherwise than the code does.

    Where there is no code to give, many programs write 0.
    """
    if "ok" in file.reading.columns:
        return
    for key, value in file.row.items():
        word, name = folded(value), plain(key)
        if word in _ALL_IS_WELL or file.columns.role(name) not in (None, "op"):
            continue
        may_answer = name in _MAY_ANSWER and value != file.sample[0][1].get(key)
        if index is None:
            is_doubtful = may_answer and word in spelling.UNANSWERED - {"error"}
        else:
            is_doubtful = word in _PLAINLY_NO or (may_answer and index == 0)
        if is_doubtful:
            raise file.error(
                line,
                f"{label(key)} is {quoted(value)}, so this may be no "
                f"{'refusal' if index is None else 'grant'}. If that column has the answer, add "
                f"--column ok={label(key)}, with --word refused=WORD and --word granted=WORD for "
                "its words; if not, add --column ok=",
            )


def check_move(file: Records, line: int, role: str) -> None:
    for key, value in file.row.items():
        name = plain(key)
        is_filled = folded(value) not in spelling.NOTHING
        if is_filled and _DESTINATION.fullmatch(name) and not file.columns.role(name):
            problem = f"{label(key)} may be where this moves to, but a move is read from its {role}"
            raise file.error(line, f"{problem}; put the new {role} there, and drop {label(key)}")
