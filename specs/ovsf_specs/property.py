"""What a property is, and the register of all of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Flag, auto
from typing import Literal, NamedTuple

from ovsf_specs.account import Account
from ovsf_specs.assignment import Assignment, Node
from ovsf_specs.encoding import Encoding, Term, all_of, either, negated
from ovsf_specs.ledger import Ledger, Step
from ovsf_specs.levelwise import Statement


class Failure(NamedTuple):
    """The part of a property that failed, and the nodes to blame."""

    message: str
    nodes: tuple[Node, ...] = ()


Count = Literal["changes", "calls", "codes"]
"""Cost as requests whose node is new or changed, as assignment calls, or as in footnote 2."""


@dataclass(frozen=True)
class Rules:
    """The parameters of the properties."""

    max_cost: int = 5
    count: Count = "changes"
    keeps_tanks: bool = True
    max_request_cost: int | None = None
    max_release_cost: int | None = None
    amortised: bool = False
    """Whether the bounds apply to the total of every prefix of a run, and not to each operation."""

    def bound(self, releasing: bool) -> int:
        """The most that an operation of one kind may cost."""
        own = self.max_release_cost if releasing else self.max_request_cost
        return self.max_cost if own is None else own

    def allowance(self, account: Account) -> int:
        """The most that a run may have cost in total, if the bounds are amortised."""
        return account.requests * self.bound(False) + account.releases * self.bound(True)


class Transition(NamedTuple):
    step: Step
    after: Ledger
    free_before: int
    rules: Rules
    reference: Ledger | None
    """What LAZY holds after the same operations, where a property needs it."""
    repeats_opening: bool = False
    """Whether the step asks an emptied pool for what the fresh pool granted."""
    account: Account | None = None
    """The totals up to and with this step, if the bounds are amortised and the run is known."""


class Tally(NamedTuple):
    """A step in numbers: all that the prover and the kernel know of it, beside the two shapes."""

    releasing: bool
    granted: bool
    """True for a release."""
    size: int
    """The leaves that the operation's request asked for."""
    free: int
    """The bandwidth before the step."""
    changes: int
    cost: int
    """In the chosen count."""
    bound: int
    unserved: int
    """Live requests that are left without a node, or with one that is too small."""
    strays: int
    """Released or refused requests that are left with a node."""


Formula = Callable[[Encoding], Iterable[tuple[Term, Term]]]
"""A statement as pairs of premise and conclusion, so that a proof can show a premise to be met."""


class Needs(Flag):
    """What a run must provide, beyond its steps, before a property can be judged on it."""

    NOTHING = 0
    LOCK_STEP = auto()
    """Each step is made on the literal tree and on the shape at once."""
    LAZY_BESIDE = auto()
    """LAZY is given the same operations, and what it holds is the `reference` of a transition."""
    OPENING = auto()
    """The fresh pool's grants are remembered, and asked for again once all is released."""
    STALE_RELEASES = auto()
    """Blocks that were released are released again."""
    POOL = auto()
    """The blocks are in a pool's terms. The property says nothing of a bare tree."""
    WHOLE_STATE = auto()
    """All that is held is known, which is not so in a log that starts in the middle of a run."""


class Occasion(NamedTuple):
    """The steps that put a property to the test, where a run may well have none."""

    arises: Callable[[Transition], bool]
    missing: str
    """What a run lacks that has no such step, as in "no count was given"."""


@dataclass(frozen=True)
class Property:
    name: str
    statement: str
    on_state: Callable[[Assignment, Rules], Failure | None] | None = None
    on_step: Callable[[Transition], Failure | None] | None = None
    """A property with both predicates is judged by this one when there is a step."""
    formula: Formula | None = None
    assumes: tuple["Property", ...] = ()
    """Set for a lemma: it speaks of every assignment that has these properties."""
    scope: Literal["model", "tanks", "on request", "others"] = "model"
    """Who is held to it by default: every algorithm, those with tanks, nobody, other people's."""
    levelwise: Statement | None = None
    """The same as `on_state`, for all levels of a shape."""
    given: tuple[str, ...] = ("legal", "compact")
    """The properties of the assignments on which `levelwise` means the same as `on_state`."""
    in_numbers: Callable[[Tally], bool] | None = None
    """The same as `on_step`."""
    needs: Needs = Needs.NOTHING
    precedence: int | None = None
    """Set if other properties mean little where this one fails. The lowest is judged first."""
    essential: bool = False
    """Whether a failure leaves no state to go on from, so that it is checked even if not named."""
    of_faults: bool = False
    """Whether it fails only on a step that has a fault in place of an answer."""
    layout: Literal["the paper's", "another"] | None = None
    """Set if it describes the layouts that LAZY reaches, or rules them out."""
    derived: bool = False
    """Whether `prove` derives it from the rest, so a compiled sweep checks it only if named."""
    slotwise: Statement | None = None
    """What implies `on_state` for an algorithm on slots, stated for all levels of a `Slotwise`."""
    occasion: Occasion | None = None
    """Set if only some steps can violate it. A run with none of them shows nothing of it."""

    def encoded(self, tree: Encoding) -> Term:
        assert self.formula is not None
        return all_of(either(negated(premise), then) for premise, then in self.formula(tree))

    def check(self, assignment: Assignment, rules: Rules) -> Failure | None:
        """The predicate, on an assignment that meets the hypotheses."""
        failure = self.on_state(assignment, rules) if self.on_state else None
        if failure and any(hypothesis.check(assignment, rules) for hypothesis in self.assumes):
            return None
        return failure


Catalogue = Mapping[str, Property]
"""Properties by name."""

_set_aside: ContextVar[dict[str, Property] | None] = ContextVar("set_aside", default=None)

_replacing = ContextVar("replacing", default=True)


class _Register(dict[str, Property]):
    def __missing__(self, name: str) -> Property:
        """A plugin that is being loaded can look up what it has just registered."""
        return (_set_aside.get() or {})[name]


PROPERTIES: dict[str, Property] = _Register()
"""The register. A run copies it into a catalogue of its own, and never changes it."""


def register(prop: Property) -> Property:
    """Make a property known by its name."""
    aside = _set_aside.get()
    place = PROPERTIES if aside is None else aside
    if (prop.name in PROPERTIES or prop.name in place) and not _replacing.get():
        raise ValueError(f"there is already a property named {prop.name!r}")
    place[prop.name] = prop
    return prop


@contextmanager
def set_aside() -> Iterator[dict[str, Property]]:
    """Within this, what is registered goes into the dictionary, and not into the register."""
    aside: dict[str, Property] = {}
    token = _set_aside.set(aside)
    try:
        yield aside
    finally:
        _set_aside.reset(token)


@contextmanager
def new_names_only() -> Iterator[None]:
    """Within this, a property cannot take the place of another."""
    token = _replacing.set(False)
    try:
        yield
    finally:
        _replacing.reset(token)
