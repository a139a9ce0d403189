"""Finds out whether what `ovsf_specs` says must hold does hold, of the model or of an allocator.

The ways in are `cli`, `api`, `hypothesis` and `assert_valid`. Each calls an engine: `explore`,
`prove`, `bounds` or `validate`, or `claims`, which runs many. An engine returns a `Report`, and
`report` turns that into text, JSON, JUnit or a page:

    report = api.explore("lazy", height=4)
    assert report.verdict is Verdict.HOLDS

docs/architecture.md is the map of the packages.
"""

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
