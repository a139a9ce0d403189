"""Writes systems as a certificate, in the form that `checker.certificate` reads."""

import json
from collections.abc import Sequence
from typing import Any

from ovsf_checks.checker.certificate import FORMAT, VERSION, System


def certificate_text(systems: Sequence[System]) -> str:
    whole = {"format": FORMAT, "version": VERSION, "systems": _plain(tuple(systems))}
    return json.dumps(whole, separators=(",", ":")) + "\n"


def _plain(part: Any) -> Any:
    """A named tuple becomes an object, and any other tuple a list."""
    if hasattr(part, "_asdict"):
        part = part._asdict()
    if isinstance(part, dict):
        return {key: _plain(value) for key, value in part.items()}
    return [_plain(item) for item in part] if isinstance(part, tuple) else part
