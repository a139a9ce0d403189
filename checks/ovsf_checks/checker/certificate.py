"""The parts of a certificate, and their form in JSON. docs/certificates.md has an example."""

import json
from functools import cache
from types import UnionType
from typing import Any, ForwardRef, NamedTuple, Union, get_args, get_origin, get_type_hints

FORMAT, VERSION = "ovsf-certificate", 1
MAX_FILE_BYTES = 64_000_000
MAX_NESTING = 200

Term = int | str | tuple["Term", ...]
"""A number, a name, or an operator or function followed by its arguments."""

Names = tuple[str, ...]

Hint = tuple[Term, ...]
"""The name of a fact, and a term for each of its variables."""


class BadCertificate(Exception):
    """The data is no whole certificate. The message says why."""


class Signature(NamedTuple):
    """A part of the state, or of a step's record. Its sort is "Int" or "Bool"."""

    name: str
    parameters: Names
    sort: str


class Abbreviation(NamedTuple):
    name: str
    parameters: Names
    body: Term


class Nearest(NamedTuple):
    """The first level from `start` on that passes the test, or else the one just outside."""

    name: str
    parameters: Names
    upwards: bool
    start: Term
    candidate: str
    test: Term


class Recursion(NamedTuple):
    """`base` until the last parameter passes `start`; then `step`, from the `previous` value."""

    name: str
    parameters: Names
    upwards: bool
    start: Term
    base: Term
    previous: str
    step: Term


Definition = Abbreviation | Nearest | Recursion


class Statement(NamedTuple):
    """The formula is true for all of these levels of the tree, and all of these integers."""

    name: str
    levels: Names
    numbers: Names
    formula: Term


class Lemma(NamedTuple):
    """It follows from the invariant, perhaps by induction "up" or "down" its last level."""

    statement: Statement
    induction: str | None
    auxiliary: bool = False
    """Whether it is there only for other goals to use. Only a listing cares."""


class Potential(NamedTuple):
    """No run from the start costs more in all than the sum of its steps' bounds."""

    name: str
    amount: str
    """A notion that gives a number for each level."""
    cost: Term
    bound: Term


class Ranking(NamedTuple):
    """No endless run is made only of steps that meet the condition `when`."""

    name: str
    amount: str
    when: Term


class Requirement(NamedTuple):
    """A condition that must be proved here, and is known from then on."""

    requires: Term


class Branch(NamedTuple):
    steps: tuple[Definition | Requirement, ...]
    condition: Term
    then: "DecisionTree"
    otherwise: "DecisionTree"


class Leaf(NamedTuple):
    steps: tuple[Definition | Requirement, ...]
    values: dict[str, Term]
    """For each part of the next state and of the step's record, a term over its parameters."""
    rising: tuple[Term, ...]
    """The levels over which a potential's rise is summed. No other level may rise."""


class DeadEnd(NamedTuple):
    """It must be proved that no step comes here."""

    steps: tuple[Definition | Requirement, ...]


DecisionTree = Branch | Leaf | DeadEnd


class Transformer(NamedTuple):
    """An operation. It can be applied to any integer arguments that meet `when`."""

    name: str
    arguments: Names
    when: Term
    tree: DecisionTree


class System(NamedTuple):
    name: str
    height: int | None
    """None stands for every height."""
    definitions: tuple[Definition, ...]
    """These know the height, and nothing of the state."""
    state: tuple[Signature, ...]
    notions: tuple[Definition, ...]
    """Definitions that read the state. With a prime after its name, each reads the next state."""
    invariant: tuple[Statement, ...]
    lemmas: tuple[Lemma, ...]
    start: dict[str, Term] | None
    """With None, the system starts in any state that has the invariant."""
    record: tuple[Signature, ...]
    """What a step makes known beside the next state, such as its cost."""
    operations: tuple[Transformer, ...]
    claims: tuple[Statement | Potential | Ranking, ...]
    """About steps: they may read the state, the next state and the record."""
    hints: dict[str, tuple[Hint, ...]]
    """By the name of a goal."""


def read_certificate(data: bytes) -> tuple[System, ...]:
    if len(data) > MAX_FILE_BYTES:
        raise BadCertificate(f"it is larger than {MAX_FILE_BYTES:,} bytes")
    try:
        whole = json.loads(data)
    except RecursionError:
        raise BadCertificate(f"it is nested more than {MAX_NESTING} deep") from None
    except ValueError as error:
        raise BadCertificate(f"it is not JSON, or is cut short ({error})") from None
    if not isinstance(whole, dict) or whole.get("format") != FORMAT:
        raise BadCertificate(f'it lacks "format": "{FORMAT}"')
    if whole.get("version") != VERSION:
        raise BadCertificate(f"its version is not {VERSION}, the one that this release reads")
    systems: tuple[System, ...] = _read(whole.get("systems"), tuple[System, ...], "systems", 0)
    return systems


_fields_of = cache(get_type_hints)


def _read(value: Any, kind: Any, place: str, depth: int) -> Any:
    """Turn a value of JSON into one of the type `kind`. An object is known by its keys."""
    if depth > MAX_NESTING:
        raise BadCertificate(f"it is nested more than {MAX_NESTING} deep")
    if isinstance(kind, str | ForwardRef):  # a type that contains itself
        kind = globals()[kind if isinstance(kind, str) else kind.__forward_arg__]
    for option in get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,):
        if type(value) is option:
            return value
        if type(value) is list and get_origin(option) is tuple:
            return tuple([_read(item, get_args(option)[0], place, depth + 1) for item in value])
        if type(value) is dict and get_origin(option) is dict:
            return {key: _read(value[key], get_args(option)[1], place, depth + 1) for key in value}
        if type(value) is dict and {*value} == {*getattr(option, "_fields", [None])}:
            fields = _fields_of(option)
            return option(*[_read(value[key], fields[key], key, depth + 1) for key in fields])
    raise BadCertificate(f'something under "{place}" is missing, or is not what belongs there')
