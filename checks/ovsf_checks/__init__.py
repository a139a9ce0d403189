"""Who finds out: the explorers, the prover, the validator and their reports."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ovsf_checks.run.results import Report as Report
    from ovsf_checks.run.results import Verdict as Verdict
    from ovsf_checks.validate.assertion import assert_valid as assert_valid

_HOMES = {
    "Report": "run.results",
    "Verdict": "run.results",
    "assert_valid": "validate.assertion",
}
"""The module of each public name, which is imported when the name is first used."""

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
