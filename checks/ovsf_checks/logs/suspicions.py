"""Signs that a column would not be read as it was meant. Each is an error that says what to do."""

import re

from ovsf_checks.logs import spelling
from ovsf_checks.logs.naming import NEGATIVE, OF_ERRORS, OF_STATUS
from ovsf_checks.logs.records import Records
from ovsf_checks.logs.schema import UNREAD, Record, rivalry, second, unread
from ovsf_checks.logs.spelling import folded, is_filled, plain, words
from ovsf_checks.logs.trouble import Fix
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Pool, PoolError, redescribed
from ovsf_specs.arenas import Arena

_MAY_ANSWER = OF_STATUS | OF_ERRORS | NEGATIVE
_ALL_IS_WELL = spelling.NOTHING | spelling.GRANTED | spelling.FALSE
_PLAINLY_NO = words("refused refuse rejected reject denied blocked failed fail")
_DESTINATION = re.compile(r"to|(to|new|dest|target)(index|idx|code|k|offset|addr|address|cidr)")
_A_CODE = re.compile(r"(dl|downlink)?(ovsf|walsh|spreading|ch(an[a-z]*)?)code|(dl|downlink)code")
_A_PLACE = words("slot node leaf position pos block channel")
_AN_END = re.compile(r"end|stop|until|freed|release|dealloc|delet|clos|duration|hold|lifetime")
_A_HOLDER = re.compile(
    r"tenant|owner|name|desc|site|vrf|vlan|role|customer|node|host|user|comment|note|team|project"
)
_LOWEST_ADDRESS = 0x10000
"""An `offset` below this that lies outside the pool is taken for a fault, not for an address."""


def check_no_op_is_missed(records: Records) -> None:
    """Refuse to take a file for a snapshot if some column has words for operations."""
    schema, reading = records.schema, records.file.reading
    if "op" in schema.used or "op" in reading.columns:
        return
    for name in schema.columns:
        kinds = {reading.kinds.get(folded(value)) for value in schema.sample(name)} - {None}
        if kinds - ({"request"} if schema.key(name) == "ok" else set()):
            advice = "--column op=NAME" + ("" if "id" in schema.used else " --column id=NAME")
            problem = f"no column is named op, but {name} has words for operations"
            fixes = [Fix(f"If {name} is the op", ("--column", f"op={name}"))]
            raise records.file.error(
                records.line,
                f"{problem}. Name the columns with {advice}; --column op= says that there is none",
                fixes,
            )


def check_is_no_history(records: Records, line: int) -> None:
    """Refuse a clash in a snapshot if something in the file may say that a block was given back."""
    schema, fixes = records.schema, []
    ends = [name for name in schema.ignored if _AN_END.match(plain(name))] + schema.times[1:]
    if ends and schema.times:
        start = next((name for name in schema.times if name != ends[0]), "NAME")
        flags = "--column", f"start={start}", "--column", f"end={ends[0]}"
        cause, fixes = f"{ends[0]} may say when that was released", [Fix("If it does", flags)]
    elif found := next(filter(None, (_as_ops(records, name) for name in schema.ignored)), None):
        name, first, other = found
        naming = (
            "--column",
            f"op={name}",
            "--word",
            f"request={first}",
            "--word",
            f"release={other}",
        )
        cause, fixes = f"{name} may be the op", [Fix("If it is", naming)]
    elif len(records.file.reading.patterns) > 1:
        cause = "a pattern may be that of a release. Give each a group named op"
    else:
        return
    problem = f"this block meets an earlier one, but {cause}"
    advice = "If all rows are live at once, add --column op="
    raise records.file.error(line, f"{problem}. {advice}", fixes)


def _as_ops(records: Records, column: str) -> tuple[str, str, str] | None:
    """The column and its two words, if each row with the second repeats a block of the first."""
    rows = [(folded(row.get(unread(column))), row) for _, row in records.sample]
    words = list(dict.fromkeys(word for word, _ in rows))
    if len(words) != 2 or len(rows) < 3 or _A_HOLDER.search(plain(column)):
        return None
    taken = set()
    for word, row in rows:
        block = folded(row.get(records.schema.block_role))
        if word == words[0]:
            taken.add(block)
        elif block not in taken:
            return None
    return column, words[0], words[1]


def check_columns(records: Records, pool: Pool | None) -> None:
    """Looks in the first rows of a log for blocks or ids that are something else."""
    schema, file = records.schema, records.file
    if second("index") not in schema.used:
        _check_for_row_numbers(records, "index")
        _check_for_other_codes(records)
    if records.table and file.reading.partial:  # or else the first release is an error
        _check_for_row_numbers(records, "id")
    offsets = schema.sample(schema.used.get("offset", "")) if records.is_text else []
    for text in map(folded, offsets):
        if re.fullmatch(r"[0-9a-f]{0,31}\d[0-9a-f]{0,31}", text) and spelling.number(text) is None:
            raise file.error(
                records.line, f"offsets such as {text} are hexadecimal: add 0x to each"
            )
    if isinstance(pool, Arena) and "offset" in schema.used:
        _check_for_addresses(records, pool)


def _is_first(records: Records, name: str) -> bool:
    """Whether a column was put first on purpose.

    Many writers of JSON sort the keys, and then their order says nothing.
    """
    names = records.schema.columns
    return names[0] == name and (records.table is not None or names != sorted(names))


