"""Turns a goal that a solver refutes into a small tree, with the step that fails on it."""

from collections.abc import Mapping, Sequence

from ovsf_checks.checker.goals import Goal, Role
from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.prove.search.instances import Tactic
from ovsf_checks.prove.search.models import Inquiry
from ovsf_checks.prove.search.unfolding import Obligation, SymbolicRun
from ovsf_checks.prove.search.unknowns import (
    Bool,
    Int,
    Number,
    Truth,
    function,
    names_in,
    term_of,
)
from ovsf_checks.prove.slots.slot_system import (
    PLACES,
    POTENTIAL,
    SlotOperations,
    after,
    before,
    cost_of_step,
    credit,
    paid_in,
)
from ovsf_checks.run.results import Trace
from ovsf_model import NONE
from ovsf_specs import Code, Event, Failure, Id, Node, Release, Request, Rules, Step

HEIGHTS_TRIED = range(8)
"""With the height free. The lowest tree that refutes the goal is drawn."""

SLOTS_TRIED = 4, 8, 16, 200
"""A tree with few slots is sought first."""


def failing_step(
    closing: Closing, operations: SlotOperations, goal: Goal, totals: Mapping[str, Rules]
) -> Trace | None:
    """Find a step that refutes a goal.

    None if the goal is not about a step, or no small tree is found.
    """
    if goal.route is None:
        return None
    unfolding = next(one for one in operations.unfoldings if one.name == goal.route.operation)
    run = next(run for turns, run in unfolding.ends.items() if turns.startswith(goal.route.turns))
    situation = closing.situation(goal)
    situation.instances.apply(Tactic(tuple(one.name for one in closing.system.invariant)))
    fixed = closing.system.height
    for height in HEIGHTS_TRIED if fixed is None else [fixed]:
        inquiry, slots = situation.at_height(height), sum(map(before.slots, range(height + 1)))
        if inquiry.ask("a tree on which a step fails").status != "sat":
            continue
        for most in SLOTS_TRIED:
            if inquiry.ask("a tree with few slots", slots <= most).status == "sat":
                drawing = _Drawing(inquiry.where(slots <= most), height, run, operations)
                return drawing.trace(totals.get(goal.statement.name))
    return None


class _Drawing:
    def __init__(
        self, inquiry: Inquiry, height: int, run: SymbolicRun, operations: SlotOperations
    ) -> None:
        assert inquiry.goal.route is not None
        self.inquiry, self.goal, self.route = inquiry, inquiry.goal, inquiry.goal.route
        self.height, self.run, self.tiling = height, run, operations.tilings[run]

    def read(self, *unknowns: Number | Truth) -> Sequence[int]:
        """The values of some unknowns in a refuting state. Later reads will agree with them."""
        values = self.inquiry.ask("the values of a step", values=unknowns).values
        for unknown, value in zip(unknowns, values, strict=True):
            is_truth = isinstance(unknown, Bool | bool)
            self.inquiry = self.inquiry.where(unknown == (bool(value) if is_truth else value))
        return values

    def trace(self, rules: Rules | None) -> Trace:
        """The rules are those of the amortised bound that the goal serves, if it serves one."""
        start = self._assignment()
        holders = {code[:2]: id for id, code in start.items()}
        operation: Event
        if self.route.operation == "release":
            level, index = self.read(Int("level"), Int("index"))
            operation = Release(holders[level, index])
        else:
            (level,) = self.read(
                Int("level") if self.route.operation == "request" else before.pending
            )
            operation = Request(len(start) + 1, level)
        if unmet := self._unmet_obligation():
            numbers = self.tiling.mentioned.get((unmet.otherwise, unmet.condition), ())
            message = unmet.otherwise.format(*self.read(*numbers))
            step = Step(operation, False, {}, cases=unmet.labels, fault=message)
        else:
            step = self._step(operation, holders)
            message = f"{self._rule()} does not keep {self.goal.statement.name!r}"
            if rules:
                message = self._overspending(rules)
        slots = ", ".join(map(str, self.read(*map(before.slots, range(self.height + 1)))))
        failure = Failure(f"{message} (slots by level: {slots})", tuple(step.placed.values()))
        return Trace("A step that breaks the induction", self.height, [step], failure, start=start)

    def _assignment(self) -> dict[Id, Code]:
        """The holes that the path does not look at are put leftmost."""
        seen: dict[Node, int] = {}
        for (level, index), was_unheld, counts in self.tiling.holders.sightings:
            if self._can_read(counts):
                j, i, is_hole = self.read(level, index, was_unheld)
                seen[j, i] = is_hole
        codes = []
        for j in range(self.height + 1):
            columns = before.first, before.slots, before.holes, before.bottom, before.tank_index
            first, slots, holes, bottom, tank = self.read(*(column(j) for column in columns))
            others = [i for i in range(first, first + slots) if bottom == j or i != tank]
            others.sort(key=lambda i: -seen.get((j, i), 0.5))
            codes += [(j, i, j) for i in others[holes:]]
            if bottom < j:
                codes.append((j, tank, bottom))
        return dict(enumerate(sorted(codes), 1))

    def _can_read(self, unknown: Truth) -> bool:
        """A goal half way down a path knows only the definitions that came before it."""
        return all(name in self.goal.scope.symbols for name in names_in(term_of(unknown)))

    def _unmet_obligation(self) -> Obligation | None:
        if self.goal.role is not Role.INDUCTION or self.goal.statement.name:
            return None
        obligations = self.run.stretches[len(self.route.turns)].obligations
        are_met = self.read(*(Bool(one.condition) for one in obligations))
        return next(one for one, is_met in zip(obligations, are_met, strict=True) if not is_met)

    def _step(self, operation: Event, holders: Mapping[Node, Id]) -> Step:
        granted, touched = self.read(Bool("granted"), Int("touched"))
        placed, lost = {}, []
        for k in range(touched):
            from_level, from_index, level, index = self.read(*(function(p, Int)(k) for p in PLACES))
            id = holders[from_level, from_index] if k else operation.id
            if level == NONE and k:
                lost.append(id)
            elif level != NONE and (level, index) != (from_level, from_index):
                placed[id] = level, index
        return Step(operation, bool(granted), placed, tuple(lost), cases=tuple(self.run.labels))

    def _overspending(self, rules: Rules) -> str:
        levels = range(self.height + 1)
        old, new = (sum(map(function(name, Int), levels)) for name in (POTENTIAL, f"{POTENTIAL}'"))
        allowed = paid_in(rules) + credit(before, rules) - credit(after, rules)
        cost, was, now, most = self.read(cost_of_step(rules), old, new, allowed)
        if cost + now - was <= most:
            return f"in {self._rule()}, the potential rises on a level that the rule does not name"
        return (
            f"{self._rule()} costs {cost} and takes the potential from {was} to {now}, "
            f"which comes to {cost + now - was} where {most} is allowed"
        )

    def _rule(self) -> str:
        return " and ".join(self.run.labels) or f"the {self.route.operation}"
