"""Makes patterns for a log of sentences, from its own lines, for the user to start from.

The words of a sentence stay as they are. A value becomes a named group if the word before or after
it says what it is, as in "100 bytes" or "at 0x40". Other values are named value1 and so on.
"""

import re
import shlex
from collections.abc import Sequence

from ovsf_checks.logs.naming import Naming
from ovsf_checks.logs.reading import ReadingOptions
from ovsf_checks.logs.spelling import is_network, number, words
from ovsf_checks.logs.times import TIMESTAMP

MAX_SUGGESTED_PATTERNS = 4

_LONGEST_SENTENCE = 300
_TOKEN = re.compile(
    r"[0-9a-fA-F]*[.:][0-9a-fA-F.:]+/\d+|C\(\d+, ?\d+\)|\(nil\)"
    r"|-?\d+(?=B\b)|-\d+|\w+(?:-\w+)*|\s+|."
)
_BEFORE = {
    "id": words("for job task pid name node tenant to"),
    "block": words("at from to > @"),
    "size": words("of"),
}
_AFTER_SIZE = words("b byte bytes")
_NULL = words("null nil (nil) nullptr none")
_VALUES = {"id": r"[\w.:-]*\w", "cidr": r"[\w.:]+/\d+", "index": r"C\(\d+, ?\d+\)|-?\w+"}
_ANY_VALUE = r"\(nil\)|-?\w+"


def _role(tokens: list[str], at: int, naming: Naming, kind: str | None) -> str | None:
    """What the token seems to be the value of."""
    token, block = tokens[at].lower(), naming.block_role
    earlier = [t.lower() for t in tokens[:at] if t.strip() and t not in "=:#-"]
    before = earlier[-1] if earlier else ""
    after = next((t.lower() for t in tokens[at + 1 :] if t.strip()), "")
    is_number = number(token) is not None
    if is_network(token):
        return "cidr"
    if token.startswith("c("):
        return "index"
    if is_number and after in _AFTER_SIZE:
        return "size"
    for role in naming.could_be(before):
        if role == "id" and token[0].isalnum():
            return role
        if role in ("level", "sf", "size", "free", block) and (is_number or token in _NULL):
            return role if role != "free" or len(earlier) > 1 else block
    if before == "(" and is_number and block == "offset":
        return "size" if kind == "request" else block
    is_result = before == ")" or token.startswith("0x") or before in _BEFORE["block"]
    if is_result and (is_number or token in _NULL) and block != "cidr":
        return block
    if before in _BEFORE["id"] and token[0].isalnum() and not naming.could_be(token):
        return None if token in _BEFORE["id"] else "id"
    return "size" if is_number and before in _BEFORE["size"] else None


def _pattern(line: str, reading: ReadingOptions, naming: Naming) -> str:
    """A pattern that matches the line, from its first word of note to its last value."""
    time = TIMESTAMP.search(line)
    tokens = _TOKEN.findall((line[time.end() :] if time else line).strip()[:_LONGEST_SENTENCE])
    ops = [at for at, token in enumerate(tokens) if reading.operations_in(token)]
    word = reading.operations_in(tokens[ops[0]])[0] if ops else ""
    groups = {"op": ops[0]} if ops else {}
    for at, token in enumerate(tokens):
        if token.strip() and at not in ops[:1]:
            role = _role(tokens, at, naming, reading.kinds.get(word))
            groups |= {role: at} if role and role not in groups else {}
    roles = {at: role for role, at in groups.items()}
    first, last = min(roles, default=0), max(roles, default=len(tokens))
    if naming.block_role not in groups:
        last = len(tokens)
    parts: list[str] = []
    others: list[int] = []
    for at, token in list(enumerate(tokens))[first : last + 1]:
        if roles.get(at) == "op":
            parts.append(re.sub(f"(?i){re.escape(word)}", r"(?P<op>\g<0>)", token, count=1))
        elif at in roles:
            name = "order" if roles[at] == "size" and naming.is_own("order", "size") else roles[at]
            is_plain = name in ("size", "order", "sf", "level")
            value = r"\w+" if is_plain else _VALUES.get(name, _ANY_VALUE)
            parts.append(f"(?P<{name}>{value})")
        elif any(map(str.isdigit, token)):
            parts.append(rf"(?P<value{len(others) + 1}>[\w.:/-]+)")
            others.append(at)
        elif token.isspace():
            parts.append(" " if token == " " else r"\s+")
        else:
            parts.append(token if token.isalpha() else re.escape(token))
    return "".join(parts)


def suggested_patterns(lines: Sequence[str], reading: ReadingOptions, naming: Naming) -> list[str]:
    """A pattern for the first line that tells of an operation, and more for other such lines."""
    telling = [line[:1000] for line in lines if reading.operations_in(line[:1000])]
    valued = (line[:1000] for line in lines if any(map(is_network, line[:1000].split())))
    telling = telling or list(valued) or [lines[0][:1000]]
    patterns: list[str] = []
    for line in telling:
        if len(patterns) < MAX_SUGGESTED_PATTERNS and not any(re.search(p, line) for p in patterns):
            pattern = _pattern(line, reading, naming)
            is_chatter = (
                len(telling) > 1
                and len(re.findall(r"\(\?P<(?!value)", pattern)) < 2
                and "<cidr>" not in pattern
            )
            patterns += [] if is_chatter or pattern in patterns else [pattern]
    return patterns or [_pattern(telling[0], reading, naming)]


def as_options(patterns: Sequence[str]) -> str:
    return " ".join(f"--pattern {shlex.quote(pattern)}" for pattern in patterns)
