"""The invariant of PATIENT, whose slots tile the tree in the order of their levels."""

from itertools import pairwise

from ovsf_specs.assignment import Assignment
from ovsf_specs.property import Failure, Property, Rules, register
from ovsf_specs.slotwise import Slotwise


def is_sorted(a: Assignment, _: Rules) -> Failure | None:
    for left, right in pairwise(a.runs):
        if right.leaves[0] < left.leaves[0]:
            low, high = (left.level, left.start), (right.level, right.start)
            return Failure(f"node {high} lies to the left of the lower node {low}", (low, high))
    return None


def is_sorted_slotwise(s: Slotwise, j: int) -> bool:
    """The slots of each level start just where those below it end, and the last fill the tree."""
    end = s.first(j) + s.slots(j)
    follows = 2 * s.first(j + 1) == end if j < s.height else end == 1
    return s.first(0) == 0 and follows and 0 <= s.holes(j) <= s.slots(j)


register(
    Property(
        "sorted",
        "no assigned node lies to the left of one of a lower level",
        on_state=is_sorted,
        scope="on request",
        layout="another",
        slotwise=is_sorted_slotwise,
    )
)


def covered_once(a: Assignment, _: Rules) -> Failure | None:
    partial = [(level, index, wanted) for level, index, wanted in a.codes() if wanted < level]
    for (level, index, _wanted), (above, other, bottom) in pairwise(partial):
        if bottom < level:
            nodes = (level, index), (above, other)
            message = f"the partial nodes {nodes[0]} and {nodes[1]} both cover level {level - 1}"
            return Failure(message, nodes)
    return None


def covered_once_slotwise(s: Slotwise, t: int, j: int) -> bool:
    return not s.bottom(t) < j < t or s.bottom(j) == j


register(
    Property(
        "covered-once",
        "a partial node covers the levels from its request's to the one under its own, and no "
        "level is covered twice",
        on_state=covered_once,
        scope="on request",
        layout="another",
        slotwise=covered_once_slotwise,
    )
)
