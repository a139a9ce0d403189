"""An unknown shape, in the terms in which the specs state their properties."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

from ovsf_checks.checker.certificate import Recursion, Signature, Term
from ovsf_checks.prove.search.definitions import Definitions, term_over
from ovsf_checks.prove.search.unknowns import (
    Bool,
    Int,
    LevelTest,
    Number,
    PerLevel,
    Truth,
    and_,
    function,
    ite,
    or_,
    within,
)
from ovsf_specs import Assignment, Levelwise
from ovsf_specs.assignment import Run
from ovsf_specs.levelwise import idle_from_below

HEIGHT = Int("height")

STATE = (
    *(Signature(column, ("?j",), "Int") for column in ("first", "count", "tail")),
    Signature("spare", ("?j",), "Bool"),
)

EMPTY_TREE: dict[str, Term] = {"first": 0, "count": 0, "tail": "?j", "spare": ("=", "?j", "height")}

_DOUBLED, _HALVED = ("*", 2, "?previous"), ("div", "?previous", 2)
_OF_A_NODE = "?level", "?index", "?j"

TREE_DEFINITIONS = (
    Recursion("size", ("?j",), True, 0, 1, "?previous", _DOUBLED),
    Recursion("ancestor", _OF_A_NODE, True, "?level", "?index", "?previous", _HALVED),
    Recursion("leftmost", _OF_A_NODE, False, "?level", "?index", "?previous", _DOUBLED),
)
"""A node's leaves, and the index on level j of its ancestor or of its leftmost descendant."""

leftmost = function("leftmost", Int)

remainder = function("remainder", Int)
"""The free bandwidth, less its binary digits above a level."""


@dataclass(frozen=True)
class View:
    """`Levelwise` on unknowns. Each search that a statement makes becomes one of the `notions`."""

    notions: Definitions
    keeps_tanks: bool
    first: PerLevel = field(default_factory=lambda: function("first", Int))
    count: PerLevel = field(default_factory=lambda: function("count", Int))
    tail: PerLevel = field(default_factory=lambda: function("tail", Int))
    spare: LevelTest = field(default_factory=lambda: function("spare", Bool))
    idle: PerLevel = field(default_factory=lambda: function("idle", Int))
    size: PerLevel = field(default_factory=lambda: function("size", Int))
    bit: LevelTest = field(default_factory=lambda: _bit)
    height: Number = field(default_factory=lambda: HEIGHT)

    def following(self) -> Self:
        """The columns of the next state, for a claim about a step."""
        first, count, tail = (function(f"{name}'", Int) for name in ("first", "count", "tail"))
        return replace(self, first=first, count=count, tail=tail, spare=function("spare'", Bool))

    def empty_outside(self) -> Self:
        """This view, but with each level outside the tree empty, as in a known assignment.

        Our own statements never look outside, and do without this.
        """
        return replace(
            self,
            first=lambda j: ite(_is_level(j), self.first(j), 0),
            count=lambda j: ite(_is_level(j), self.count(j), 0),
            tail=lambda j: ite(_is_level(j), self.tail(j), j),
            spare=lambda j: and_(_is_level(j), self.spare(j)),
            idle=lambda j: ite(j <= HEIGHT, self.idle(j), self.free()),
            bit=lambda j: and_(j <= HEIGHT, self.bit(ite(j < 0, 0, j))),
        )

    def end(self, level: Number) -> Number:
        return self.first(level) + self.count(level)

    def lowest(self, test: LevelTest, start: Number) -> Number:
        return self.notions.nearest(test, start, upwards=True)

    def highest(self, test: LevelTest, start: Number) -> Number:
        return self.notions.nearest(test, start, upwards=False)

    def ancestor(self, level: Number, index: Number, above: Number) -> Number:
        return function("ancestor", Int)(level, index, above)

    def rich(self, level: Number) -> Truth:
        """Whether a level is rich, said with no ancestors.

        `layout` proves that it is the specs' `rich` on a compact shape.
        """
        stop = self.stop(level)
        return and_(level >= 0, stop <= self.height, or_(stop == level, self.count(stop) <= 0))

    def stop(self, level: Number) -> Number:
        """Walking up from the node after the level's last dead one: the level that decides."""
        return self.lowest(lambda k: or_(self.spare(k), and_(k > level, self.count(k) > 0)), level)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """Take any other notion from the specs' `Levelwise`, to run on this view."""
        return cast(Callable[..., Any], getattr(Levelwise, name).__get__(self))

    def wanted(self, level: Number, index: Number) -> Number:
        """The level of the request on a node, or -1."""
        held = ite(index == self.end(level) - 1, self.tail(level), level)
        return ite(within(self.first(level), index, self.end(level)), held, -1)

    def columns(self, height: int) -> list[Number]:
        return [part(j) for j in range(height + 1) for part in (self.first, self.count, self.tail)]


def _bit(level: Number) -> Truth:
    return function("size", Int)(level) <= remainder(level)


def _is_level(level: Number) -> Truth:
    """Whether a number is a level of the tree.

    A bare variable is one: it ranges over the levels of a statement or of a search.
    """
    is_variable = isinstance(level, Int) and str(level.term).startswith("?")
    return is_variable or function("is-level", Bool)(level)


def sum_definitions(s: View) -> tuple[Recursion, Recursion]:
    """What `idle` and `remainder` mean."""
    below = cast(Levelwise, replace(s, idle=lambda _: Int("?previous")))
    idle = term_over(("?j",), lambda j: idle_from_below(below, j))
    above, digit = Int("?previous"), s.size(Int("?j") + 1)
    rest = term_over((), lambda: ite(digit <= above, above - digit, above))
    return (
        Recursion("idle", ("?j",), True, 0, 0, "?previous", idle),
        Recursion("remainder", ("?j",), False, "height", term_over((), s.free), "?previous", rest),
    )


def assignment_of(height: int, columns: Sequence[int]) -> Assignment:
    """Make the assignment that has these values for `View.columns`."""
    runs = []
    for j in range(height + 1):
        first, count, tail = columns[3 * j : 3 * j + 3]
        if count > 0:
            last = first + count - 1
            runs += [Run(j, first, last, j), Run(j, last, last + 1, tail)]
    return Assignment.join(height, runs)
