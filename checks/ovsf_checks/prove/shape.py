"""A compact assignment described level by level, and the invariant of the proofs.

The assigned nodes of level l are the `count(l)` nodes from index `first(l)`. All are fully
assigned but perhaps the last, whose request has level `tail(l)`. `spare(l)` says that the
level is locally rich; at the root, that the tree is empty.
"""

from collections.abc import Callable
from dataclasses import dataclass

import z3

from ovsf_checks.prove.context import Context
from ovsf_checks.prove.logic import PerLevel, and_, implies, is_plain, ite, not_, or_, within
from ovsf_checks.prove.solver import Answer, Solver
from ovsf_model.interface import NONE
from ovsf_specs import Assignment
from ovsf_specs.assignment import Run
from ovsf_specs.encoding import Encoding, Term

_INT = z3.IntSort()

GAP = z3.Function("gap", _INT, _INT)
"""For a tank's top, the nearest level above it that is not `passable`: the witness of (*)."""


@dataclass(frozen=True)
class Shape:
    height: Term
    first: PerLevel
    count: PerLevel
    tail: PerLevel
    spare: PerLevel
    hole: Term = None
    """Within an operation, the level that has a free node before its first assigned one."""

    @staticmethod
    def unknown(height: Term) -> "Shape":
        first, count, tail = (z3.Function(name, _INT, _INT) for name in ("first", "count", "tail"))
        return Shape(height, first, count, tail, z3.Function("spare", _INT, z3.BoolSort()))

    @staticmethod
    def empty(height: Term) -> "Shape":
        return Shape(height, lambda _: 0, lambda _: 0, lambda j: j, lambda j: j == height)

    @staticmethod
    def of(a: Assignment) -> "Shape":
        count = [sum(run.stop - run.start for run in row) for row in a.rows]
        columns = (
            [end - n for end, n in zip(a.ends, count, strict=True)],
            count,
            [row[-1].wanted if row else j for j, row in enumerate(a.rows)],
            [*map(a.locally_rich, range(a.height)), not a.runs],
        )
        # The level past the root is read too, though never relied on.
        return Shape(a.height, *([*column, False].__getitem__ for column in columns))

    def assignment(self, answer: Answer | None = None) -> Assignment:
        """Of a plain shape, or of an unknown one under a solver's answer."""
        value: Callable[[Term], int] = answer.value if answer else int
        runs = []
        for j in range(value(self.height) + 1):
            first, end, tail = value(self.first(j)), value(self.end(j)), value(self.tail(j))
            if first < end:
                runs += [Run(j, first, end - 1, j), Run(j, end - 1, end, tail)]
        return Assignment.join(value(self.height), runs)

    def encoding(self) -> Encoding:
        """The same assignment node by node."""
        return Encoding(
            [
                [
                    [self.wanted(j, i) == g for g in range(j + 1)]
                    for i in range(1 << self.height - j)
                ]
                for j in range(self.height + 1)
            ]
        )

    def end(self, j: Term) -> Term:
        """The number of dead nodes, and so the index after the last of them."""
        return self.first(j) + self.count(j)

    def occupied(self, j: Term) -> Term:
        return self.count(j) > 0

    def is_hole(self, j: Term) -> Term:
        return False if self.hole is None else j == self.hole

    def wanted(self, j: Term, index: Term) -> Term:
        """The level of the request on a node, or NONE."""
        held = ite(index == self.end(j) - 1, self.tail(j), j)
        return ite(within(self.first(j), index, self.end(j)), held, NONE)

    def is_tank(self, j: Term, even_empty: bool = False) -> Term:
        return and_(j < self.height, self.spare(j), or_(even_empty, self.occupied(j)))

    def passable(self, j: Term) -> Term:
        """Empty, with a left child as its last dead node: it does not keep two tanks apart."""
        return and_(self.spare(j), not_(self.occupied(j)))

    # The invariant, for any levels j and t.

    def legal(self, j: Term) -> Term:
        """The assigned nodes are in the tree, right of the parents of the dead nodes below."""
        room = ite(j < self.height, 2 * self.first(j + 1) >= self.end(j), self.end(j) <= 1)
        return and_(self.count(j) >= 0, self.first(0) >= 0, room)

    def compact(self, j: Term) -> Term:
        """They follow those parents directly. This also ties `spare` to the parity of `end`."""
        parents = ite(j < self.height, 2 * (self.first(j + 1) - ite(self.is_hole(j + 1), 1, 0)), 1)
        return and_(self.first(0) == 0, parents == self.end(j) + ite(self.spare(j), 1, 0))

    def tail_in_range(self, j: Term) -> Term:
        return and_(within(0, self.tail(j), j + 1), or_(self.occupied(j), self.tail(j) == j))

    def tank(self, t: Term, j: Term) -> Term:
        """A partial tail tops a tank."""
        poor = implies(within(self.tail(t), j, t), not_(self.spare(j)))
        return implies(self.tail(t) < t, and_(self.is_tank(t), poor))

    def accompanied(self, t: Term) -> Term:
        """The fact that the paper omits: a partial node is never alone on its level."""
        return implies(self.tail(t) < t, self.count(t) >= 2)

    def kept_apart(self, lower: Term, upper: Term) -> Term:
        """(*), with its witness."""
        tanks = and_(lower < upper, self.is_tank(lower), self.is_tank(upper))
        gap = GAP(lower)
        return implies(tanks, and_(lower < gap, gap < self.tail(upper), not_(self.passable(gap))))

    def under_root(self, j: Term) -> Term:
        """What `compact` implies, by induction, of a tree whose root is free or assigned."""
        root, nothing = self.height, not_(or_(self.occupied(j), self.spare(j)))
        below = implies(and_(j < root, or_(self.spare(root), self.occupied(root))), nothing)
        return and_(below, implies(self.spare(root), not_(self.occupied(root))))


def well_formed(solver: Solver, shape: Shape) -> Context:
    """A context in which the shape is some legal, compact assignment."""
    context = Context(solver, shape.height, (GAP,), (shape.compact,))
    if not is_plain(shape.height):
        context.assume(shape.height >= 0)
        context.name(shape.height)
    context.for_all(lambda j: and_(shape.count(j) >= 0, shape.tail_in_range(j)))
    return context
