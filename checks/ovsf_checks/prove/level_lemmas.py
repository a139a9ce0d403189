"""The steps that lead to the level-wise statement of a lemma. The statements are the specs'.

They speak of nodes through what `layout` proves: a level's dead nodes are those before its end,
and a level is spare exactly when it is locally rich.
"""

from collections.abc import Callable, Sequence

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.terms import Number, Truth, and_, implies, not_, or_, within
from ovsf_checks.prove.by_levels import Lemma, define_ancestors, establish
from ovsf_checks.prove.layout import NOT_NEGATIVE
from ovsf_checks.prove.sums import digits, prove_digits, prove_sums, source
from ovsf_checks.prove.view import LAYOUT, View, claim_of, such_that, under_root
from ovsf_specs import PROPERTIES, Catalogue, Property


def _sorted(s: View) -> str | None:
    define_ancestors(s, lambda j: s.end(j) - 1)

    def left(s: View, low: Number, j: Number) -> Truth:
        return implies(low < j, s.ancestor(low, s.end(low) - 1, j) < s.first(j))

    return establish(s, [Lemma("lower nodes lie to the left", left)])


def _next_nodes(s: View) -> str | None:
    """The ancestors of the two nodes after a level's last dead one."""
    define_ancestors(s, s.end)
    define_ancestors(s, lambda j: s.end(j) + 1)

    def unassigned(s: View, low: Number, j: Number) -> Truth:
        at = s.ancestor(low, s.end(low), j)
        return implies(and_(s.spare(low), low < j), and_(at >= 0, at < s.first(j)))

    def shared(s: View, low: Number, j: Number) -> Truth:
        one, other = (s.ancestor(low, s.end(low) + step, j) for step in (0, 1))
        return implies(and_(not_(s.spare(low)), low < j), one == other)

    def exists(s: View, low: Number, j: Number) -> Truth:
        at = s.ancestor(low, s.end(low), j)
        return implies(and_(low < j, j <= s.stop(low)), at == s.first(j))

    lemmas = [
        NOT_NEGATIVE,
        Lemma("a free sibling has no assigned ancestor", unassigned),
        Lemma("siblings share their ancestors", shared),
        Lemma("the next node lies under the first ones", exists),
    ]
    return establish(s, lemmas)


def _runs_of_ones(s: View) -> str | None:
    """Each run of one-bits in the free bandwidth that has requests has exactly one tank."""
    if not s.keeps_tanks:
        return None
    sums = s.fork()  # only `digits` is kept of them, as the rest would slow the solver down
    if problem := prove_sums(sums) or prove_digits(sums):
        return problem
    s.assume(digits)
    s.assume(under_root)
    top = s.function(source)
    zero = s.function(lambda s, j: s.lowest(lambda k: not_(s.bit(k)), j))

    def asked(s: View, j: Number) -> Truth:
        is_bottom = and_(j < top(j), top(j) <= s.height, s.tail(top(j)) == j)
        has_requests: Truth = s.asked(j)
        return has_requests == or_(s.occupied(j), is_bottom)

    def ones(s: View, t: Number, j: Number) -> Truth:
        return implies(and_(s.is_tank(t), within(s.tail(t), j, t + 1)), and_(s.bit(j), top(j) == t))

    def in_a_tank(s: View, j: Number) -> Truth:
        tank = and_(top(j) <= s.height, s.is_tank(top(j)), s.tail(top(j)) <= j)
        return implies(and_(s.bit(j), s.asked(j)), tank)

    def top_is_last(s: View, t: Number, j: Number) -> Truth:
        above = and_(s.is_tank(t), t < j, j < zero(t))
        return implies(above, and_(s.passable(j), not_(s.asked(j))))

    def parted(s: View, j: Number, k: Number) -> Truth:
        return implies(and_(s.bit(j), s.asked(j), top(j) < k, s.asked(k)), zero(j) <= k)

    lemmas = [
        Lemma("a level with requests is occupied or a bottom", asked, False),
        Lemma("a tank's levels are ones", ones, False),
        Lemma("a one with requests is in a tank", in_a_tank, False),
        Lemma("above a tank, its run of ones has no requests", top_is_last),
        Lemma("a zero parts a tank from the requests above", parted, False),
    ]
    s.context.nearby = [top, zero, s.tail, lambda j: zero(top(j))]
    return establish(s, lemmas, lambda s, j: s.gap(j))


STEPS: dict[str, Callable[[View], str | None]] = {
    "lemma-1": _sorted,
    "lemma-2": _next_nodes,
    "fact-1": _next_nodes,
    "lemma-3": _next_nodes,
    "lemma-4": prove_sums,
    "counting": prove_sums,
    "canonical": _runs_of_ones,
}


def prove_from(
    solver: Solver,
    height: int | None,
    prop: Property,
    known: Sequence[str],
    tanks: bool = True,
    catalogue: Catalogue = PROPERTIES,
) -> str | None:
    """That the property holds of any shape with those `known`, or why that is open.

    What has steps is proved for every height at once.
    """
    steps = STEPS.get(prop.name)
    heavy = () if steps in (_sorted, _next_nodes) else LAYOUT
    s = such_that(
        Context(solver, None if steps else height), dict.fromkeys(known), heavy, tanks, catalogue
    )
    problem = steps(s) if steps else None
    return problem or establish(s, [Lemma(prop.name, claim_of(prop), False)])


def prove_fits(solver: Solver, known: Sequence[str], catalogue: Catalogue) -> str | None:
    """What the step assumes of the bandwidth, for any shape with the properties `known`."""
    return prove_sums(such_that(Context(solver, None), known, LAYOUT, catalogue=catalogue))
