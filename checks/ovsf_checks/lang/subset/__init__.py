"""The subset of Python that means the same on the tree, on unknowns and on machine words.

An algorithm's functions, or a property's level-wise statement, go in. Out comes a `Text`: their
source, checked, with every helper and constant copied in. Anything else raises `OutsideSubset`,
which names the file and the line:

    request = algorithm_text(ALGORITHMS["lazy"]).load()["request"]

`source` finds a function's syntax tree. `functions` and `expressions` walk it, give each value one
of the `kinds`, and write it out again. `text` has the ways in.
"""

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
