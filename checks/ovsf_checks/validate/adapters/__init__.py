"""`ovsf adapter`: a program that speaks the line protocol, with a few calls left to fill in.

Each language has a template beside this file. In it, `@name@` stands for a word of the pool's, and
`@Name@` for the same with a capital. A line may start with conditions in brackets, which must all
be met for it to be printed. A condition lists kinds of pool or options, of which one must apply, or
with a leading `!` none:

    [claims][!network]static int on_claim(long long id, long long @amount@, long long @where@) {
"""

import re
import shlex
from importlib.resources import files

from ovsf_checks.validate.repertoire import PLAIN, Repertoire
from ovsf_specs import Pool

LANGUAGES = "c", "cpp", "go", "python", "javascript", "rust"

_WORDS = {
    "tree": ("The tree has 2^height leaves.", "a node of 2^level leaves", "level, index"),
    "sf": ("The longest codes have this spreading factor.", "a code of this sf", "sf, index"),
    "bytes": ("The arena has this many bytes.", "a block of this many bytes", "offset, size"),
    "pages": ("The zone has this many pages.", "a block of 2^order pages", "page, order"),
    "network": ("The pool is this network.", "a subnet of this prefix length", "cidr"),
}
"""For each kind of pool: what a reset means, what a request means, and the keys of a block."""

_CONDITION = re.compile(r"\[(!?)([a-z ]+)\]")


def adapter_text(language: str, pool: Pool, repertoire: Repertoire = PLAIN) -> str:
    whole, wanted, block = _WORDS[pool.kind]
    first, _, second = block.partition(", ")
    command = ["ovsf", "validate", *pool.flags(), "--profile", "static", *repertoire.flags()]
    words = {
        "command": shlex.join(command),
        "whole": whole,
        "wanted": wanted,
        "block": block,
        "first": first,
        "second": second,
        "pool": pool.reset_key,
        "amount": pool.size_key,
        "where": pool.block_key,
        "unit": pool.unit,
        "shared": "&" if repertoire.threads > 1 else "&mut ",
    }
    words |= {name.capitalize(): word.capitalize() for name, word in words.items()}
    options = {
        "claims": repertoire.claims,
        "restarts": repertoire.restarts,
        "threads": repertoire.threads > 1,
    }
    facts = {pool.kind, *(name for name, given in options.items() if given)}
    template = (files(__name__) / f"{language}.txt").read_text()
    text = "".join(_if_met(line, facts) for line in template.splitlines(keepends=True))
    return re.sub(r"@(\w+)@", lambda match: words[match[1]], text)


def _if_met(line: str, facts: set[str]) -> str:
    """The line without its conditions, or nothing if one of them is not met."""
    while condition := _CONDITION.match(line):
        negated, applies = bool(condition[1]), not facts.isdisjoint(condition[2].split())
        if applies == negated:
            return ""
        line = line[condition.end() :]
    return line
