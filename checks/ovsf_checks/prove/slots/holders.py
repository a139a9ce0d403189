"""Who holds which slot during one step, where the state says only how many holes a level has.

When the text first looks at a slot, the step's next argument chooses whether it is a hole, unless
the level's numbers leave no choice. As the arguments are arbitrary, the proof covers every way in
which the holes may lie, and every hole that `some_hole` may pick.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ovsf_checks.prove.search.unfolding import SymbolicRun
from ovsf_checks.prove.search.unknowns import (
    Bool,
    Int,
    Number,
    Truth,
    and_,
    ite,
    not_,
    or_,
    within,
)
from ovsf_checks.prove.slots.slot_state import SlotState, one_if
from ovsf_checks.prove.unknown_primitives import (
    Token,
    UnknownNode,
    same,
)
from ovsf_model import NONE

CHOICES = tuple(f"choice{number}" for number in range(1, 17))
"""An argument for each call of `is_unheld` or `some_hole`: the answer that it would like."""


class Sighting(NamedTuple):
    """A node that the step has looked at, and how it was before the step."""

    node: UnknownNode
    was_unheld: Truth
    counts: Truth
    """Whether it was a slot other than a tank, and no earlier sighting is of the same node."""


class Holders:
    def __init__(self, run: SymbolicRun, before: SlotState) -> None:
        self.run, self.before = run, before
        self.tokens: list[Token] = []
        self.sightings: list[Sighting] = []
        self.choices = 0

    def is_unheld(self, node: UnknownNode) -> Truth:
        wish = self._next_choice() != 0
        return self._is_unheld(node, self._look_at(node, wish))

    def leaving(self, node: UnknownNode) -> Token:
        """The request of a release, which may name any slot that can be held."""
        self._look_at(node, False)
        return self.held_by(node)

    def held_by(self, node: UnknownNode) -> Token:
        """The path forks where it is open whether this is a request that it knows."""
        for token in self.tokens:
            if same(token.node, node):
                return token
        is_unheld = self._is_unheld(node, self._look_at(node, True))
        self.run.require(not_(is_unheld), "an unassigned node is taken to have a request")
        self.tokens.append(Token(self.before.asked_on(*node), node, node))
        return self.tokens[-1]

    def put(self, token: Token, node: UnknownNode) -> None:
        self.run.require(token.node is None, "a request is given a second node")
        is_unheld = self._is_unheld(node, self._look_at(node, False))
        self.run.require(is_unheld, "a node is given a second request")
        token.node = node

    def some_hole(self, level: Number, first: Number, end: Number) -> Number:
        """The index that the next argument names, if that can be a hole, and else one that can.

        If the level has a hole, then one of the stand-ins can be: the checker proves that.
        """

        def can_be_hole(j: Number, index: Number) -> Truth:
            is_unheld = self._is_unheld((j, index), self._was_unheld((j, index), True))
            return and_(within(first, index, end), is_unheld)

        can_be = self.run.definitions.abbreviate("can_be_hole", can_be_hole, Bool)
        seen = [sighting.node[1] for sighting in self.sightings]
        stand_ins = [*seen, *(end - back for back in range(1, len(seen) + 3))]
        index = first
        for candidate in (*stand_ins, self._next_choice()):
            index = ite(can_be(level, candidate), candidate, index)
        hole = self.run.definitions.abbreviate("hole", lambda: index, Int)()
        self.run.require(can_be(level, hole), "a level has fewer holes than it counts")
        self.sightings.append(Sighting((level, hole), *self._first_sight((level, hole), True)))
        return hole

    def asked_on(self, node: UnknownNode) -> Number:
        """The level that the node's request asked for, or `NONE` if it cannot have one."""
        is_unheld = self._is_unheld(node, self._was_unheld(node, False))
        asked = ite(is_unheld, NONE, self.before.asked_on(*node))
        for token in self.tokens:
            asked = ite(same(token.node, node), token.wanted, asked)
        return asked

    def _next_choice(self) -> Number:
        self.run.require(self.choices < len(CHOICES), "one step looks at too many slots")
        self.choices += 1
        return Int(CHOICES[self.choices - 1])

    def _is_unheld(self, node: UnknownNode, was_unheld: Truth) -> Truth:
        is_taken = or_(*(same(token.node, node) for token in self.tokens))
        was_left = or_(*(same(token.origin, node) for token in self.tokens))
        return and_(not_(is_taken), or_(was_left, was_unheld))

    def _look_at(self, node: UnknownNode, wish: Truth) -> Truth:
        """Whether the node was unheld before the step. From now on, that is settled."""
        for sighting in self.sightings:
            if same(sighting.node, node) is True:
                return sighting.was_unheld
        self.sightings.append(Sighting(node, *self._first_sight(node, wish)))
        return self.sightings[-1].was_unheld

    def _first_sight(self, node: UnknownNode, wish: Truth) -> tuple[Truth, Truth]:
        is_repeated = or_(*(same(sighting.node, node) for sighting in self.sightings))
        counts = and_(self.before.is_slot(*node), not_(self.before.is_tank(*node) | is_repeated))
        define = self.run.definitions.abbreviate
        was_unheld = define("was_unheld", lambda: self._was_unheld(node, wish), Bool)
        return was_unheld(), define("counts", lambda: counts, Bool)()

    def _was_unheld(self, node: UnknownNode, wish: Truth) -> Truth:
        """A slot is as wished, unless the level's unseen slots are all of the other kind."""
        before, level = self.before, node[0]
        holes = before.holes(level) - _count(self.sightings, level, unheld=True)
        exact = before.exact(level) - _count(self.sightings, level, unheld=False)
        is_hole = and_(not_(before.is_tank(*node)), or_(exact <= 0, and_(holes > 0, wish)))
        was_unheld = or_(not_(before.is_slot(*node)), is_hole)
        for sighting in self.sightings:
            was_unheld = ite(same(sighting.node, node), sighting.was_unheld, was_unheld)
        return was_unheld


def _count(sightings: Sequence[Sighting], level: Number, unheld: bool) -> Number:
    return sum(
        one_if(and_(one.counts, one.node[0] == level, one.was_unheld == unheld))
        for one in sightings
    )
