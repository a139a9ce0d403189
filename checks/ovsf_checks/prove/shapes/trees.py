"""Asks the solver for a real tree, and an operation on it, that come to a goal of the checker."""

from collections.abc import Iterator
from typing import NamedTuple

from ovsf_checks.prove.search.closing import LOW_HEIGHT
from ovsf_checks.prove.search.definitions import Definitions
from ovsf_checks.prove.search.models import Inquiry, Situation
from ovsf_checks.prove.search.unknowns import Int, Number, and_, not_
from ovsf_checks.prove.shapes.step import LEVEL, NODE
from ovsf_checks.prove.shapes.view import HEIGHT, View, assignment_of
from ovsf_checks.run.moves import Move
from ovsf_model import MAX_HEIGHT
from ovsf_specs import Assignment

REQUEST_COUNTS = (5000, 200, 32, 8, 3, 1)
"""A tree is sought with at most each of these numbers of requests in turn."""

MAX_DENSE_HEIGHT = 9
"""To this height the solver is asked for any tree at all. Beyond it, for a sparse one."""

MAX_SPARSE_GUESSES = 3

_SHAPE = View(Definitions(), keeps_tanks=True)


class Start(NamedTuple):
    state: Assignment
    move: Move


def tree_with(inquiry: Inquiry, height: int, most_requests: int) -> Start | None:
    assert inquiry.goal.route is not None
    releasing = inquiry.goal.route.operation == "release"
    few = sum(_SHAPE.count(level) for level in range(height + 1)) <= most_requests
    values: list[Number] = [*(NODE if releasing else (LEVEL, 0)), *_SHAPE.columns(height)]
    answer = inquiry.ask("a tree with few requests", few, values=values)
    if answer.status != "sat":
        return None
    level, index, *columns = answer.values
    return Start(assignment_of(height, columns), (level, index) if releasing else level)


def smallest_tree(situation: Situation) -> Start | None:
    """Find a tree and an operation that refute a goal, as low and as empty as the solver can."""
    if (fixed := situation.proof.system.height) is not None:
        return _emptiest(situation.at_height(fixed), fixed)
    for height in _heights_to_try(situation):
        is_low = height <= MAX_DENSE_HEIGHT
        for inquiry in [situation.at_height(height)] if is_low else _sparse(situation, height):
            if start := _emptiest(inquiry, height):
                return start
    return None


def _emptiest(inquiry: Inquiry, height: int) -> Start | None:
    found = None
    for most in REQUEST_COUNTS:
        if not (start := tree_with(inquiry, height, most)):
            break
        found = start
    return found


def _heights_to_try(situation: Situation) -> Iterator[int]:
    """Yield the low heights, which are quick, then some from the least that the solver allows."""
    yield from range(LOW_HEIGHT + 1)
    least = max(_least_height(situation), LOW_HEIGHT + 1)
    heights = {*range(least, least + 6), least + 8, least + 16, MAX_HEIGHT}
    yield from sorted(height for height in heights if least <= height <= MAX_HEIGHT)


def _least_height(situation: Situation) -> int:
    """The least height that the solver cannot rule out, or one more than the model's greatest."""
    rough, low, high = situation.roughly(), 0, MAX_HEIGHT + 1
    while low < high:
        middle = (low + high) // 2 if low else min(8, high // 2)
        ruled_out = rough.ask("the least height", middle >= HEIGHT).status == "unsat"
        low, high = (middle + 1, high) if ruled_out else (low, middle)
    return low


def _sparse(situation: Situation, height: int) -> Iterator[Inquiry]:
    """Trees that are empty but for the levels that the path names, and their neighbours.

    The solver finds one of these at once, where it needs minutes for any tree that is tall.
    """
    guide, s = situation.roughly().where(height == HEIGHT), _SHAPE
    named = [Int(term) for term in situation.named_levels]
    for _ in range(MAX_SPARSE_GUESSES):
        levels = guide.ask("the levels of a tall tree", values=named).values
        if not levels:
            return
        placed = and_(*(term == level for term, level in zip(named, levels, strict=True)))
        quiet = [j for j in range(height + 1) if all(abs(j - level) > 1 for level in levels)]
        yield situation.at_height(height).where(
            placed,
            *(and_(s.count(j) == 0, s.tail(j) == j) for j in quiet),
            *(s.spare(j) == s.spare(j - 1) for j in quiet if j > 0),
        )
        guide = guide.where(not_(placed))
