"""An unknown shape, in the terms in which the specs state their properties."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, cast

from ovsf_checks.lang.smt.context import Context, PerLevel
from ovsf_checks.lang.smt.terms import (
    Bool,
    Int,
    Number,
    Truth,
    and_,
    implies,
    ite,
    merged,
    not_,
    or_,
)
from ovsf_checks.lang.subset import statement_text
from ovsf_checks.run.user import is_built_in
from ovsf_specs import PROPERTIES, Assignment, Catalogue, Levelwise, Property
from ovsf_specs.assignment import Run
from ovsf_specs.levelwise import Statement, arity, is_shape

LAYOUT = ("legal", "compact")
"""Few queries need these, and they make the others slow."""

Claim = Callable[..., Truth]
"""A statement as the prover sees it: of a `View` and of unknown levels."""


@dataclass(frozen=True)
class View:
    """`Levelwise` on unknowns. The lemmas that need `ancestor` and what follows it define them."""

    context: Context
    keeps_tanks: bool
    first: PerLevel
    count: PerLevel
    tail: PerLevel
    spare: Callable[[Number], Truth]
    ancestor: Callable[..., Number]
    size: PerLevel
    idle: PerLevel
    bit: Callable[[Number], Truth]

    @staticmethod
    def unknown(context: Context, keeps_tanks: bool) -> "View":
        first, count, tail, size, idle = (
            context.declare(name, 1, Int) for name in ("first", "count", "tail", "size", "idle")
        )
        spare, bit = context.declare("spare", 1, Bool), context.declare("bit", 1, Bool)
        ancestor = context.declare("ancestor", 3, Int)
        context.nearby += [lambda j: j + 1, lambda j: j - 1, tail]
        return View(context, keeps_tanks, first, count, tail, spare, ancestor, size, idle, bit)

    def fork(self) -> "View":
        """The same shape, in a copy of the context."""
        return replace(self, context=self.context.copy())

    def changed(
        self, first: PerLevel, count: PerLevel, tail: PerLevel, spare: Callable[[Number], Truth]
    ) -> "View":
        """Another shape of the same tree."""
        idle, bit = self.context.declare("idle", 1, Int), self.context.declare("bit", 1, Bool)
        return replace(self, first=first, count=count, tail=tail, spare=spare, idle=idle, bit=bit)

    def empty(self) -> "View":
        return self.changed(lambda _: 0, lambda _: 0, lambda j: j, lambda j: j == self.height)

    @property
    def height(self) -> Number:
        return self.context.height

    def end(self, level: Number) -> Number:
        return self.first(level) + self.count(level)

    def lowest(self, test: Callable[[Number], Truth], start: Number) -> Number:
        return self.context.nearest(test, start, up=True)

    def highest(self, test: Callable[[Number], Truth], start: Number) -> Number:
        return self.context.nearest(test, start, up=False)

    def rich(self, level: Number) -> Truth:
        """Without ancestors. `layout` proves that it is the specs' `rich` on a compact shape."""
        stop = self.stop(level)
        return and_(level >= 0, stop <= self.height, or_(stop == level, self.count(stop) <= 0))

    def stop(self, level: Number) -> Number:
        return self.lowest(lambda k: or_(self.spare(k), and_(k > level, self.count(k) > 0)), level)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """The other terms are the specs' own."""
        return cast(Callable[..., Any], getattr(Levelwise, name).__get__(self))

    def wanted(self, level: Number, index: Number) -> Number:
        """The level of the request on a node, or -1."""
        held = ite(index == self.end(level) - 1, self.tail(level), level)
        return ite(and_(self.first(level) <= index, index < self.end(level)), held, -1)

    # Statements.

    def says(self, claim: Claim, *levels: Number) -> Truth:
        return merged(lambda: claim(self, *levels))

    def assume(self, claim: Claim, heavy: bool = False) -> None:
        self.context.for_all(lambda *levels: claim(self, *levels), arity(claim), heavy)

    def function(self, search: Callable[["View", Number], Number]) -> PerLevel:
        """A search as one function of a level, where each use would name a witness of its own."""
        return self.context.define("search", ["?j"], search(self, Int("?j")), Int)

    def columns(self, height: int) -> list[Number]:
        return [part(j) for j in range(height + 1) for part in (self.first, self.count, self.tail)]


def assignment_of(height: int, columns: Sequence[int]) -> Assignment:
    """From the values of `View.columns`."""
    runs = []
    for j in range(height + 1):
        first, count, tail = columns[3 * j : 3 * j + 3]
        if count > 0:
            last = first + count - 1
            runs += [Run(j, first, last, j), Run(j, last, last + 1, tail)]
    return Assignment.join(height, runs)


@cache
def claim_of(prop: Property) -> Statement:
    """A user's statement is held to the subset, or it could mean something else on unknowns."""
    assert prop.levelwise is not None
    if is_built_in(prop):
        return prop.levelwise
    return cast(
        Statement, statement_text(prop.levelwise, arity(prop.levelwise)).load()["statement"]
    )


def under_root(s: View, j: Number) -> Truth:
    """What `compact` implies, by induction, of a tree whose root is free or assigned."""
    root = s.height
    nothing = and_(s.count(j) <= 0, not_(s.spare(j)))
    below = implies(and_(j < root, or_(s.spare(root), s.count(root) > 0)), nothing)
    return and_(below, s.count(root) <= ite(s.spare(root), 0, 1))


def such_that(
    context: Context,
    names: Iterable[str],
    heavy: Sequence[str] = (),
    keeps_tanks: bool = True,
    catalogue: Catalogue = PROPERTIES,
) -> View:
    """Any shape that has these properties."""
    s = View.unknown(context, keeps_tanks)
    s.assume(is_shape)
    for name in names:
        s.assume(claim_of(catalogue[name]), name in heavy)
    return s