def _check_for_row_numbers(records: Records, role: str) -> None:
    """Refuse a column that seems to hold row numbers, and not ids or codes.

    A data frame calls its row numbers `index` too, and a database calls them `id`.
    """
    schema = records.schema
    if not (name := schema.used.get(role)) or role in records.file.reading.columns:
        return
    numbers = [n for n in map(spelling.number, schema.sample(name)) if n is not None]
    if len(numbers) < max(2, len(records.sample)) or numbers != sorted(set(numbers)):
        return
    has_release = any(records.kind_of(record) == "release" for _, record in records.sample)
    is_first, counts = _is_first(records, name), numbers[-1] - numbers[0] < len(numbers)
    if role == "id":
        others = [other for other in schema.ignored if "id" in schema.naming.could_be(other)]
        is_doubtful = bool(others) and has_release
    else:
        others = [n for n in schema.ignored if any(map(spelling.code, schema.sample(n)))]
        is_doubtful = (counts or is_first) if has_release else counts and is_first and bool(others)
    if is_doubtful:
        how = rivalry(role, [name, *others]) if others else f"add --column {role}=NAME"
        raise records.file.error(records.line, f"the column {name} numbers the rows: {how}")


def _check_for_other_codes(records: Records) -> None:
    """Refuse `index` as the codes if another column is likelier to hold them.

    The `index` of a filtered or sorted data frame does not count up, but it still comes first.
    Numbers that never repeat seldom clash, so taking them for codes would pass a faulty log.
    """
    schema = records.schema
    if not (name := schema.used.get("index")) or "index" in records.file.reading.columns:
        return
    requests = [row for _, row in records.sample if records.kind_of(row) == "request"]
    grants = [(row, code[1]) for row in requests if (code := spelling.code(row.get("index")))]
    may_be_labels = _is_first(records, name) and len({k for _, k in grants}) == len(grants) > 1
    for other in schema.ignored:
        cells = ((row, k, spelling.code(row.get(unread(other)))) for row, k in grants)
        codes = [(row, k, code) for row, k, code in cells if code]
        is_named = _A_CODE.fullmatch(plain(other)) or (may_be_labels and plain(other) in _A_PLACE)
        is_spelled = len(codes) == len(grants) and all(
            code[0] and spelling.spreading_factor(row.get("sf")) in (None, code[0])
            for row, _, code in codes
        )
        if (is_named or is_spelled) and any(k >= 0 and k != code[1] for _, k, code in codes):
            raise records.file.error(records.line, rivalry("index", [name, other]))


def _check_for_addresses(records: Records, pool: Arena) -> None:
    """Refuse offsets that all lie outside the pool, and suggest where the pool starts."""
    schema, name = records.schema, records.schema.used["offset"]
    numbers = {n for n in map(spelling.number, schema.sample(name)) if n is not None and n > 0}
    numbers -= {number for number in numbers if (number + 1).bit_count() == 1}  # they may be -1
    if not numbers or any(0 <= number - pool.base < pool.length for number in numbers):
        return
    lowest = min(numbers)
    is_near = abs(lowest - pool.base) < max(_LOWEST_ADDRESS, 4 * pool.length)
    if is_near and schema.naming.is_own(name, "offset"):
        return
    span = 1 << (pool.length - 1).bit_length()
    bases = [0] if max(numbers) < pool.length else []
    bases += [lowest - lowest % span, lowest - lowest % 4096, lowest - pool.header]
    fixes = []
    for base in dict.fromkeys(base for base in bases if max(numbers) < base + pool.length):
        try:
            moved = redescribed(pool, pool=f"{pool.kind}:{pool.length}@{base}")
        except PoolError:
            continue
        fixes.append(Fix(f"If the pool starts at {base:#x}", ("--pool", moved.text), moved))
    raise records.file.error(
        records.line,
        f"{name} has values such as {lowest:#x}, all outside the pool. Offsets count from the "
        f"pool's start; for addresses, give that too, as in --pool {pool.kind}:LENGTH@ADDRESS",
        fixes,
    )


def check_answer(records: Records, line: int, record: Record, index: int | None) -> None:
    """Refuse a request with no ok column, if another column seems to contradict its code.

    A request that no ok column answers: another may say otherwise than the code does. Where there
    is no code to give, many programs write 0.
    """
    zero_may_be_none = records.schema.block_role != "cidr" and not records.schema.is_snapshot
    for key in records.schema.witnesses:
        word = folded(value := record.get(key))
        if word in _ALL_IS_WELL:
            continue
        name = key.removeprefix(UNREAD)
        may_answer = plain(name) in _MAY_ANSWER and value != records.sample[0][1].get(key)
        if index is None:
            is_doubtful = may_answer and word in spelling.UNANSWERED - {"error"}
        else:
            is_doubtful = word in _PLAINLY_NO or (may_answer and index == 0 and zero_may_be_none)
        if is_doubtful:
            raise records.file.error(
                line,
                f"{name} is {quoted(value)}, so this may be no "
                f"{'refusal' if index is None else 'grant'}. If that column has the answer, add "
                f"--column ok={name}, with --word refused=WORD and --word granted=WORD for "
                "its words; if not, add --column ok=",
            )


def check_move(records: Records, line: int, record: Record) -> None:
    """Refuse a move whose destination is in a column that is not read.

    A move that says where it goes to may have where it came from as its block.
    """
    role = records.schema.block_role
    for key, value in record.items():
        name = key.removeprefix(UNREAD) if key != "new" else records.schema.used[key]
        is_destination = key == "new" or (name != key and _DESTINATION.fullmatch(plain(name)))
        if is_destination and is_filled(value):
            problem = f"{name} may be where this moves to, but a move is read from its {role}"
            raise records.file.error(line, f"{problem}; put the new {role} there, and drop {name}")
