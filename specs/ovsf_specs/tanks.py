"""The structure of tanks (§3), and the layout that it leads to."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from ovsf_specs.assignment import Assignment, PlainRun, Tank
from ovsf_specs.encoding import Encoding, Term, any_of, both, negated
from ovsf_specs.levelwise import Levelwise
from ovsf_specs.property import Failure, Property, Rules, register


def tanks(a: Assignment, _: Rules) -> Failure | None:
    for level, start, _stop, wanted in a.runs:
        if wanted >= level:
            continue
        if start != a.ends[level] - 1:
            part = "is not the last dead node of its level"
        elif not a.locally_rich(level):
            part = "is not a left child"
        elif (wanted, level) not in a.tanks:
            part = f"has a rich level between it and its request's level {wanted}"
        else:
            continue
        return Failure(f"the partial node {level, start} {part}", ((level, start),))
    return None


def tanks_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    for top in e.levels:
        for bottom in range(top):
            tank = e.tank(bottom, top)
            for node, last in zip(e.serves[top], e.last_dead[top], strict=True):
                yield node[bottom], both(last, tank)


def tanks_levelwise(s: Levelwise, t: int, j: int) -> bool:
    return s.tail(t) == t or (s.is_tank(t) and not (s.tail(t) <= j < t and s.spare(j)))


TANKS = register(
    Property(
        "tanks",
        "a partial node is the last dead node of a locally rich level, "
        "and the levels from its request's up to that one are poor",
        on_state=tanks,
        formula=tanks_formula,
        levelwise=tanks_levelwise,
        layout="the paper's",
    )
)


def _has_nodes_between(a: Assignment, lower: int, upper: int) -> bool:
    """Whether a level between these two has an assigned node. The runs come lowest first."""
    for run in a.runs:
        if run.level > lower:
            return run.level < upper
    return False


def no_mergeable(a: Assignment, _: Rules) -> Failure | None:
    for lower, upper in pairwise(a.tanks):  # any tank between two others keeps them apart
        top, bottom = lower.top, upper.bottom
        last = a.ends[top] - 1
        is_leftmost = top < bottom and last % (1 << (bottom - top)) == 0
        if is_leftmost and not _has_nodes_between(a, top, bottom):
            tails = (top, last), (upper.top, a.ends[upper.top] - 1)
            return Failure(f"the tanks {lower} and {upper} are merge-able", tails)
    return None


def no_mergeable_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    tank = {(b, t): e.tank(b, t) for t in e.levels for b in range(t + 1)}
    for top, bottom in combinations(e.levels, 2):
        lower = any_of(tank[b, top] for b in range(top + 1))
        upper = any_of(tank[bottom, t] for t in e.levels[bottom:])
        yield both(lower, upper), negated(e.touching(top, bottom))


def no_mergeable_levelwise(s: Levelwise, lower: int, upper: int) -> bool:
    if s.is_tank(lower) and lower < upper and s.is_tank(upper):
        return s.gap(lower) < s.tail(upper)
    return True


NO_MERGEABLE = register(
    Property(
        "no-mergeable",
        "invariant (*): no two tanks are merge-able",
        on_state=no_mergeable,
        formula=no_mergeable_formula,
        scope="tanks",
        levelwise=no_mergeable_levelwise,
        given=("legal", "compact", "tanks"),
        layout="the paper's",
    )
)


def accompanied(a: Assignment, _: Rules) -> Failure | None:
    for level, start, stop, wanted in a.runs:
        if wanted < level and stop - start == 1 and len(a.rows[level]) == 1:
            node = level, start
            return Failure(f"the partial node {node} is alone on its level", (node,))
    return None


def accompanied_levelwise(s: Levelwise, t: int) -> bool:
    return s.tail(t) == t or s.count(t) >= 2


register(
    Property(
        "accompanied",
        "what Theorem 1 needs beside (*): a partial node is never alone on its level",
        on_state=accompanied,
        scope="on request",
        levelwise=accompanied_levelwise,
    )
)


def no_partial(a: Assignment, _: Rules) -> Failure | None:
    for level, start, _stop, wanted in a.runs:
        if wanted < level:
            return Failure(f"node {level, start} is partial", ((level, start),))
    return None


def no_partial_levelwise(s: Levelwise, t: int) -> bool:
    return s.tail(t) == t


register(
    Property(
        "no-partial",
        "every node is fully assigned",
        on_state=no_partial,
        scope="on request",
        levelwise=no_partial_levelwise,
    )
)


def _tank_spans(free: int, has_requests: Sequence[object]) -> list[tuple[int, int]]:
    """The bottom and the top of each of the `canonical_tanks`."""
    spans: list[tuple[int, int]] = []
    is_open = False  # whether the present run of one-bits has a span yet
    for level, asked in enumerate(has_requests):
        if not (free >> level) & 1:
            is_open = False
        elif asked:
            bottom = spans.pop()[0] if is_open else level
            spans.append((bottom, level))
            is_open = True
    return spans


def canonical_tanks(free: int, has_requests: Sequence[object]) -> Iterator[Tank]:
    """Each run of one-bits in the free bandwidth has a tank that spans its requests' levels."""
    return map(Tank._make, _tank_spans(free, has_requests))


def _canonical_runs(requests: Sequence[int], keeps_tanks: bool) -> tuple[PlainRun, ...]:
    """The runs of a compact assignment in which each request has a node of its own level.

    One request of each tank's bottom is the exception. It has the last node of the tank's top.
    """
    free = 1 << (len(requests) - 1)
    for level, count in enumerate(requests):
        free -= count << level
    full, bottom_of = list(requests), {}
    for bottom, top in _tank_spans(free, requests) if keeps_tanks else ():
        if bottom < top:
            full[bottom] -= 1
            bottom_of[top] = bottom
    runs = []
    end = 0
    for level, count in enumerate(full):
        end = (end + 1) // 2
        if count:
            runs.append((level, end, end + count, level))
            end += count
        if level in bottom_of:
            runs.append((level, end, end + 1, bottom_of[level]))
            end += 1
    return tuple(runs)


def canonical_layout(requests: Sequence[int], keeps_tanks: bool) -> Assignment:
    """The one assignment to expect, given the number of requests on each level."""
    return Assignment.of_runs(len(requests) - 1, _canonical_runs(requests, keeps_tanks))


def canonical(a: Assignment, rules: Rules) -> Failure | None:
    if a.runs == _canonical_runs(a.requests(), rules.keeps_tanks):
        return None
    expected = canonical_layout(a.requests(), rules.keeps_tanks)
    nodes = tuple(sorted({code[:2] for code in set(a.codes()) ^ set(expected.codes())}))
    return Failure("the layout is not the one that the request counts determine", nodes)


def canonical_levelwise(s: Levelwise, t: int) -> bool:
    """Level t has the tail that the canonical layout gives it.

    In a compact assignment, the request counts and the tails settle the rest.
    """
    if not (s.keeps_tanks and s.bit(t) and s.asked(t)):
        return s.tail(t) == t
    start = s.highest(lambda k: not s.bit(k), t) + 1
    stop = s.lowest(lambda k: not s.bit(k), t)
    is_top = s.lowest(lambda k: s.asked(k), t + 1) >= stop
    return s.tail(t) == (s.lowest(lambda k: s.asked(k), start) if is_top else t)


CANONICAL = register(
    Property(
        "canonical",
        "the layout depends only on how many requests each level has",
        on_state=canonical,
        levelwise=canonical_levelwise,
        layout="the paper's",
    )
)
