"""What the user has said of how a file is to be read."""

from collections.abc import Sequence

from ovsf_checks.logs import spelling
from ovsf_checks.logs.spelling import folded, plain
from ovsf_checks.runtime.errors import UsageError, quoted

KINDS = ("request", "release", "move", "reset")
ROLES = ("op", "id", "level", "sf", "index", "ok", "size", "offset", "cidr", "free")

_USUAL = {
    "request": "request requested req alloc allocate malloc acquire setup",
    "release": "release released rel free freed dealloc deallocate teardown",
    "move": "move moved reassign relocate",
    "reset": "reset",
}
_MEANINGS = (*KINDS, "skip", "granted", "refused")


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


class Reading:
    def __init__(
        self,
        columns: Sequence[str] = (),
        words: Sequence[str] = (),
        by: str | None = None,
        partial: bool = False,
    ) -> None:
        self.by, self.partial = by, partial
        self.flags = [word for text in columns for word in ("--column", text)]
        self.flags += [word for text in words for word in ("--word", text)]
        self.flags += ([] if by is None else ["--by", by]) + ["--partial"] * partial

        self.columns: dict[str, str] = {}
        """The name for a role. An empty name says that no column has the role."""
        if by is not None and not plain(by):
            raise UsageError("--by needs the name of a column")
        named = _pairs("--column", columns, ROLES, "ROLE=NAME, with ROLE")
        for role, name in named + ([("by", by)] if by else []):
            for other, taken in self.columns.items():
                if other == role and plain(taken) != plain(name):
                    raise UsageError(f"--column gives {role} two columns: {taken} and {name}")
                if other != role and name and plain(taken) == plain(name):
                    raise UsageError(f"the column {name} cannot be both {other} and {role}")
            self.columns[role] = name

        own: dict[str, str] = {}
        for meaning, word in _pairs("--word", words, _MEANINGS, "KIND=WORD, with KIND"):
            if not word or own.setdefault(folded(word), meaning) != meaning:
                raise UsageError(f"--word {meaning}={word}: give a word, and each one meaning")
        self.kinds = {word: kind for kind, text in _USUAL.items() for word in text.split()}
        """What the words in the op column stand for."""
        self.answers = dict.fromkeys(spelling.TRUE | spelling.GRANTED, True)
        self.answers |= dict.fromkeys(spelling.FALSE | spelling.REFUSED, False)
        """Whether a word in the ok column is a yes."""
        self.no_code = set(spelling.NOTHING | spelling.REFUSED | {"false", "no", "-1"})
        """What stands in place of a code that was not given."""
        for word, meaning in own.items():
            if meaning in ("granted", "refused"):
                self.answers[word] = meaning == "granted"
                self.no_code.update([word] * (meaning == "refused"))
            else:
                self.kinds[word] = meaning
