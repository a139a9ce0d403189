"""What the user has said of how a file is to be read, and the words for operations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from ovsf_checks.logs import spelling
from ovsf_checks.logs.spelling import folded, plain
from ovsf_checks.runtime.errors import UsageError, quoted

USUAL_WORDS = {
    "request": "request requested req alloc allocate allocated allocating alloced malloc calloc "
    "kmalloc acquire acquired setup",
    "release": "release released releasing rel free freed freeing kfree dealloc deallocate "
    "deallocated teardown expire expired",
    "move": "move moved reassign reassigned relocate relocated",
    "reset": "reset",
    "renew": "renew renewed renewal",
    "realloc": "realloc realloced resize resized",
    "claim": "claim claimed",
    "restart": "restart restarted",
}
"""For each kind of operation, what programs call it."""
KINDS = tuple(USUAL_WORDS)

ROLES = (
    *("op", "id", "level", "sf", "size", "order", "index", "offset", "cidr", "ok", "free"),
    *("time", "start", "end", "old", "claimed", "batch"),
)
"""Those that `--column` takes."""

CHOICES = {
    "order": ("time", "file", "reverse"),
    "decimal": (".", ","),
    "dates": ("day-first", "month-first", "one", "several"),
    "refused_at": ("answer", "request"),
}
"""The options that only decide between readings, and their values."""

_REPLIES = {
    True: "granted grant accepted admitted assigned",
    False: "refused refuse rejected reject denied declined blocked failed fail nak nack",
    None: "response reply answer result",
}
_MEANINGS = (*KINDS, "skip", "granted", "refused")
_REPEATED = {
    "--column": "named_columns",
    "--word": "words",
    "--pattern": "patterns",
    "--comment": "prefixes",
}


def _pairs(
    flag: str, given: Sequence[str], keys: Sequence[str], form: str
) -> list[tuple[str, str]]:
    pairs = []
    for text in given:
        key, equals, value = text.partition("=")
        if not equals or folded(key) not in keys:
            raise UsageError(f"{flag} {quoted(text)}: expected {form} one of {', '.join(keys)}")
        pairs.append((folded(key), value.strip()))
    return pairs


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")


@dataclass
class ReadingOptions:
    """The fields are the options as they were typed. The attributes say what they mean."""

    named_columns: Sequence[str] = ()
    words: Sequence[str] = ()
    by: str | None = None
    partial: bool = False
    patterns: Sequence[str] = ()
    prefixes: Sequence[str] = ()
    order: str | None = None
    decimal: str | None = None
    dates: str | None = None
    refused_at: str | None = None

    def __post_init__(self) -> None:
        for field, choices in CHOICES.items():
            if (value := getattr(self, field)) not in (None, *choices):
                listed = " or ".join(map(repr, choices))
                raise UsageError(f"{_flag(field)} {quoted(value)}: expected {listed}")
        self.columns = self._columns()
        """The name for a role. An empty name says that no column has the role."""
        self.comments = tuple(filter(None, map(str.strip, self.prefixes)))
        self.has_named_comments = bool(self.prefixes)
        self.kinds = {word: kind for kind, text in USUAL_WORDS.items() for word in text.split()}
        """What the words in the op column stand for: one of `KINDS`, or skip."""
        self.replies = {word: says for says, text in _REPLIES.items() for word in text.split()}
        """The words in the op column for an answer on a row of its own, and what they say."""
        self.answers = dict.fromkeys(spelling.TRUE | spelling.GRANTED, True)
        """Whether a word in the ok column is a yes."""
        self.answers |= dict.fromkeys(spelling.FALSE | spelling.REFUSED, False)
        self.no_code = set(spelling.NOTHING | spelling.REFUSED | {"false", "no", "-1"})
        """What stands in place of a code that was not given."""
        self._learn_words()

    def _columns(self) -> dict[str, str]:
        if self.by is not None and not plain(self.by):
            raise UsageError("--by needs the name of a column")
        named = _pairs("--column", self.named_columns, ROLES, "ROLE=NAME, with ROLE")
        columns: dict[str, str] = {}
        for role, name in named + ([("by", self.by)] if self.by else []):
            role = "size" if role == "order" else role
            for other, taken in columns.items():
                if other == role and plain(taken) != plain(name):
                    raise UsageError(f"--column gives {role} two columns: {taken} and {name}")
                if other != role and name and plain(taken) == plain(name):
                    raise UsageError(f"the column {name} cannot be both {other} and {role}")
            columns[role] = name
        return columns

    def _learn_words(self) -> None:
        own: dict[str, str] = {}
        for meaning, word in _pairs("--word", self.words, _MEANINGS, "KIND=WORD, with KIND"):
            if not word or own.setdefault(folded(word), meaning) != meaning:
                raise UsageError(f"--word {meaning}={word}: give a word, and each one meaning")
        for word, meaning in own.items():
            if meaning in ("granted", "refused"):
                self.answers[word] = self.replies[word] = meaning == "granted"
            else:
                self.kinds[word] = meaning
            if meaning == "refused":
                self.no_code.add(word)

    @cached_property
    def flags(self) -> list[str]:
        """The options that give this reading."""
        pairs = [(flag, text) for flag, field in _REPEATED.items() for text in getattr(self, field)]
        pairs += [(_flag(field), getattr(self, field)) for field in ("by", *CHOICES)]
        words = [word for pair in pairs if pair[1] is not None for word in pair]
        return [*words, "--partial"] if self.partial else words

    def also(self, flags: Sequence[str]) -> Self:
        """This reading with more options."""
        changes: dict[str, Any] = {}
        words = iter(flags)
        for flag in words:
            if field := _REPEATED.get(flag):
                changes[field] = (*changes.get(field, getattr(self, field)), next(words))
            else:
                changes[flag[2:].replace("-", "_")] = flag == "--partial" or next(words)
        return replace(self, **changes)

    def operations_in(self, text: str) -> list[str]:
        """The words of a sentence that name an operation, or a row to skip."""
        return [word for word in spelling.words_of(text) if word in self.kinds]
