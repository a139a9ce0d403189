"""Applies properties to steps, whoever made them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from ovsf_checks.run.results import Check, Trace, Verdict
from ovsf_checks.run.user import described, guarded
from ovsf_model import Allocator, Lazy, Undefined
from ovsf_model.interface import Case
from ovsf_specs import (
    PROPERTIES,
    Assignment,
    Event,
    Failure,
    Id,
    Ledger,
    Pool,
    Rules,
    Step,
    Transition,
)
from ovsf_specs.assignment import PlainRun
from ovsf_specs.others import Opening, named_clash

_FIRST = ("shape-steps", "defined", "responds", "aligned", "in-pool", "served", "legal", "reclaims")
"""The other properties mean little where one of these fails."""

REMEMBERED = 16_384
"""How many states a judge knows to be sound, so as not to judge them again."""

_new = tuple.__new__
"""Makes a named tuple from all of its fields, at a third of the usual cost."""

_NOBODY: tuple[Id, ...] = ()

_LABELS = {case: case.label for case in Case}


class Violation(NamedTuple):
    property: str
    failure: Failure


def perform(allocator: Allocator, operation: Event) -> Step:
    """Run an operation on the model, and note all that it did to the tree."""
    id, level = operation
    try:
        answer = allocator.release(id) if level is None else allocator.request(id, level)
    except Exception as error:
        fault = str(error) if isinstance(error, Undefined) else described(error)
        return Step(operation, False, {}, (), 0, _labels(*allocator.state.cases), fault)
    state, granted = allocator.state, answer is not None
    placed = allocator.placed() if answer is None or allocator.algorithm.exact_codes else answer
    node, lost = state.node, _NOBODY
    if level is None and id in node:
        placed[id] = node[id]
    for request in state.origin:
        if request not in node and request in state.wanted:
            lost += (request,)
    cases = _labels(*state.cases)
    return _new(Step, (operation, granted, placed, lost, state.calls, cases, None, None, None, ()))


def steps_on(allocator: Allocator, operations: Iterable[Event]) -> Iterator[Step]:
    """Releasing a refused request does nothing."""
    for operation in operations:
        if operation.level is None and operation.id not in allocator.state.wanted:
            yield Step(operation, True, {})
        else:
            yield perform(allocator, operation)


@lru_cache(256)
def _labels(*cases: Case) -> tuple[str, ...]:
    return tuple([_LABELS[case] for case in cases])


class Judge:
    def __init__(
        self, height: int, names: Iterable[str], rules: Rules, pool: Pool | None = None
    ) -> None:
        chosen = set(names)
        rest = sorted(PROPERTIES, key=lambda name: PROPERTIES[name].scope == "others")
        ordered = [guarded(PROPERTIES[n]) for n in dict.fromkeys((*_FIRST, *rest)) if n in chosen]
        self._on_step = [(p.name, p.on_step) for p in ordered if p.on_step]
        self._on_state = [
            (p.name, p.on_state if p.on_state and not p.assumes else p.check)
            for p in ordered
            if not p.on_step
        ]
        self._follows_lazy = "same-as-lazy" in chosen
        self._follows_opening = "reclaims" in chosen
        self.height, self.rules, self.pool = height, rules, pool
        self._sound: set[tuple[PlainRun, ...]] = set()
        self.reset()

    def reset(self) -> None:
        self.ledger = Ledger(self.height, self.pool)
        self._opening = Opening() if self._follows_opening else None
        self._lazy = (Lazy(self.height), Ledger(self.height)) if self._follows_lazy else None

    def judge(self, step: Step) -> Violation | None:
        """Record the step, then judge it and the state that it leads to."""
        violation = self.judge_step(step)
        if violation or not self._on_state:
            return violation
        if (runs := self.ledger.runs()) in self._sound:
            return None
        if not (violation := self.judge_state(Assignment(self.height, runs))):
            if len(self._sound) >= REMEMBERED:
                self._sound.clear()
            self._sound.add(runs)
        return violation

    def judge_step(self, step: Step) -> Violation | None:
        ledger = self.ledger
        free_before = ledger.free
        ledger.apply(step)
        reference = None
        if self._lazy:
            lazy, reference = self._lazy
            if step.operation.level is not None or step.operation.id in reference.wanted:
                reference.apply(perform(lazy, step.operation))
        repeats = self._opening is not None and self._opening.repeated_by(step, ledger)
        transition = _new(Transition, (step, ledger, free_before, self.rules, reference, repeats))
        for name, predicate in self._on_step:
            if failure := predicate(transition):
                if name == "legal" and self.pool:
                    failure = named_clash(ledger)
                return Violation(name, failure)
        return None

    def judge_state(self, assignment: Assignment) -> Violation | None:
        for name, predicate in self._on_state:
            if failure := predicate(assignment, self.rules):
                return Violation(name, failure)
        return None


class Finding(NamedTuple):
    """A violation with its counterexample."""

    property: str
    trace: Trace

    def check(self, engine: str, bound: str) -> Check:
        assert self.trace.failure is not None
        height, detail = self.trace.height, self.trace.failure.message
        return Check(self.property, engine, height, Verdict.VIOLATED, bound, detail, self.trace)


def conclude(
    names: Sequence[str], engine: str, height: int, bound: str, ending: Finding | str | None
) -> list[Check]:
    """The checks of a search that ended in a finding, for some other reason, or at its end."""
    if ending is None:
        return [Check(name, engine, height, Verdict.HOLDS, bound) for name in names]
    if isinstance(ending, str):
        return [Check(name, engine, height, Verdict.INCONCLUSIVE, bound, ending) for name in names]
    others = [name for name in names if name != ending.property]
    stopped = f"stopped at the violation of {ending.property}"
    return [ending.check(engine, bound), *conclude(others, engine, height, bound, stopped)]
