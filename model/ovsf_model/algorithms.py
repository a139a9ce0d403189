"""The table of algorithms. An entry here is all that the commands need to run one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ovsf_model import frugal, lazy, patient, simple
from ovsf_model.interface import Case, Levels, Request


@dataclass(frozen=True)
class Algorithm:
    name: str
    request: Callable[[Any, Request], bool]
    """Like `release`, it is given the state as `Levels`, or as `Slots` if it is `on_slots`."""
    release: Callable[[Any, Request], None]
    cases: tuple[Case, ...]
    """The branches that must all be able to run in a tall enough tree."""
    keeps_tanks: bool = True
    """False if it never makes a partial node, and so does not claim (*)."""
    empty_tanks: bool = False
    """Whether a locally rich level with no assigned node counts as a tank."""
    invariant: tuple[str, ...] | None = None
    """The properties that its states have, by name. It is held to them, and proofs use them.

    With None, a proof tries the paper's, but only the entries of `ALGORITHMS` are held to those.
    """
    exact_codes: bool = False
    """Whether a request is told just the leaves that it captures, as in the paper's footnote 2."""
    potential: Callable[[Any, int], int] | None = None
    """What a level has saved up for later moves. `prove --amortised` uses the sum over all levels.

    It is given the state as `ovsf_specs.Levelwise`, or as `SlotCounts` if it is `on_slots`.
    """
    on_slots: bool = False
    """Whether it keeps slots and holes, as PATIENT does, in place of a compact assignment."""


def release_on_node_level(s: Levels, r: Request) -> None:
    """§4.2 as printed: the level is that of the node."""
    lazy.release_on_level(s, r, s.node_level(r))


LAZY = Algorithm("lazy", lazy.request, lazy.release, tuple(c for c in Case if c < Case.DISPLACE))
SIMPLE = Algorithm(
    "simple",
    simple.request,
    simple.release,
    (Case.REFUSE, Case.DISPLACE, Case.RICH, Case.RELEASE, Case.FILL_HOLE),
    keeps_tanks=False,
)
FRUGAL = Algorithm(
    "frugal",
    frugal.request,
    frugal.release,
    (Case.REFUSE, *(c for c in Case if Case.EVICT <= c <= Case.TRADE)),
    invariant=("paired", "tanks-apart"),
    exact_codes=True,
)
PATIENT = Algorithm(
    "patient",
    patient.request,
    patient.release,
    (Case.REFUSE, *(c for c in Case if Case.TAKE <= c <= Case.LEAVE_HOLE)),
    keeps_tanks=False,
    invariant=("sorted", "covered-once"),
    exact_codes=True,
    potential=patient.potential,
    on_slots=True,
)

ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        LAZY,
        SIMPLE,
        FRUGAL,
        PATIENT,
        replace(LAZY, name="lazy-empty-tanks", empty_tanks=True),
        replace(LAZY, name="lazy-node-level", release=release_on_node_level),
    )
}
