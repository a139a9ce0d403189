"""That each query and procedure, on any shape, does what its node-by-node definition says."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.paths import Path, Script, Stuck
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.terms import Int, Number, Truth, Value, and_, decided_by, ite, not_, or_
from ovsf_checks.prove.backend import Place, Token, UnknownShape, same
from ovsf_checks.prove.node_formulas import Grid, Nodes, as_term
from ovsf_checks.prove.step import describes_the_holders
from ovsf_checks.prove.view import View, claim_of, such_that
from ovsf_checks.runtime import progress
from ovsf_model import NONE
from ovsf_specs import PROPERTIES


class Assuming(Path):
    """Takes preconditions as given: the step proves them wherever the text makes a call."""

    def require(self, condition: Truth, what: str) -> None:
        self.learn(condition)


def _is(answer: Value, expected: Value) -> Truth:
    return answer == expected


class Definitions:
    """For each method of `Levels`: calls it on a shape, and says in nodes what it must do."""

    def __init__(self, e: Nodes, shape: UnknownShape, one: Number, other: Number) -> None:
        self.e, self.s, self.one, self.other = e, shape, one, other
        self.tails = e.tails
        self.tanks = [
            and_(e.locally_rich[j], or_(shape.empty_tanks, e.occupied[j])) for j in e.levels
        ]
        self.spares = [*e.locally_rich[:-1], not_(or_(*e.occupied))]

    def _pick(self, formula: Callable[..., Truth], *levels: Number) -> Truth:
        """The formula for whichever levels the terms stand for."""
        return or_(
            *(
                and_(*(a == b for a, b in zip(levels, values, strict=True)), formula(*values))
                for values in product(self.e.levels, repeat=len(levels))
            )
        )

    def _at(self, grid: Grid, place: Place | None) -> Truth:
        return or_(*(and_(same(place, (j, i)), grid[j][i]) for j, i in self.e))

    def _nearest(self, marks: list[Truth], start: Number, direction: int) -> Number:
        found: Number = NONE
        for j in self.e.levels[::-direction]:
            found = ite(and_(marks[j], j >= start if direction > 0 else j <= start), j, found)
        return found

    def _finds(self, result: Number, marks: list[Truth], direction: int) -> Truth:
        return result == self._nearest(marks, self.one + direction, direction)

    def _bottom(self, top: Number) -> Number:
        bottom = top
        for j, i in self.e:
            for wanted, serves in enumerate(self.e.serves[j][i][:-1]):
                bottom = ite(and_(top == j, self.tails[j][i], serves), wanted, bottom)
        return bottom

    def _is_tail(self, level: Number, place: Place | None) -> Truth:
        return and_(place is not None and place[0] == level, self._at(self.tails, place))

    def _is_next(self, place: Place | None) -> Truth:
        return and_(place is not None and place[0] == self.one, self._at(self.e.nexts, place))

    def _is_ancestor(self, above: Place | None, below: Place | None) -> Truth:
        pairs = (((k, i >> k - j), (j, i)) for j, i in self.e for k in self.e.levels[j + 1 :])
        return or_(*(and_(same(above, high), same(below, low)) for high, low in pairs))

    def _holes(self) -> Grid:
        e = self.e
        return [
            [and_(e.free[j][i], first) for i, first in enumerate([*e.firsts[j][1:], False])]
            for j in e.levels
        ]

    def _touch(self) -> Truth:
        return self._pick(
            lambda low, b: self.e.touching.get((low, b), False), self.one, self._bottom(self.other)
        )

    def _new(self) -> Token:
        return self.s.token(self.other)

    def rich(self) -> Truth:
        return _is(self.s.rich(self.one), self._pick(self.e.rich.__getitem__, self.one))

    def rich_above(self) -> Truth:
        return self._finds(self.s.rich_above(self.one), self.e.rich, 1)

    def occupied_above(self) -> Truth:
        return self._finds(self.s.occupied_above(self.one), self.e.occupied, 1)

    def occupied_below(self) -> Truth:
        return self._finds(self.s.occupied_below(self.one), self.e.occupied, -1)

    def is_empty(self) -> Truth:
        return _is(
            self.s.is_empty(self.one), not_(self._pick(self.e.occupied.__getitem__, self.one))
        )

    def tail_level(self) -> Truth:
        return _is(self.s.tail_level(self.one), self._bottom(self.one))

    def partial_above(self) -> Truth:
        partial = [self._bottom(j) < j for j in self.e.levels]
        return self._finds(self.s.partial_above(self.one), partial, 1)

    def spare_from(self) -> Truth:
        return _is(self.s.spare_from(self.one), self._nearest(self.spares, self.one, 1))

    def gap_above(self) -> Truth:
        gaps = [or_(self.e.occupied[j], not_(self.spares[j])) for j in self.e.levels]
        return self._finds(self.s.gap_above(self.one), gaps, 1)

    def tank_above(self) -> Truth:
        return self._finds(self.s.tank_above(self.one), self.tanks, 1)

    def tank_below(self) -> Truth:
        return self._finds(self.s.tank_below(self.one), self.tanks, -1)

    def tank_of(self) -> Truth:
        top = self._nearest(self.tanks, self.one, 1)
        expected = ite(self._bottom(top) <= self.one, top, NONE)
        return _is(self.s.tank_of(self.one), expected)

    def bottom(self) -> Truth:
        right = self.s.bottom(self.one) == self._bottom(self.one)
        return and_(right, self._pick(self.tanks.__getitem__, self.one))

    def mergeable(self) -> Truth:
        return _is(self.s.mergeable(self.one, self.other), self._touch())

    def has_hole(self) -> Truth:
        holes = self._holes()
        return _is(self.s.has_hole(self.one), self._pick(lambda j: or_(*holes[j]), self.one))

    def append_rich(self) -> Truth:
        self.s.append_rich(self.one, r := self._new())
        return and_(self._is_next(r.node), self._pick(self.e.rich.__getitem__, self.one))

    def append_poor(self) -> Truth:
        displaced = self.s.append_poor(self.one, r := self._new())
        blocker = and_(
            self._at(self.e.assigned, displaced.origin), self._is_ancestor(displaced.origin, r.node)
        )
        return and_(self._is_next(r.node), blocker, displaced.node is None)

    def free_tail(self) -> Truth:
        r = self.s.free_tail(self.one)
        return and_(self._is_tail(self.one, r.origin), r.node is None)

    def replace_tail(self) -> Truth:
        old = self.s.replace_tail(self.one, r := self._new())
        return and_(self._is_tail(self.one, old.origin), same(r.node, old.origin), old.node is None)

    def prepend(self) -> Truth:
        self.s.prepend(self.one, r := self._new())
        return and_(self._at(self._holes(), r.node), r.node is not None and r.node[0] == self.one)

    def reassign(self) -> Truth:
        node = self.one, self.s.path.context.declare("held", 0, Int)()
        self.s.path.require(self._at(self.e.assigned, node), "the holder has a node")
        self.s.reassign(holder := self.s.token(self.s.before.wanted(*node), node), r := self._new())
        return and_(same(r.node, node), holder.node is None)

    def fill_hole(self) -> Truth:
        self.s.fill_hole(self.one)
        (r,) = self.s.tokens
        stays = r.node is not None and r.node[0] == self.one
        return and_(self._is_tail(self.one, r.origin), self._at(self._holes(), r.node), stays)

    def merge(self) -> Truth:
        self.s.merge(self.one, self.other)
        lower, upper = self.s.tokens
        return and_(
            self._touch(),
            self._is_tail(self.other, upper.origin),
            self._is_tail(self.one, lower.origin),
            same(lower.node, upper.origin),
            self._is_ancestor(upper.node, lower.origin),
            upper.node is not None and upper.node[0] == self._bottom(self.other),
        )


METHODS = [name for name in vars(Definitions) if not name.startswith("_")]


def _compact(s: View, hole: Number, j: Number) -> Truth:
    """But for the hole."""
    filled = replace(
        s,
        first=lambda k: s.first(k) - ite(k == hole, 1, 0),
        count=lambda k: s.count(k) + ite(k == hole, 1, 0),
    )
    return and_(
        filled.says(claim_of(PROPERTIES["compact"]), j), or_(hole == NONE, s.count(hole) > 0)
    )


def _compare(method: str, s: View, hole: Number, nodes: Nodes, empty_tanks: bool) -> str | bool:
    """How it differs, or else whether it was ever called within its precondition."""
    s = s.fork()
    one, other = s.context.some_level("one"), s.context.some_level("other")
    scripts: list[Script] = [()]
    called = False
    while scripts:
        path = Assuming(s.context, scripts.pop(), f"shape {method}", scripts.append)
        before = replace(s, context=path.context)
        shape = UnknownShape(path, before, empty_tanks, hole)
        try:
            with decided_by(path.decide):
                claim = getattr(Definitions(nodes, shape, one, other), method)()
        except Stuck as stuck:
            return f"{method} on a shape: {stuck.answer.reason}"
        if shape.tokens:
            laid_out = _compact(shape.view(before), shape.hole, path.context.some_level("j"))
            claim = and_(claim, laid_out, describes_the_holders(before, shape))
        called = called or path.context.check(f"shape {method}: it can be called").status == "sat"
        answer = path.context.check(f"shape {method}: as on nodes", not_(claim))
        if answer.status != "unsat":
            return f"{method} on a shape: {answer.reason or 'it differs from the tree'}"
    return called


def _with_nodes(solver: Solver, height: int, has_hole: bool) -> tuple[View, Number, Nodes]:
    """Any shape, whether or not it meets an invariant."""
    s = such_that(Context(solver, height), [])
    hole = s.context.declare("hole", 0, Int)() if has_hole else NONE
    s.context.assume(or_(not has_hole, and_(hole > 0, hole <= height)))
    s.assume(lambda s, j: _compact(s, hole, j))
    nodes = Nodes(s, height)
    return s.fork(), hole, nodes


def _compare_statements(s: View, nodes: Nodes) -> Callable[[], str | None]:
    """The level-wise statements of the paper's invariant imply its formulas."""
    s, names = s.fork(), ("legal", "compact", "tanks", "no-mergeable")
    claims = {}
    for name in names:
        s.assume(claim_of(PROPERTIES[name]))
        claims[name] = as_term(s.context, PROPERTIES[name].encoded(nodes.encoding))
    inside = [or_(s.count(j) == 0, nodes.occupied[j]) for j in nodes.levels]

    def compare() -> str | None:
        for name, claim in claims.items():
            answer = s.context.check(
                f"a shape's statements give {name}", not_(and_(claim, *inside))
            )
            if answer.status != "unsat":
                return f"{name} on a shape: {answer.reason or 'it differs from the tree'}"
        return None

    return compare


def start_comparing(solver: Solver, height: int, empty_tanks: bool) -> Callable[[], str | None]:
    """The result waits for the first disagreement between the shape and the definitions."""
    starts = [_with_nodes(solver, height, has_hole) for has_hole in (False, True)]
    statements = solver.submit(_compare_statements(starts[0][0], starts[0][2]), (2,))
    jobs = {
        method: [solver.submit(partial(_compare, method, *at, empty_tanks), (2,)) for at in starts]
        for method in METHODS
    }

    def result() -> str | None:
        for done, (method, both) in enumerate(jobs.items()):
            progress.show(f"{done} of {len(jobs)} methods held to their definitions")
            outcomes = [job.result() for job in both]
            if problem := next((outcome for outcome in outcomes if isinstance(outcome, str)), None):
                return problem
            if not any(outcomes):
                return f"{method} is never within its precondition"
        return statements.result()

    return result
