"""Writes systems as a certificate, in the form that `checker.certificate` reads."""

import json
from collections.abc import Sequence
from typing import Any

from ovsf_checks.checker.certificate import FORMAT, VERSION, System, read_certificate


def certificate_text(systems: Sequence[System]) -> str:
    """Write systems as JSON. Raises `BadCertificate` if that is beyond the format's limits."""
    whole = {"format": FORMAT, "version": VERSION, "systems": _plain(tuple(systems))}
    text = json.dumps(whole, separators=(",", ":")) + "\n"
    read_certificate(text.encode())
    return text


def _plain(part: Any) -> Any:
    """Ready a part for JSON. A named tuple becomes an object, and any other tuple a list."""
    if hasattr(part, "_asdict"):
        part = part._asdict()
    if isinstance(part, dict):
        return {key: _plain(value) for key, value in part.items()}
    return [_plain(item) for item in part] if isinstance(part, tuple) else part
