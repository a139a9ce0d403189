"""How a shape maps to nodes, at every height: what a level-wise statement takes for granted."""

from collections.abc import Callable
from dataclasses import replace

from ovsf_checks.checker.certificate import Lemma, Signature, Statement, System
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.prove.search.instances import Tactic
from ovsf_checks.prove.search.unknowns import (
    Bool,
    Int,
    Number,
    Truth,
    and_,
    function,
    implies,
    not_,
    or_,
    term_of,
    within,
)
from ovsf_checks.prove.shapes.draft import Auxiliary, Draft, OfLevels
from ovsf_checks.prove.shapes.view import View
from ovsf_checks.prove.shapes.walks import NOT_NEGATIVE, add_walks
from ovsf_specs import PROPERTIES, Levelwise
from ovsf_specs.levelwise import idle_from_below


def start_layout_proofs(solver: Solver) -> list[Closing]:
    return [_shapes_as_nodes().closing(solver), nodes_as_shapes(solver)]


def _shapes_as_nodes() -> Draft:
    draft = Draft("a shape's nodes", None)
    draft.give([PROPERTIES["compact"]])
    not_negative = draft.lead_up([NOT_NEGATIVE], heavy=())
    for lemma in (
        Auxiliary("the dead nodes are those before the end", _dead_before_the_end, None, 1),
        Auxiliary("an assigned node has no dead child", _no_dead_child, None, 1),
        Auxiliary("spare means locally rich", _spare_if_a_left_child, None, 1),
    ):
        draft.lead_up([lemma], not_negative, heavy=())
    tail = Auxiliary("the ancestors of a tail", _above_a_tail)
    draft.lead_up([tail], not_negative, heavy=(), nearby=[lambda _, j: j - 1])
    in_the_specs: OfLevels = Levelwise.rich
    rich = Auxiliary(
        "one walk decides richness", lambda s, j: s.rich(j) == in_the_specs(s, j), None
    )
    draft.lead_up([rich], add_walks(draft), heavy=())
    recurrence = draft.statement("idle counts the uncaptured leaves", _recurrence, numbers=5)
    draft.add_lemma(Lemma(recurrence, None, auxiliary=True), Tactic(theory="products"))
    return draft


def _has_dead_child(s: View, j: Number, i: Number) -> Truth:
    return and_(j > 0, or_(within(0, 2 * i, s.end(j - 1)), within(0, 2 * i + 1, s.end(j - 1))))


def _dead_before_the_end(s: View, j: Number, i: Number) -> Truth:
    return within(0, i, s.end(j)) == or_(s.assigned(j, i), _has_dead_child(s, j, i))


def _no_dead_child(s: View, j: Number, i: Number) -> Truth:
    return not_(and_(s.assigned(j, i), _has_dead_child(s, j, i)))


def _spare_if_a_left_child(s: View, j: Number, parent: Number) -> Truth:
    is_parent = and_(j < s.height, within(2 * parent, s.end(j) - 1, 2 * parent + 2))
    return implies(is_parent, s.spare(j) == (2 * parent == s.end(j) - 1))


def _above_a_tail(s: View, low: Number, j: Number) -> Truth:
    """A spare level's tail is a leftmost descendant up to the gap, and no further."""
    at, under = (s.ancestor(low, s.end(low) - 1, k) for k in (j, j - 1))
    reached = and_(s.spare(low), low < j, j <= s.gap(low))
    blocked = and_(s.spare(low), j == s.gap(low) + 1, s.count(j - 1) == 0)
    return and_(
        implies(reached, and_(at == s.first(j) - 1, under == 2 * at)),
        implies(blocked, under != 2 * at),
    )


def _recurrence(s: View, first: Int, count: Int, size: Int, tail_size: Int, captured: Int) -> Truth:
    """The leaves under a level's dead nodes, less those captured, obey the rule for `idle`.

    The level below has nodes of this `size`, and so many `captured` leaves under its dead ones.
    """
    idle = (first + count) * 2 * size - (captured + (count - 1) * 2 * size + tail_size)
    rule: Callable[..., Number] = idle_from_below

    def obeys(is_spare: bool) -> Truth:
        """Whether `idle` obeys its rule here.

        With the level below called 0, this one 1, and that of its tail's request 2.
        """
        dead_below = 2 * first - 1 if is_spare else 2 * first
        below = replace(
            s,
            spare=lambda _: is_spare,
            idle=lambda _: dead_below * size - captured,
            tail=lambda _: 2,
            size=lambda j: size if j == 0 else 2 * size if j == 1 else tail_size,
        )
        return idle == rule(below, 1)

    return and_(obeys(False), obeys(True))


def nodes_as_shapes(solver: Solver, is_legal: bool = True) -> Closing:
    """The converse: on any level of a legal, compact assignment, the nodes are as a shape has them.

    Compactness makes the dead nodes those before `end`, and one level down those before `below`.
    """
    assigned, i = function("assigned", Bool), Int("?i")
    below, end, first = Int("below"), Int("end"), Int("first")

    def of_a_node(name: str, formula: Truth) -> Statement:
        return Statement(name, (), ("?i",), term_of(implies(i >= 0, formula)))

    has_dead_child = 2 * i < below
    numbers = and_(below >= 0, end >= 0, within(below, 2 * first, below + 2))
    given = [of_a_node("compact", (i < end) == or_(assigned(i), has_dead_child))]
    if is_legal:
        given.append(of_a_node("legal", implies(assigned(i), not_(has_dead_child))))
    claim = and_(first <= end, assigned(i) == within(first, i, end))
    lemma = of_a_node("a legal, compact level is a shape's", claim)
    system = System(
        name="a level's nodes",
        height=None,
        definitions=(),
        state=(
            Signature("assigned", ("?i",), "Bool"),
            *(Signature(name, (), "Int") for name in ("below", "end", "first")),
        ),
        notions=(),
        invariant=(Statement("first is half of below", (), (), term_of(numbers)), *given),
        lemmas=(Lemma(lemma, None, auxiliary=True),),
        start=None,
        record=(),
        operations=(),
        claims=(),
        hints={},
    )
    hints = tuple((fact.name, node.term) for fact in given for node in (i, first - 1))
    tactic = Tactic(facts=(system.invariant[0].name,), hints=hints, theory="integers")
    return Closing(system, Tactic(), {lemma.name: tactic}, solver)
