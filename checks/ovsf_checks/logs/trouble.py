"""What the reader can say of a file besides its rows: a doubt, or an error with possible fixes."""

from collections.abc import Iterable
from typing import NamedTuple

from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Pool

Flags = tuple[str, ...]
"""Options as they are typed, such as ("--order", "time")."""


class Doubt(NamedTuple):
    """Two ways to read a file, each with the options that choose it."""

    line: int
    cause: str
    """What the file has there, as in "1,000 may be a thousand or one"."""
    taken: Flags
    other: Flags
    is_of_notation: bool = False
    """If so, a way in which the file makes no sense is ruled out. Otherwise it is a disagreement:
    rows that make no sense in the order of their times may be the very fault that is looked for."""


class Fix(NamedTuple):
    """Options that may put an error or a violation right. They are tried before they are named."""

    condition: str
    """When they would be the right ones, as in "If the file starts mid-run"."""
    flags: Flags
    pool: Pool | None = None
    """The pool that the flags describe, if they are no options of the reader."""
    fallback: str = ""
    """What to say if they do not work, where they are still a start."""


class Misread(UsageError):
    """A line cannot be read as it stands."""

    def __init__(self, name: str, line: int, problem: str, fixes: Iterable[Fix] = ()) -> None:
        super().__init__(f"{name}, line {line}: {problem}")
        self.name, self.line, self.problem, self.fixes = name, line, problem, list(fixes)

    def __reduce__(self) -> tuple[type[UsageError], tuple[str]]:
        return UsageError, (str(self),)
