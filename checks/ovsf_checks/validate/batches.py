"""Judges a batch of operations that were made at once.

A batch is right if it is linearisable: there is some order of its operations in which every answer
satisfies every property. The search for that order is depth first, on copies of the judge, and
visits each set of operations once for each placement that it can lead to.

Where no block moves, few orders need a try. The profiles' properties only ask that blocks do not
clash, and that a refusal comes when the pool is full enough. So a grant or a refusal that is right
now may as well come now, and so may a release once no refusal is left to explain.

Where blocks move, two orders may both be right and leave a block in different places. Nothing
after such a batch can be judged without the risk of blaming a sound allocator, so it ends the run.
"""

from typing import NamedTuple

from ovsf_checks.report.words import answer, question
from ovsf_checks.run.judge import Judge, Violation
from ovsf_specs import PROFILES, Release, Step

_MOST_TRIES = 5_000
"""The most answers that are judged for one batch. That is enough for all orders of nine."""

_OF_OCCUPANCY = {*PROFILES["static"], *PROFILES["full"]}
"""The properties for which few orders need a try. If another one fails, all orders get one."""


class Undecided(Exception):
    """No fault was seen in a batch, but the state after it is not known."""


class _DeadEnd(NamedTuple):
    explained: tuple[int, ...]
    culprit: int
    """The part that cannot come next."""


def judge_batch(judge: Judge, step: Step) -> tuple[Step, Violation | None]:
    """Record a batch in the judge. The step comes back with its parts in the order that counts.

    If no order is right, that is the order which explains the most answers.
    """
    whole = Step(step.operation, step.granted, {}, fault=step.fault, fault_kind=step.fault_kind)
    if violation := judge.judge(whole):
        return step, violation
    order = _Orders(step.parts).best(judge)
    parts = [step.parts[at] for at in order]
    step = Step.of_batch(parts, step.free)._replace(operation=step.operation)
    for explained, part in enumerate(parts):
        if violation := judge.judge(part):
            return step, _unexplained(violation, parts[explained:], len(parts), judge)
    return step, judge.judge(whole._replace(free=step.free))


def _unexplained(violation: Violation, left: list[Step], size: int, judge: Judge) -> Violation:
    name, failure = violation
    lines = [
        failure.message,
        f"No order of the {size} operations that ran at once explains all their answers. "
        f"The best one found explains {size - len(left)}, and leaves:",
        *(f"  {question(p, judge.pool)}: {answer(judge.height, p, judge.pool)}" for p in left),
    ]
    return Violation(name, failure._replace(message="\n".join(lines)))


class _Orders:
    """The search for the orders in which the parts of a batch are right."""

    def __init__(self, parts: tuple[Step, ...]) -> None:
        self._parts = parts
        self._movers = list({id for part in parts for id in part.placed if id != part.operation.id})
        self._visited: set[object] = set()
        self._right: list[tuple[int, ...]] = []
        """One order for each state that the batch may have ended in."""
        self._dead_ends: list[_DeadEnd] = []
        self._tries = 0
        self._tries_all = bool(self._movers)

    def best(self, judge: Judge) -> tuple[int, ...]:
        """A right order, or else one that goes as far as any before it fails."""
        parts = self._parts
        # A refusal is most easily explained after the grants, and before the releases.
        left = sorted(range(len(parts)), key=lambda at: (self._frees(at), not parts[at].granted))
        self._extend(judge, (), left)
        if len(self._right) > 1:
            raise Undecided("two orders of a batch are right, and leave blocks in different places")
        if self._right:
            return self._right[0]
        explained, culprit = max(
            self._dead_ends, key=lambda end: (len(end.explained), parts[end.culprit].granted)
        )
        return *explained, culprit, *(at for at in left if at not in (*explained, culprit))

    def _frees(self, at: int) -> bool:
        return isinstance(self._parts[at].operation, Release)

    def _may_as_well_come_now(self, at: int, left: list[int]) -> bool:
        """Whether, if no right order has this part next, there is no right order at all."""
        if self._tries_all:
            return False
        return not self._frees(at) or all(self._parts[other].granted for other in left)

    def _is_settled(self) -> bool:
        return len(self._right) > (1 if self._movers else 0)

    def _extend(self, judge: Judge, order: tuple[int, ...], left: list[int]) -> None:
        state = frozenset(left), *map(judge.ledger.held.get, self._movers)
        if state in self._visited:
            return
        self._visited.add(state)
        if not left:
            self._right.append(order)
        for at in left:
            if self._is_settled():
                return
            self._tries += 1
            if self._tries > _MOST_TRIES:
                raise Undecided("a batch has too many orders to try")
            after = judge.fork()
            if violation := after.judge(self._parts[at]):
                self._dead_ends.append(_DeadEnd(order, at))
                self._tries_all |= violation.property not in _OF_OCCUPANCY
                continue
            self._extend(after, (*order, at), [other for other in left if other != at])
            if self._may_as_well_come_now(at, left):
                return
