"""Turns a satisfiable context of the step into a real tree and a move on it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.terms import and_, not_
from ovsf_checks.prove.backend import Token
from ovsf_checks.prove.by_levels import VERY_TALL
from ovsf_checks.prove.step import PathEnd
from ovsf_checks.prove.view import View, assignment_of
from ovsf_checks.run.moves import Move
from ovsf_model import MAX_HEIGHT
from ovsf_specs import Assignment

REQUESTS = (1, 3, 8, 32, 200, 5000)
"""A tree with few requests is sought first."""

LOW = 9
"""To this height the solver is asked for any tree at all."""

GUESSES = 3

HIGH_LEVEL = MAX_HEIGHT - 8


class Start(NamedTuple):
    state: Assignment
    move: Move


def _tree(before: View, pinned: Context, request: Token, most: int) -> Start | None:
    height = pinned.fixed
    assert height is not None
    few = sum(before.count(level) for level in range(height + 1)) <= most
    values = [*(request.origin or (request.wanted, -1)), *before.columns(height)]
    answer = pinned.check("a tree with few requests", few, values=values)
    if answer.status != "sat":
        return None
    level, index, *columns = answer.values
    return Start(assignment_of(height, columns), (level, index) if request.origin else level)


def witnesses(before: View, ways: Mapping[str, Sequence[PathEnd]], height: int) -> dict[str, Start]:
    """By case, a tree that meets every assumption of one of its paths, at every level.

    On a tree as tall as the model goes, the move is near the root, and no height is ruled out.
    """
    base, tall = before.context.copy(), height == MAX_HEIGHT
    for j in range(HIGH_LEVEL - 2) if tall else ():  # empty levels spare the solver a search
        base.assume(before.first(j) == 0, before.count(j) == 0, before.tail(j) == j)
        base.assume(not_(before.spare(j)))
    base = base.pinned(height)

    def first_tree(endings: Sequence[PathEnd]) -> Start | None:
        for ending in endings:
            pinned = ending.context.rebased(before.context, base)
            pinned.assume(ending.request.wanted >= HIGH_LEVEL * tall)
            if start := _tree(before, pinned, ending.request, REQUESTS[-2]):
                return start
        return None

    def unbounded(ending: PathEnd) -> bool:
        high = ending.request.wanted >= VERY_TALL
        return ending.context.check("no height is ruled out", high).status == "sat"

    if tall:
        ways = {case: endings for case, endings in ways.items() if any(map(unbounded, endings))}
    found = {case: first_tree(endings) for case, endings in ways.items()}
    return {case: start for case, start in found.items() if start}


def _least_height(context: Context) -> int:
    """That the solver cannot rule out, without instances at every level."""
    low, high = 0, MAX_HEIGHT + 1
    while low < high:
        middle = (low + high) // 2 if low else min(8, high // 2)
        ruled_out = context.check("the least height", context.height <= middle).status == "unsat"
        low, high = (middle + 1, high) if ruled_out else (low, middle)
    return low


def _sparse(before: View, context: Context, height: int) -> Iterator[Context]:
    """Trees that are empty but for the levels that the path names, and their neighbours.

    The solver finds one of these at once, where it needs minutes for any tree that is tall.
    """
    guide, named = context.widened(), list(context.named.values())
    guide.assume(context.height == height)
    for _ in range(GUESSES):
        levels = guide.check("the levels of a tall tree", values=named).values
        if not levels:
            return
        pinned, places = context.pinned(height), list(zip(named, levels, strict=True))
        pinned.assume(*(term == level for term, level in places))
        for j in range(height + 1):
            if all(abs(j - level) > 1 for level in levels):
                pinned.assume(before.count(j) == 0, before.tail(j) == j)
                pinned.assume(j == 0 or before.spare(j) == before.spare(j - 1))
        yield pinned
        guide.assume(not_(and_(*(term == level for term, level in places))))


def smallest_tree(before: View, context: Context, request: Token) -> Start | None:
    def fewest(pinned: Context) -> Start | None:
        found = None
        for most in reversed(REQUESTS):
            if not (start := _tree(before, pinned, request, most)):
                break
            found = start
        return found

    def at(height: int) -> Start | None:
        if height <= LOW or context.fixed is not None:
            return fewest(context.pinned(height))
        return next(filter(None, map(fewest, _sparse(before, context, height))), None)

    if context.fixed is not None:
        return at(context.fixed)
    low = _least_height(context.widened())
    heights = {*range(low, max(low + 6, 10)), low + 8, low + 16, MAX_HEIGHT}
    return next(filter(None, (at(h) for h in sorted(heights) if low <= h <= MAX_HEIGHT)), None)
