"""The invariant of FRUGAL, whose tanks have a poor top."""

from ovsf_specs.assignment import Assignment
from ovsf_specs.levelwise import Levelwise
from ovsf_specs.property import Failure, Property, Rules, register


def paired(a: Assignment, _: Rules) -> Failure | None:
    for level, row in enumerate(a.rows):
        if row and a.locally_rich(level):
            return Failure(
                f"level {level} has an assigned node and is locally rich",
                ((level, a.ends[level] - 1),),
            )
    return None


def paired_levelwise(s: Levelwise, j: int) -> bool:
    return not (s.occupied(j) and s.spare(j))


register(
    Property(
        "paired",
        "no level that has an assigned node is locally rich",
        on_state=paired,
        scope="on request",
        levelwise=paired_levelwise,
        layout="another",
    )
)


def tanks_apart(a: Assignment, _: Rules) -> Failure | None:
    partial = [run for run in a.runs if run.wanted < run.level]
    for level, start, _stop, wanted in partial:
        if start != a.ends[level] - 1:
            part = "is not the last dead node of its level"
        elif any(map(a.locally_rich, range(wanted, level))):
            part = f"has a locally rich level between it and its request's level {wanted}"
        elif any(wanted <= other.level < level for other in partial):
            part = f"has another between it and its request's level {wanted}"
        else:
            continue
        return Failure(f"the partial node {level, start} {part}", ((level, start),))
    return None


def tanks_apart_levelwise(s: Levelwise, t: int, j: int) -> bool:
    return not s.tail(t) <= j < t or (s.tail(j) == j and not s.spare(j))


register(
    Property(
        "tanks-apart",
        "a partial node is the last dead node of its level, and the levels from its request's up "
        "to that one are not locally rich and have no partial node",
        on_state=tanks_apart,
        scope="on request",
        levelwise=tanks_apart_levelwise,
    )
)
