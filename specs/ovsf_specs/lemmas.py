"""Lemmas 1 to 4 and Fact 1. Each form states the conclusion; see `assumes`."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

from ovsf_specs.assignment import Assignment
from ovsf_specs.encoding import Encoding, Term, all_of, any_of, both, either, later, negated, z3
from ovsf_specs.levelwise import Levelwise
from ovsf_specs.property import Failure, Property, Rules, register
from ovsf_specs.spans import minus, size
from ovsf_specs.structure import COMPACT, LEGAL
from ovsf_specs.tanks import TANKS


def lemma_1(a: Assignment, _: Rules) -> Failure | None:
    for low, high in combinations(a.runs, 2):
        if low.level < high.level and low.stop - 1 >> high.level - low.level >= high.start:
            nodes = (low.level, low.stop - 1), (high.level, high.start)
            return Failure(f"node {nodes[0]} is not left of the higher node {nodes[1]}", nodes)
    return None


def lemma_1_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    for level in e.levels[1:]:
        children = e.dead[level - 1]
        has_lower = [either(*children[i : i + 2]) for i in range(0, len(children), 2)]
        some_lower = any_of(has_lower)
        for node, here, right in zip(e.assigned[level], has_lower, later(has_lower), strict=True):
            yield both(node, some_lower), negated(either(here, right))


def lemma_1_levelwise(s: Levelwise, low: int, j: int) -> bool:
    if low < j and s.occupied(low) and s.occupied(j):
        return s.ancestor(low, s.first(low) + s.count(low) - 1, j) < s.first(j)
    return True


register(
    Property(
        "lemma-1",
        "from left to right, the levels of the assigned nodes never fall",
        on_state=lemma_1,
        formula=lemma_1_formula,
        assumes=(LEGAL, COMPACT),
        levelwise=lemma_1_levelwise,
        given=("legal",),
        derived=True,
    )
)


def lemma_2(a: Assignment, _: Rules) -> Failure | None:
    for level in a.levels:
        if not a.rich(level) and (after := a.appended(level)) and not after.rich(level):
            return Failure(f"level {level} is still poor after AppendPoor")
    return None


def lemma_2_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    for level in e.levels:
        yield both(negated(e.rich[level]), e.has_node_left(level)), e.appended(level).is_rich(level)


def lemma_2_levelwise(s: Levelwise, j: int, k: int) -> bool:
    """The node after the appended one exists, and has no assigned ancestor but those now freed."""
    end = s.end(j)
    if s.rich(j) or not s.exists(j, end):
        return True
    above = s.ancestor(j, end + 1, k)
    blocked = j < k and s.assigned(k, above) and above != s.ancestor(j, end, k)
    return s.exists(j, end + 1) and not blocked


register(
    Property(
        "lemma-2",
        "AppendPoor makes its level rich",
        on_state=lemma_2,
        formula=lemma_2_formula,
        assumes=(LEGAL,),
        levelwise=lemma_2_levelwise,
        given=(),
        derived=True,
    )
)


def fact_1(a: Assignment, _: Rules) -> Failure | None:
    for level in a.levels:
        local, rich = a.locally_rich(level), a.rich(level)
        if local and not rich:
            return Failure(f"level {level} is locally rich but poor")
        after = a.appended(level) if local or not rich else None
        if after and after.locally_rich(level) == local:
            return Failure(f"appending to level {level} does not flip whether it is locally rich")
    return None


def fact_1_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    for level in e.levels:
        local_after = e.appended(level).locally_rich(level)
        yield e.locally_rich(level), both(e.rich[level], negated(local_after))
        yield both(negated(e.rich[level]), e.has_node_left(level)), local_after


def fact_1_levelwise(s: Levelwise, j: int) -> bool:
    """The node after the last dead one is the last dead one after an append."""
    if j == s.height:
        return True
    left_child = s.end(j) == 2 * s.ancestor(j, s.end(j), j + 1)
    return s.rich(j) and not left_child if s.spare(j) else left_child


register(
    Property(
        "fact-1",
        "a locally rich level is rich, and not locally rich after AppendRich; "
        "AppendPoor makes its level locally rich",
        on_state=fact_1,
        formula=fact_1_formula,
        assumes=(LEGAL,),
        levelwise=fact_1_levelwise,
        given=(),
        derived=True,
    )
)


def lemma_3(a: Assignment, _: Rules, printed: bool = False) -> Failure | None:
    excused = [] if printed else [run.leaves for run in a.runs if run.wanted < run.level]
    above = a.height  # q + 1 for the longest run of poor levels from p, which implies the rest
    for p in reversed(range(a.height)):
        if a.rich(p):
            above = p
        elif left := minus(a.under_dead(above), a.under_dead(p) + excused + a.captured):
            leaf = left[0][0]
            return Failure(
                f"levels {p} to {above - 1} are poor and node {p, leaf >> p} is not dead under "
                f"the dead node {above, leaf >> above}, yet leaf {leaf} is not captured",
                ((p, leaf >> p),),
            )
    return None


def lemma_3_formula(e: Encoding, printed: bool = False) -> Iterator[tuple[Term, Term]]:
    excused = e.dead
    if not printed:
        rows = zip(e.dead, e.under(e.partial), strict=True)
        excused = [list(map(either, dead, under)) for dead, under in rows]
    for p, above in combinations(e.levels, 2):
        poor = negated(any_of(e.rich[p:above]))
        for w, skip in enumerate(excused[p]):
            premise = both(poor, negated(skip), e.dead[above][w >> above - p])
            yield premise, all_of(e.captured[w << p : w + 1 << p])


def lemma_3_levelwise(s: Levelwise, z: int, printed: bool = False) -> bool:
    """Level z is the last before a dead ancestor, which must be assigned, and so captures all."""
    if z == s.height or s.rich(z):
        return True
    return s.end(z) == 2 * s.first(z + 1) and not (printed and s.tail(z + 1) <= z)


register(
    Property(
        "lemma-3",
        "if levels p to q are poor, a node of level p that is not dead, lies under a dead node "
        "of level q + 1 and under no partial node has all its leaves captured",
        on_state=lemma_3,
        formula=lemma_3_formula,
        assumes=(LEGAL, COMPACT),
        levelwise=lemma_3_levelwise,
        derived=True,
    )
)

register(
    Property(
        "lemma-3-as-printed",
        "lemma-3 without the condition on partial nodes",
        on_state=partial(lemma_3, printed=True),
        formula=partial(lemma_3_formula, printed=True),
        assumes=(LEGAL, COMPACT, TANKS),
        scope="on request",
        levelwise=partial(lemma_3_levelwise, printed=True),
    )
)


def lemma_4(a: Assignment, _: Rules) -> Failure | None:
    for level in a.levels:
        spare = size(minus(a.under_dead(level), a.captured))
        if spare >= 1 << level:
            return Failure(f"the dead nodes of level {level} have {spare} uncaptured leaves")
    return None


def lemma_4_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    for level in e.levels:
        spare = [both(e.dead[level][x >> level], negated(c)) for x, c in enumerate(e.captured)]
        yield e.dead[e.height][0], z3.ULT(e.tally(spare)[-1][0], 1 << level)


def lemma_4_levelwise(s: Levelwise, j: int) -> bool:
    return s.idle(j) < s.size(j)


register(
    Property(
        "lemma-4",
        "the dead nodes of a level have fewer uncaptured leaves than one node of it has leaves",
        on_state=lemma_4,
        formula=lemma_4_formula,
        assumes=(LEGAL, COMPACT, TANKS),
        levelwise=lemma_4_levelwise,
    )
)


def counting(a: Assignment, _: Rules) -> Failure | None:
    spare = (1 << a.height) - size(a.captured)
    for level in reversed(a.levels):
        if a.rich(level):
            break
        if spare >= 1 << level:
            return Failure(f"no level from {level} up is rich, yet {spare} leaves are uncaptured")
    return None


def counting_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    spare = e.tally([negated(leaf) for leaf in e.captured])[-1][0]
    for level in e.levels:
        yield negated(any_of(e.rich[level:])), z3.ULT(spare, 1 << level)


def counting_levelwise(s: Levelwise, j: int) -> bool:
    """Some level from j up is rich exactly when one is spare."""
    return s.lowest(lambda k: s.spare(k), j) <= s.height or s.free() < s.size(j)


register(
    Property(
        "counting",
        "the argument of Theorem 2: if a level and all above it are poor, "
        "too few leaves are uncaptured for a request of that level",
        on_state=counting,
        formula=counting_formula,
        assumes=(LEGAL, COMPACT, TANKS),
        levelwise=counting_levelwise,
        derived=True,
    )
)
