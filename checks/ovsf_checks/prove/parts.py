"""A run of `prove` is made of parts, one for each kind of proof that its properties need."""

from dataclasses import dataclass, field

from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.run.results import Check


@dataclass
class Part:
    checks: list[Check]
    closings: list[Closing] = field(default_factory=list)
    """The systems that its rows rest on. They go into the certificate."""
    paths: int = 0
    """How many paths through the algorithm were followed."""
    notes: list[str] = field(default_factory=list)
