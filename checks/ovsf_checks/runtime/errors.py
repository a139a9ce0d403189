"""Errors for a mistake in a call or its input, worded for the user."""

import importlib
from collections.abc import Iterable
from difflib import get_close_matches
from types import ModuleType


class UsageError(ValueError):
    """The call or its input is wrong. The command line prints the message and exits with 2."""


def check_height(height: int, most: int, what: str, least: int = 0) -> None:
    """Refuse a height that the engine called `what` does not take."""
    if not least <= height <= most:
        raise UsageError(f"{what} takes heights from {least} to {most}, not {height}")


def known(kind: str, name: str, choices: Iterable[str]) -> str:
    """Return the name if it is among the choices. Otherwise the error lists them, with a guess."""
    options = list(choices)
    if name not in options:
        guess = "".join(f" Did you mean {n}?" for n in get_close_matches(name, options, 1))
        raise UsageError(f"no {kind} {name!r} here.{guess} There are: {', '.join(options)}")
    return name


def need_extra(module: str, extra: str, what: str) -> ModuleType:
    """Import an optional package, or say which extra to install for `what`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UsageError(
            f"{what} needs the extra '{extra}' ({error}). "
            f"In a clone of ovsf-verify, run: pip install '.[{extra}]'"
        ) from None


def quoted(value: object, most: int = 80) -> str:
    """Quote somebody's value, cut short enough for a message."""
    text = repr(value)
    return text if len(text) <= most else f"{text[:most]}... ({len(text):,} characters)"
