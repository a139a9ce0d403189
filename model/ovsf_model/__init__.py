"""What the algorithms do: the code tree, and LAZY, FRUGAL, PATIENT and the simple algorithm on it.

    >>> allocator = Patient(height=3)
    >>> allocator.request("a", level=1)
    {'a': (1, 0)}

An `Allocator` runs one entry of `ALGORITHMS`. Each algorithm is one short text: `lazy`, `frugal`
and `simple` are written against `interface.Levels`, and `patient` against `Slots`. Those two
interfaces are written once as well, in `shape` and `tiling`, over a few `primitives`, which the
library, the prover and the compiled explorer each supply. `tree` is a literal reading of `Levels`.
"""

from ovsf_model.algorithms import ALGORITHMS, Algorithm
from ovsf_model.allocator import (
    MAX_HEIGHT,
    Allocator,
    Frugal,
    InvalidOperation,
    Lazy,
    Patient,
    Simple,
)
from ovsf_model.interface import NONE, Case, Levels, Request, Undefined
from ovsf_model.nodes import Node
from ovsf_model.slot_interface import SlotCounts, Slots

__all__ = [
    "ALGORITHMS",
    "MAX_HEIGHT",
    "NONE",
    "Algorithm",
    "Allocator",
    "Case",
    "Frugal",
    "InvalidOperation",
    "Lazy",
    "Levels",
    "Node",
    "Patient",
    "Request",
    "Simple",
    "SlotCounts",
    "Slots",
    "Undefined",
]
