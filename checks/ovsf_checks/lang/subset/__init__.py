"""The subset of Python that means the same on the tree, on unknowns and on machine words."""

from ovsf_checks.lang.subset.source import OutsideSubset
from ovsf_checks.lang.subset.text import (
    MAX_LAPS,
    Text,
    algorithm_text,
    potential_text,
    refusal,
    statement_text,
)

__all__ = [
    "MAX_LAPS",
    "OutsideSubset",
    "Text",
    "algorithm_text",
    "potential_text",
    "refusal",
    "statement_text",
]
