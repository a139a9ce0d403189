"""`Levels` on a shape, so that the model's own text can run on unknowns.

A request is a Python object that knows its level and node as terms. Where it is open whether
two of them are the same request, the run forks.
"""

from dataclasses import dataclass, replace
from typing import Protocol

from ovsf_checks.prove.logic import PerLevel, and_, ite, not_, or_, within
from ovsf_checks.prove.shape import Shape
from ovsf_model.interface import NONE, Case
from ovsf_specs.encoding import Term

Place = tuple[Term, Term]


class Run(Protocol):
    """One way through the text."""

    def decide(self, condition: Term) -> bool:
        """Take a branch."""

    def require(self, condition: Term, what: str) -> None:
        """A precondition, which has to follow from all that is known."""

    def nearest(self, start: Term, direction: int, wanted: PerLevel) -> Term:
        """The first wanted level from `start` on, or the step just outside the tree."""

    def show(self, level: Term) -> Term:
        """A level as the text gets it."""

    def term(self, level: Term) -> Term:
        """The reverse of `show`."""


@dataclass(eq=False)
class Token:
    wanted: Term
    origin: Place | None = None
    node: Place | None = None


def same(one: Place | None, other: Place | None) -> Term:
    if one is None or other is None:
        return False
    return one is other or and_(one[0] == other[0], one[1] == other[1])


def _set(old: PerLevel, where: PerLevel, value: Term) -> PerLevel:
    return lambda j: ite(where(j), value, old(j))


def _add(old: PerLevel, where: PerLevel, amount: int) -> PerLevel:
    return lambda j: old(j) + ite(where(j), amount, 0)


def _at(level: Term) -> PerLevel:
    return lambda j: j == level


def _from(low: Term, stop: Term) -> PerLevel:
    return lambda j: within(low, j, stop)


