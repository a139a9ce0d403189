"""What must hold. Nothing here imports an algorithm, so the two can share no mistake.

A `Property` (in `property`) is a name, a sentence and a predicate. The predicate is given either an
`Assignment`, which is a state without the requests' names, or a `Transition`, which is a `Step`
together with the `Ledger` of who holds what after it. For example:

    def no_root(a: Assignment, rules: Rules) -> Failure | None:
        return Failure("the root is assigned") if a.rows[a.height] else None

    register(Property("no-root", "the root is never assigned", on_state=no_root))

Beside its predicate, a property may say the same in the forms that the prover needs: level by level
(`levelwise`, `slotwise`) and node by node (`encoding`). `ovsf verify` compares the forms.

- States: `structure` (legal, compact), `tanks`, `lemmas`, `frugal`, `slot_invariant`, `printed`.
- Steps: `events` has what can be asked. `steps` has the properties of an algorithm's answers, and
  `others` those of other people's allocators.
- Pools, which put a tree in a user's terms: `pool`, `pool_kinds`, `arenas`, `networks`.
- What no algorithm can do: `lower_bound` (Theorem 3) and `game`.
"""

from ovsf_specs import frugal, lemmas, printed, slot_invariant, steps  # noqa: F401  (importing a module registers its properties)
from ovsf_specs.assignment import Assignment, Code, Node
from ovsf_specs.events import (
    Asking,
    Block,
    Claim,
    Earlier,
    Event,
    FaultKind,
    Id,
    Release,
    Request,
    Reset,
    Reshuffle,
    Restart,
    StaleRelease,
    Step,
    Together,
    members,
)
from ovsf_specs.ledger import Ledger
from ovsf_specs.levelwise import Levelwise
from ovsf_specs.operations import Operation, SizedRequest
from ovsf_specs.pool import Pool, PoolError
from ovsf_specs.pool_kinds import parse_pool, pool_from_json, redescribed
from ovsf_specs.property import (
    PROPERTIES,
    Catalogue,
    Failure,
    Needs,
    Property,
    Rules,
    Transition,
    register,
)

BUILT_IN = tuple(PROPERTIES.values())
"""The project's own properties, whose forms its tests have compared. Any other is a user's."""

POOL_PROPERTIES = tuple(prop.name for prop in BUILT_IN if Needs.POOL in prop.needs)
"""These say nothing of a bare tree."""

_SAFE = ("responds", "legal", "served", *POOL_PROPERTIES)
PROFILES = {
    "safe": _SAFE,
    "static": (*_SAFE, "stays", "finds-free-node"),
    "full": (*_SAFE, "bandwidth"),
    "lazy": (*_SAFE, "bandwidth", "cost", "same-as-lazy"),
}

__all__ = [
    "BUILT_IN",
    "POOL_PROPERTIES",
    "PROFILES",
    "PROPERTIES",
    "Asking",
    "Assignment",
    "Block",
    "Catalogue",
    "Claim",
    "Code",
    "Earlier",
    "Event",
    "Failure",
    "FaultKind",
    "Id",
    "Ledger",
    "Levelwise",
    "Needs",
    "Node",
    "Operation",
    "Pool",
    "PoolError",
    "Property",
    "Release",
    "Request",
    "Reset",
    "Reshuffle",
    "Restart",
    "Rules",
    "SizedRequest",
    "StaleRelease",
    "Step",
    "Together",
    "Transition",
    "members",
    "parse_pool",
    "pool_from_json",
    "redescribed",
    "register",
]
