"""Applies properties to the steps of a run, whoever made them.

`perform` makes a step on the model; `validate` and the logs get theirs from elsewhere. A `Judge`
trusts none of them. It keeps a ledger of its own from the answers alone, and asks each property
about the step and about the state that follows.
"""

import copy
import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ovsf_checks.run.lockstep import Difference
from ovsf_checks.run.user import described, guarded, is_built_in
from ovsf_model import Allocator, Lazy, Undefined
from ovsf_model.interface import Case
from ovsf_specs import (
    PROPERTIES,
    Assignment,
    Catalogue,
    Event,
    Failure,
    FaultKind,
    Id,
    Ledger,
    Needs,
    Pool,
    Property,
    Rules,
    Step,
    Transition,
)
from ovsf_specs.account import Account
from ovsf_specs.assignment import PlainRun
from ovsf_specs.others import Opening
from ovsf_specs.steps import spent

MAX_SOUND_STATES = 2048
"""How many states a judge remembers to be sound. LAZY has fewer up to height 5. In a tall tree,
few but the latest come round again."""

_new = tuple.__new__
"""Makes a named tuple from all of its fields, at a third of the usual cost."""

_NOBODY: tuple[Id, ...] = ()

_LABELS = {case: case.label for case in Case}


class Violation(NamedTuple):
    """A property's name, and how it failed."""

    property: str
    failure: Failure


def perform(allocator: Allocator, operation: Event) -> Step:
    """Run an operation on the model, and note all that it did to the tree."""
    id, level = operation.id, operation.level
    try:
        answer = allocator.release(id) if level is None else allocator.request(id, level)
    except Exception as error:
        fault = str(error) if isinstance(error, Undefined) else described(error)
        kind = FaultKind.DIFFERENCE if isinstance(error, Difference) else FaultKind.UNDEFINED
        cases = _labels(*allocator.state.cases)
        return Step(operation, False, {}, cases=cases, fault=fault, fault_kind=kind)
    state, granted = allocator.state, answer is not None
    placed = allocator.placed() if answer is None or allocator.algorithm.exact_codes else answer
    node, lost = state.node, _NOBODY
    if level is None and id in node:
        placed[id] = node[id]
    for request in state.origin:
        if request not in node and request in state.wanted:
            lost += (request,)
    cases = _labels(*state.cases)
    return _new(
        Step, (operation, granted, placed, lost, state.calls, cases, None, None, None, (), None)
    )


def steps_on(allocator: Allocator, operations: Iterable[Event]) -> Iterator[Step]:
    """Run operations on the model. The release of a refused request does nothing."""
    for operation in operations:
        if operation.level is None and operation.id not in allocator.state.wanted:
            yield Step(operation, True, {})
        else:
            yield perform(allocator, operation)


@lru_cache(256)
def _labels(*cases: Case) -> tuple[str, ...]:
    return tuple([_LABELS[case] for case in cases])


def _follow(lazy: Lazy, ledger: Ledger, operation: Event) -> Ledger:
    """Give LAZY the operation too, and return the ledger of what it then holds."""
    if operation.level is not None or operation.id in ledger.wanted:
        ledger.apply(perform(lazy, operation))
    return ledger


def _turn(prop: Property) -> tuple[float, bool]:
    """Where a property comes in the order of judging, so that a failure is blamed on its cause."""
    return math.inf if prop.precedence is None else prop.precedence, prop.scope == "others"


class Judge:
    """Follows a run in a ledger of its own, and says which property a step or a state violates."""

    def __init__(
        self,
        height: int,
        names: Iterable[str],
        rules: Rules,
        pool: Pool | None = None,
        catalogue: Catalogue = PROPERTIES,
    ) -> None:
        chosen = [catalogue[name] for name in sorted(set(names), key=list(catalogue).index)]
        ordered = [guarded(prop) for prop in sorted(chosen, key=_turn)]
        self._on_step = [(p.name, p.on_step) for p in ordered if p.on_step]
        of_faults = {p.name for p in chosen if p.of_faults and is_built_in(p)}
        self._on_answer = [(name, test) for name, test in self._on_step if name not in of_faults]
        """The properties of steps, less those that only a fault can violate."""
        self._on_state = [
            (p.name, p.on_state if p.on_state and not p.assumes else p.check)
            for p in ordered
            if not p.on_step
        ]
        self.judges_states = bool(self._on_state)
        self._follows_lazy = any(Needs.LAZY_BESIDE in prop.needs for prop in chosen)
        self._follows_opening = any(Needs.OPENING in prop.needs for prop in chosen)
        self.untested = {prop.name: prop.occasion for prop in chosen if prop.occasion}
        """The properties that no step has yet put to the test, before or after a reset."""
        self.height, self.rules, self.pool = height, rules, pool
        self._sound: set[tuple[PlainRun, ...]] = set()
        self.reset()

    def reset(self) -> None:
        """Start again from the empty tree."""
        self.ledger = Ledger(self.height, self.pool)
        self.account = Account() if self.rules.amortised else None
        self._opening = Opening() if self._follows_opening else None
        self._lazy = (Lazy(self.height), Ledger(self.height)) if self._follows_lazy else None

    def fork(self) -> "Judge":
        """A judge in the same state, on which steps can be tried without changing this one."""
        other = copy.copy(self)
        other.ledger = self.ledger.copy()
        other.account, other._opening = copy.copy(self.account), copy.deepcopy(self._opening)
        if self._lazy:
            other._lazy = copy.deepcopy(self._lazy[0]), self._lazy[1].copy()
        return other

    def jump_to(self, ledger: Ledger) -> None:
        """Go on from a state to which no run is known, and so without the run's totals."""
        self.ledger, self.account = ledger, None

    def judge(self, step: Step) -> Violation | None:
        """Record the step, then judge it and the state that it leads to."""
        violation = self.judge_step(step)
        if violation or not self._on_state:
            return violation
        return self.judge_runs(self.ledger.runs())

    def judge_step(self, step: Step) -> Violation | None:
        """Record the step, and judge it by the properties that speak of steps."""
        ledger = self.ledger
        free_before = ledger.free
        ledger.apply(step)
        reference = _follow(*self._lazy, step.operation) if self._lazy else None
        repeats = self._opening is not None and self._opening.repeated_by(step, ledger)
        if self.account is not None:
            cost = spent(step, ledger, self.rules.count)
            self.account = self.account.with_step(step, ledger, cost)
        fields = step, ledger, free_before, self.rules, reference, repeats, self.account
        transition = _new(Transition, fields)
        for name in self.untested:
            if self.untested[name].arises(transition):
                self.untested = {n: other for n, other in self.untested.items() if n != name}
        for name, predicate in self._on_answer if step.fault is None else self._on_step:
            if failure := predicate(transition):
                return Violation(name, failure)
        return None

    def judge_runs(self, runs: tuple[PlainRun, ...]) -> Violation | None:
        """Judge the state that has these runs, unless it is remembered to be sound."""
        if runs in self._sound:
            return None
        if not (violation := self.judge_state(Assignment.of_runs(self.height, runs))):
            if len(self._sound) >= MAX_SOUND_STATES:
                self._sound.clear()
            self._sound.add(runs)
        return violation

    def judge_state(self, assignment: Assignment) -> Violation | None:
        """Judge a state by the properties that speak only of states."""
        for name, predicate in self._on_state:
            if failure := predicate(assignment, self.rules):
                return Violation(name, failure)
        return None
