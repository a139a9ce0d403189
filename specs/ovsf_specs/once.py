"""`once` is `functools.cached_property`, under a name that users' programs may import."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

Value = TypeVar("Value")


def once(compute: Callable[[Any], Value]) -> "cached_property[Value]":
    return cached_property(compute)
