"""How people write numbers, codes, answers and the names of columns."""

import re
from functools import lru_cache

_WHOLE = re.compile(r"([+-]?\d{1,40})(?:[.,]00?)?")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,32}")
_SCIENTIFIC = re.compile(r"(\d)(?:\.(\d{1,30}))?e\+?(\d\d?)")
_BYTES = re.compile(r"(\d{1,30}) ?(?:([kmgt])(?:ib)?|b|bytes?)")
_CODE = re.compile(r"c(?:[_ ]?ch)?[ ,;_]*[(\[]? *(?:sf)?(\d{1,30}) *[,;] *(\d{1,30}) *[)\]]?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '_\u00a0\u202f\u2019])\d{3}(?:\1\d{3})*(?!\d)")
_ONE_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}(?: ?[a-z]+)?")
_WORD = re.compile(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+(?![a-z])")


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


NOTHING = words("- -- \u2013 \u2014 none null nil (nil) (null) na n/a #n/a nan <na> \\n") | {""}
TRUE = words("true t yes y 1 1.0 \u2713 \u2714 wahr ja vrai oui")
FALSE = words("false f no n 0 0.0 \u2717 \u2718 falsch nein faux non")
GRANTED = words(
    "ok granted grant accepted accept admitted allocated assigned served success succeeded "
    "successful ack pass done released freed"
)
REFUSED = words(
    "refused refuse refusal rejected reject denied deny declined blocked block fail failed failure "
    "nok nack ko full exhausted busy congestion unavailable oom enomem enospc ebusy einval enoent"
) | {f"no{gap}{what}" for gap in (" ", "_", "") for what in ("code", "space", "room", "resource")}
UNANSWERED = words("timeout time-out crash crashed error exception aborted")
"""These say neither yes nor no."""
SEVERITIES = words(
    "trace verbose debug dbg info inf information notice warn wrn warning error err critical crit "
    "fatal severe fine alert emergency panic"
)


def folded(value: object) -> str:
    return str(value).strip().casefold()


def loosely(id: object) -> str:
    """Spell an id so that `7`, `"07"` and `7.0` are alike, and so are upper and lower case."""
    return re.sub(r"^0{0,40}(\d{1,40})(\.0)?$", r"\1", folded(id))


def label(name: str) -> str:
    """A column's name as it is shown."""
    return name.strip().lstrip("#/").strip().strip("\"'")


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A column's name as it is compared: `UE ID`, `ue_id` and `ueId` are one."""
    return re.sub(r"[\s_.?-]+", "", label(name).casefold())


def number(value: object) -> int | None:
    """Read a whole number. Anything that is not plainly one gives None."""
    if type(value) is int:
        return value
    text = folded(value)
    if text.isdecimal() and len(text) <= 40:
        return int(text)
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    if match := _WHOLE.fullmatch(text.replace("\u2212", "-")):
        return int(match[1])
    if match := _SCIENTIFIC.fullmatch(text):
        digits = match[2] or ""
        whole, rest = divmod(int(match[1] + digits) * 10 ** int(match[3]), 10 ** len(digits))
        return None if rest else int(whole)
    return None


def spreading_factor(value: object) -> int | None:
    return number(re.sub(r"^sf[ _:=]*-?", "", folded(value)))


def size(value: object) -> int | None:
    """Read a number of bytes, perhaps with a unit, or the length of a prefix."""
    if match := _BYTES.fullmatch(text := folded(value)):
        return int(match[1]) << 10 * " kmgt".index(match[2] or " ")
    return number(text.removeprefix("/"))


def code(value: object) -> tuple[int | None, int] | None:
    """The spreading factor, if it is spelled out as in C(16,3) or Cch,16,3; and the index."""
    if (index := number(value)) is not None:
        return None, index
    match = _CODE.fullmatch(text := folded(value))
    closed = text.count("(") + text.count("[") == text.count(")") + text.count("]")
    return (int(match[1]), int(match[2])) if match and closed else None


def is_network(value: object) -> bool:
    return bool(re.fullmatch(r"[0-9a-f]*[.:][0-9a-f.:]+/[\d.]+", folded(value)))


def is_filled(value: object) -> bool:
    """Whether a cell says anything."""
    return value is not None and value != "" and folded(value) not in NOTHING


def words_of(text: str) -> list[str]:
    """The words of a sentence, in lower case. `buddy_free` and `freeBlock` are two each."""
    return [word.casefold() for word in _WORD.findall(text)]


def ungrouped(text: str, decimal: str) -> str:
    """A number such as 1,048,576 or 1.024,0 with no marks between its thousands."""
    match = _GROUPED.match(text)
    if not match or (match[1] == decimal and match[0].count(decimal) == 1):
        return re.sub(r"(?<=\d)[.,]0+$", "", text)
    return match[0].replace(match[1], "") + text[match.end() :]


def has_two_values(text: str) -> bool:
    """Whether the number's one mark could end its thousands, or start its fraction."""
    return bool(_ONE_MARK.fullmatch(text))
