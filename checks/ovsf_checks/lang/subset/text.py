"""A checked text, as source that stands alone: what the prover runs and the kernel compiles."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from ovsf_checks.lang.subset.functions import TextWriter
from ovsf_checks.lang.subset.kinds import (
    ALGORITHM,
    SLOT_ALGORITHM,
    SLOT_POTENTIAL,
    SLOT_STATEMENT,
    STATEMENT,
    Plain,
    named,
)
from ovsf_checks.lang.subset.source import OutsideSubset
from ovsf_model import Algorithm, Case, Undefined

MAX_LAPS = 1000
"""A loop that has not ended after so many laps makes its operation undefined."""


def _lap(laps: int) -> int:
    if laps >= MAX_LAPS:
        raise Undefined(f"a loop has not ended after {MAX_LAPS} laps")
    return laps + 1


@dataclass(frozen=True)
class Text:
    """Checked functions, as Python source that needs no import."""

    source: str
    """Its only globals are its own functions, `Case`, `min`, `max`, `range` and `lap`."""

    @property
    def digest(self) -> str:
        """A hash that changes with helpers and constants, but not with comments or file names."""
        return hashlib.sha256(self.source.encode()).hexdigest()

    def load(self, **replacements: object) -> dict[str, Any]:
        """Run the source, and return its functions by name. An engine may replace its globals."""
        names: dict[str, Any] = {"__name__": "ovsf_text", "Case": Case, "lap": _lap} | replacements
        exec(compile(self.source, "<checked text>", "exec"), names)
        return names


def _entry(
    writer: TextWriter,
    name: str,
    function: object,
    given: Sequence[Plain],
    results: Sequence[Plain],
) -> None:
    """Check a function that an engine calls, and give it that name in the text."""
    if not isinstance(function, FunctionType):
        inner = getattr(function, "func", function)
        code = getattr(inner, "__code__", getattr(type(inner).__call__, "__code__", None))
        file, line = (code.co_filename, code.co_firstlineno) if code else ("built in", 1)
        what = f"{name} is a {type(function).__name__}, which can keep state, not a plain function"
        raise OutsideSubset(file, line, what)
    kind, inside = writer.add(function, tuple((None, kind) for kind in given))
    if kind not in results:
        place = function.__code__.co_filename, function.__code__.co_firstlineno
        raise OutsideSubset(*place, f"{name} returns {named(kind)}, not {results[0]}")
    writer.lines.append(f"{name} = {inside}")


def algorithm_text(algorithm: Algorithm) -> Text:
    """The text that defines an algorithm's `request` and `release`. Raises `OutsideSubset`."""
    writer = TextWriter(SLOT_ALGORITHM if algorithm.on_slots else ALGORITHM)
    given = Plain.SHAPE, Plain.REQUEST
    _entry(writer, "request", algorithm.request, given, (Plain.TRUTH, Plain.NOTHING))
    _entry(writer, "release", algorithm.release, given, (Plain.NOTHING, Plain.TRUTH, Plain.NUMBER))
    return Text("\n".join(writer.lines) + "\n")


def statement_text(statement: Callable[..., bool], levels: int, on_slots: bool = False) -> Text:
    """The text that defines `statement`, of a shape and so many levels. Raises `OutsideSubset`."""
    writer = TextWriter(SLOT_STATEMENT if on_slots else STATEMENT)
    given = Plain.SHAPE, *[Plain.NUMBER] * levels
    _entry(writer, "statement", statement, given, (Plain.TRUTH,))
    return Text("\n".join(writer.lines) + "\n")


def potential_text(algorithm: Algorithm) -> Text:
    """The text that defines `potential`, of a shape and a level. Raises `OutsideSubset`."""
    writer = TextWriter(SLOT_POTENTIAL if algorithm.on_slots else STATEMENT)
    _entry(writer, "potential", algorithm.potential, (Plain.SHAPE, Plain.NUMBER), (Plain.NUMBER,))
    return Text("\n".join(writer.lines) + "\n")


def refusal(algorithm: Algorithm) -> str | None:
    """Why only the tree engine can run the algorithm, if that is so."""
    try:
        algorithm_text(algorithm)
    except OutsideSubset as error:
        return f"{error}. Only the tree engine runs such text; see docs/subset.md"
    return None
