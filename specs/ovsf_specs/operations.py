"""Events under the names `Operation` and `SizedRequest`, for users' programs.

Calling one of these makes an event of `ovsf_specs.events`, and `isinstance` knows those events.
"""

from collections.abc import Callable
from typing import Any

from ovsf_specs.events import Block, Event, Id, Release, Request, StaleRelease, Step

__all__ = ["Block", "Id", "Operation", "SizedRequest", "StaleRelease", "Step"]


class _NameForEvents(type):
    covers: Callable[[object], bool]

    def __instancecheck__(cls, value: object) -> bool:
        return cls.covers(value)


class Operation(metaclass=_NameForEvents):
    """A request for a node of `level`, or with no level the release of `id`."""

    __match_args__ = _fields = ("id", "level")

    def __new__(cls, id: Id, level: int | None = None) -> Any:
        return Release(id) if level is None else Request(id, level)

    @classmethod
    def _make(cls, fields: Any) -> Any:
        return cls(*fields)

    @staticmethod
    def covers(value: object) -> bool:
        return isinstance(value, Event)


class SizedRequest(Operation):
    """A request for fewer bytes than its node has."""

    def __new__(cls, id: Id, level: int | None, size: int | None = None) -> Any:
        return Release(id) if level is None else Request(id, level, size)

    @staticmethod
    def covers(value: object) -> bool:
        return isinstance(value, Request) and value.size is not None
