"""The prover's primitives for a `Tiling`: a set is a predicate, and a column is a function."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ovsf_checks.checker.certificate import Term
from ovsf_checks.prove.search.unfolding import Run
from ovsf_checks.prove.search.unknowns import (
    Int,
    LevelTest,
    Number,
    PerLevel,
    Truth,
    and_,
    ite,
    not_,
    or_,
    term_of,
    within,
)
from ovsf_checks.prove.slots.holders import Holders, Occupant, Slot
from ovsf_checks.prove.slots.slot_state import COLUMNS, LEVEL, SETS, SlotState, leaves_of
from ovsf_model import Case

if TYPE_CHECKING:  # the text is typed for known numbers
    Tiling = Any
else:
    from ovsf_model.tiling import Tiling


@dataclass(frozen=True)
class _Set:
    has: LevelTest

    def __or__(self, other: "_Set") -> "_Set":
        return _Set(lambda j: or_(self.has(j), other.has(j)))

    def __and__(self, other: "_Set") -> "_Set":
        return _Set(lambda j: and_(self.has(j), other.has(j)))

    def __invert__(self) -> "_Set":
        return _Set(lambda j: not_(self.has(j)))


class _Column:
    def __init__(self, tiling: "UnknownTiling", name: str, at: PerLevel) -> None:
        self.tiling, self.name, self.at = tiling, name, at

    def __getitem__(self, level: Number) -> Number:
        return self.at(self.tiling.checked(level))

    def __setitem__(self, level: Number, value: Number) -> None:
        self.tiling.written[term_of(self.tiling.checked(level))] = None
        self.change(lambda j: ite(j == level, value, self.at(j)))

    def change(self, to: PerLevel) -> None:
        self.at = self.tiling.run.definitions.abbreviate(self.name, to, Int)


class UnknownTiling(Tiling):  # type: ignore[misc]
    def __init__(self, run: Run) -> None:
        self.run, self.before = run, SlotState()
        self.height, self.free = self.before.height, self.before.free
        for name, column in self.before.columns.items():
            setattr(self, name, _Column(self, name, column))
        for name, test in self.before.sets.items():
            setattr(self, name, _Set(test))
        self.holders = Holders(run, self.before)
        self.calls = 0
        self.written: dict[Term, None] = {}
        """The single levels on which a column was changed."""
        self.mentioned: dict[tuple[str, Term], tuple[Number, Number]] = {}
        """By a requirement's message and condition, the numbers that go into the message."""

    def attributes(self) -> dict[str, Number | Truth]:
        """As they are now, with each column and set as a term over ?j."""
        columns = {name: getattr(self, name).at(LEVEL) for name in COLUMNS}
        sets = {name: getattr(self, name).has(LEVEL) for name in SETS}
        return columns | sets | {"free": self.free}

    def checked(self, level: Number) -> Number:
        self.run.require(within(0, level, self.height + 2), "a primitive is given no level")
        return level

    # Sets of levels.

    def only(self, level: Number) -> _Set:
        return self.only_if(level, True)

    def only_if(self, level: Number, condition: Truth) -> _Set:
        self.checked(level)
        return _Set(lambda j: and_(j == level, condition))

    def span(self, low: Number, stop: Number) -> _Set:
        self.run.require(self.checked(low) <= self.checked(stop), "a span goes downwards")
        return _Set(lambda j: within(low, j, stop))

    def marked(self, levels: _Set, level: Number, member: Truth) -> _Set:
        self.checked(level)
        return _Set(lambda j: ite(j == level, member, levels.has(j)))

    def has(self, levels: _Set, level: Number) -> Truth:
        return levels.has(self.checked(level))

    def lowest(self, levels: _Set, start: Number) -> Number:
        return self.run.definitions.nearest(levels.has, self.checked(start), upwards=True)

    def highest(self, levels: _Set, stop: Number) -> Number:
        return self.run.definitions.nearest(levels.has, self.checked(stop) - 1, upwards=False)

    # Numbers.

    def add(self, column: _Column, low: Number, stop: Number, amount: int) -> None:
        levels = self.span(low, stop)
        column.change(lambda j: column.at(j) + ite(levels.has(j), amount, 0))

    def assign(self, column: _Column, low: Number, stop: Number, value: Number) -> None:
        levels = self.span(low, stop)
        column.change(lambda j: ite(levels.has(j), value, column.at(j)))

    def choose(self, condition: Truth, then: Number, otherwise: Number) -> Number:
        return ite(condition, then, otherwise)

    def size(self, level: Number) -> Number:
        return leaves_of(self.checked(level))

    # Who holds a node.

    def level(self, request: Occupant) -> Number:
        return request.wanted

    def node_level(self, request: Occupant) -> Number:
        return self._node(request)[0]

    def node_index(self, request: Occupant) -> Number:
        return self._node(request)[1]

    def is_unheld(self, level: Number, index: Number) -> Truth:
        return self.holders.is_unheld((level, index))

    def held_by(self, level: Number, index: Number) -> Occupant:
        return self.holders.held_by((level, index))

    def some_hole(self, level: Number) -> Number:
        return self.holders.some_hole(level, self.first[level], self._end(level))

    def take(self, level: Number, index: Number) -> Occupant:
        request = self.held_by(level, index)
        request.node = None
        return request

    def put(self, request: Occupant, level: Number, index: Number) -> None:
        self.holders.put(request, (level, index))
        self.calls += 1

    def pass_on(self, holder: Occupant, request: Occupant) -> None:
        node, holder.node = self._node(holder), None
        self.put(request, *node)

    def _node(self, request: Occupant) -> Slot:
        self.run.require(request.node is not None, "a request that should hold a node has none")
        assert request.node is not None
        return request.node

    # The run.

    def note(self, case: Case) -> None:
        self.run.labels.append(case.label)

    def require(self, condition: Truth, otherwise: str, one: Number, other: Number) -> None:
        self.mentioned[otherwise, term_of(condition)] = one, other
        self.run.require(condition, otherwise)

    def confine(self, condition: Truth, otherwise: str) -> None:
        self.run.require(condition, otherwise)