class ShapeLevels:
    def __init__(self, run: Run, shape: Shape, empty_tanks: bool = False) -> None:
        self.run, self.shape, self.empty_tanks = run, shape, empty_tanks
        self.tokens: list[Token] = []
        self.cases: list[Case] = []
        self.calls = 0

    def token(self, wanted: Term, node: Place | None = None) -> Token:
        self.tokens.append(Token(wanted, node, node))
        return self.tokens[-1]

    def cost(self) -> Term:
        return sum(ite(same(t.node, t.origin), 0, 1) for t in self.tokens if t.node)

    # Queries.

    def note(self, case: Case) -> None:
        self.cases.append(case)

    def level(self, request: Token) -> Term:
        return self.run.show(request.wanted)

    def node_level(self, request: Token) -> Term:
        return self.run.show(self._node_of(request)[0])

    def rich(self, level: Term) -> bool:
        j = self._checked(level)
        stop = self._stop(j)
        return self.run.decide(and_(stop <= self.shape.height, self._frees(j, stop)))

    def rich_above(self, level: Term) -> Term:
        s, j = self._settled(), self._checked(level)
        source = self.run.nearest(j + 1, 1, s.spare)
        if self.run.decide(source > s.height):
            return NONE
        return self.run.show(self.run.nearest(source, -1, lambda k: or_(s.occupied(k), k == j + 1)))

    def occupied_above(self, level: Term) -> Term:
        return self._search(self._checked(level) + 1, 1, self.shape.occupied)

    def occupied_below(self, level: Term) -> Term:
        return self._search(self._checked(level) - 1, -1, self.shape.occupied)

    def tank_of(self, level: Term) -> Term:
        s, j = self.shape, self._checked(level)
        top = self.run.nearest(j, 1, self._is_tank)
        inside = self.run.decide(and_(top <= s.height, s.tail(top) <= j))
        return self.run.show(top) if inside else NONE

    def tank_above(self, level: Term) -> Term:
        return self._search(self._checked(level) + 1, 1, self._is_tank)

    def tank_below(self, level: Term) -> Term:
        return self._search(self._checked(level) - 1, -1, self._is_tank)

    def bottom(self, tank: Term) -> Term:
        return self.run.show(self.shape.tail(self._tank(tank)))

    def mergeable(self, lower: Term, upper: Term) -> bool:
        return self.run.decide(self._touch(self._tank(lower), self._tank(upper)))

    def has_hole(self, level: Term) -> bool:
        return self.run.decide(self.shape.is_hole(self._checked(level)))

    # Procedures.

    def append_rich(self, level: Term, request: Token) -> None:
        s, j = self.shape, self._checked(level)
        stop = self._stop(j)
        rich = and_(stop <= s.height, self._frees(j, stop))
        self.run.require(rich, "AppendRich is called on a rich level")
        if self.run.decide(and_(stop > j, s.is_hole(stop))):
            self._append(j, stop, request)
            self._change(first=_add(self.shape.first, _at(stop), -1), hole=None)
        else:
            self._append(j, stop, request)
            self._change(spare=_set(self.shape.spare, _at(stop), False))

    def append_poor(self, level: Term, request: Token) -> Token:
        s, j = self.shape, self._checked(level)
        stop = self._stop(j)
        blocked = and_(stop <= s.height, not_(self._frees(j, stop)))
        self.run.require(blocked, "AppendPoor is called where an assigned node is in the way")
        displaced = self._take((stop, s.first(stop)))
        self._change(
            count=_add(s.count, _at(stop), -1),
            tail=_set(s.tail, lambda k: and_(k == stop, s.count(stop) == 1), stop),
        )
        self._append(j, stop, request)
        return displaced

    def free_tail(self, level: Term) -> Token:
        s, j = self._settled(), self._checked(level)
        self.run.require(s.occupied(j), "FreeTail is called on a level with an assigned node")
        request = self._take((j, s.end(j) - 1))
        self._change(count=_add(s.count, _at(j), -1), tail=_set(s.tail, _at(j), j))
        self._end_fell(j)
        return request

    def reassign(self, holder: Token, request: Token) -> None:
        s = self.shape
        j, index = node = self._node_of(holder)
        is_tail = index == s.end(j) - 1
        self.run.require(or_(is_tail, request.wanted == j), "only a tail is partial")
        holder.node = None
        self._put(request, node)
        self._change(tail=_set(s.tail, lambda k: and_(k == j, is_tail), request.wanted))

    def fill_hole(self, level: Term) -> None:
        s, j = self.shape, self._checked(level)
        self.run.require(s.is_hole(j), "there is a hole to fill")
        self.run.require(or_(s.tail(j) == j, s.count(j) == 1), "only a tail is partial")
        self._put(self._take((j, s.end(j) - 1)), (j, s.first(j) - 1))
        self._change(first=_add(s.first, _at(j), -1), hole=None)
        self._end_fell(j)

    def merge(self, lower: Term, upper: Term) -> None:
        s, low, top = self._settled(), self._tank(lower), self._tank(upper)
        self.run.require(self._touch(low, top), "only merge-able tanks are merged")
        self.run.require(and_(s.occupied(low), s.occupied(top)), "merged tanks have requests")
        bottom, tail = s.tail(top), (top, s.end(top) - 1)
        displaced = self._take(tail)
        self._put(self._take((low, s.end(low) - 1)), tail)
        self._put(displaced, (bottom, s.first(bottom) - 1))
        self._change(
            first=_add(s.first, _from(low + 1, bottom + 1), -1),
            count=_add(_add(s.count, _at(low), -1), _at(bottom), 1),
            tail=_set(_set(s.tail, _at(low), low), _at(top), s.tail(low)),
            spare=_set(s.spare, _from(low, bottom), False),
        )

    # Read as a binary number, the spare flags borrow on an append and carry when an end falls.

    def _stop(self, j: Term) -> Term:
        """Walking up from the node after the last dead one: the first level that decides."""
        s = self.shape
        return self.run.nearest(j, 1, lambda k: or_(s.spare(k), and_(k > j, s.occupied(k))))

    def _frees(self, j: Term, stop: Term) -> Term:
        """Whether that walk ends on a free node."""
        return or_(stop == j, not_(self.shape.occupied(stop)), self.shape.is_hole(stop))

    def _append(self, j: Term, stop: Term, request: Token) -> None:
        s = self.shape
        self.run.require(s.tail(j) == j, "only a tail is partial")
        self._put(request, (j, s.end(j)))
        self._change(
            first=_add(s.first, _from(j + 1, stop + 1), 1),
            count=_add(s.count, _at(j), 1),
            tail=_set(s.tail, _at(j), request.wanted),
            spare=_set(s.spare, _from(j, stop), True),
        )

    def _end_fell(self, j: Term) -> None:
        """Level j has one dead node fewer."""
        s = self.shape
        if not self.run.decide(s.spare(j)):
            self._change(spare=_set(s.spare, _at(j), True))
            return
        stop = self.run.nearest(j + 1, 1, lambda k: not_(s.passable(k)))
        self.run.require(stop <= s.height, "the root of a tree with requests is dead")
        cleared = _set(s.spare, _from(j, stop), False)
        if self.run.decide(s.occupied(stop)):
            self._change(first=_add(s.first, _from(j + 1, stop), -1), spare=cleared, hole=stop)
        else:
            first = _add(s.first, _from(j + 1, stop + 1), -1)
            self._change(first=first, spare=_set(cleared, _at(stop), True))

    def _touch(self, lower: Term, upper: Term) -> Term:
        s = self.shape
        gap = self.run.nearest(lower + 1, 1, lambda k: not_(s.passable(k)))
        return and_(lower < s.tail(upper), s.tail(upper) <= gap)

    def _change(self, **fields: Term) -> None:
        self.shape = replace(self.shape, **fields)

    def _settled(self) -> Shape:
        self.run.require(self.shape.hole is None, "a hole is filled before the next change")
        return self.shape

    def _checked(self, level: Term) -> Term:
        j = self.run.term(level)
        self.run.require(within(0, j, self.shape.height + 1), "the level exists")
        return j

    def _is_tank(self, j: Term) -> Term:
        return self.shape.is_tank(j, self.empty_tanks)

    def _tank(self, level: Term) -> Term:
        j = self._checked(level)
        self.run.require(self._is_tank(j), "the level is the top of a tank")
        return j

    def _search(self, start: Term, direction: int, wanted: PerLevel) -> Term:
        found = self.run.nearest(start, direction, wanted)
        if direction > 0 and self.run.decide(found > self.shape.height):
            return NONE
        return self.run.show(found)  # a search downwards ends at -1, which is NONE

    def _node_of(self, request: Token) -> Place:
        self.run.require(request.node is not None, "the request holds a node")
        assert request.node is not None
        return request.node

    def _take(self, node: Place) -> Token:
        token = next((t for t in self.tokens if self.run.decide(same(t.node, node))), None)
        token = token or self.token(self.shape.wanted(*node), node)
        token.node = None
        return token

    def _put(self, request: Token, node: Place) -> None:
        self.run.require(request.node is None, "a request gets no second node")
        self.calls += 1
        request.node = node
