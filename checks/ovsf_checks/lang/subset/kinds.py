"""The kinds of value in the subset, and what each sort of text may ask of the state `s`."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple, get_type_hints

from ovsf_model import Case, Levels, Request, SlotCounts, Slots
from ovsf_specs.levelwise import Levelwise, Test
from ovsf_specs.slotwise import Slotwise


class Plain(StrEnum):
    """The kinds that are not tuples, each with the words that an error uses for it."""

    SHAPE = "the shape"
    REQUEST = "a request"
    NUMBER = "a number"
    TRUTH = "a truth value"
    CASE = "a case"
    TEST = "a test of a level"
    NOTHING = "None"


Kind = Plain | tuple["Kind", ...]

_KINDS: dict[object, Plain] = {
    int: Plain.NUMBER,
    bool: Plain.TRUTH,
    Request: Plain.REQUEST,
    Case: Plain.CASE,
    Test: Plain.TEST,
    type(None): Plain.NOTHING,
}


def named(kind: Kind) -> str:
    return "a tuple" if isinstance(kind, tuple) else str(kind)


def kind_of(constant: object) -> Plain | None:
    """The kind of a constant, or None if the subset has no such constant."""
    if type(constant) is int and abs(constant) >= 1 << 31:  # sums must fit a machine word
        return None
    return _KINDS.get(type(constant))


class Method(NamedTuple):
    parameters: dict[str, Plain]
    result: Plain


class Language(NamedTuple):
    """What one sort of text may do. It is read off the annotations of an interface."""

    attributes: Mapping[str, Plain]
    methods: Mapping[str, Method]
    is_statement: bool
    """A statement has no loop. It may multiply, and pass a lambda to `s`."""


def _language(interface: type, is_statement: bool) -> Language:
    methods = {}
    for name, function in vars(interface).items():
        if callable(function) and not name.startswith("_"):
            kinds = {key: _KINDS[hint] for key, hint in get_type_hints(function).items()}
            result = kinds.pop("return")
            methods[name] = Method(kinds, result)
    attributes = {name: _KINDS[hint] for name, hint in get_type_hints(interface).items()}
    return Language(attributes, methods, is_statement)


ALGORITHM = _language(Levels, False)
STATEMENT = _language(Levelwise, True)
SLOT_ALGORITHM = _language(Slots, False)
SLOT_STATEMENT = _language(Slotwise, True)
SLOT_POTENTIAL = _language(SlotCounts, True)
