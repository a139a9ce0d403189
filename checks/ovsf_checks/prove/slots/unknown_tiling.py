"""A `Tiling` on unknowns, so that the library's own text of it can be followed path by path."""

from typing import TYPE_CHECKING, Any

from ovsf_checks.checker.certificate import Term
from ovsf_checks.prove.search.unfolding import SymbolicRun
from ovsf_checks.prove.search.unknowns import Number, Truth, ite, term_of
from ovsf_checks.prove.slots.holders import Holders
from ovsf_checks.prove.slots.slot_state import COLUMNS, LEVEL, SETS, SlotState, leaves_of
from ovsf_checks.prove.unknown_primitives import Token, UnknownColumn, UnknownPrimitives, UnknownSet

if TYPE_CHECKING:  # the text is typed for known numbers
    Tiling = Any
else:
    from ovsf_model.tiling import Tiling


class UnknownTiling(UnknownPrimitives, Tiling):  # type: ignore[misc]
    def __init__(self, run: SymbolicRun) -> None:
        self.before = SlotState()
        super().__init__(run, self.before.height)
        self.free = self.before.free
        for name, column in self.before.columns.items():
            setattr(self, name, UnknownColumn(self, name, column))
        for name, test in self.before.sets.items():
            setattr(self, name, UnknownSet(test))
        self.holders = Holders(run, self.before)
        self.mentioned: dict[tuple[str, Term], tuple[Number, Number]] = {}
        """By a requirement's message and condition, the numbers that go into the message."""

    def attributes(self) -> dict[str, Number | Truth]:
        """As they are now, with each column and set as a term over ?j."""
        columns = {name: getattr(self, name).at(LEVEL) for name in COLUMNS}
        sets = {name: getattr(self, name).has(LEVEL) for name in SETS}
        return columns | sets | {"free": self.free}

    def marked(self, levels: UnknownSet, level: Number, member: Truth) -> UnknownSet:
        self.in_range(level)
        return UnknownSet(lambda j: ite(j == level, member, levels.has(j)))

    def assign(self, column: UnknownColumn, low: Number, stop: Number, value: Number) -> None:
        levels = self.span(low, stop)
        column.change(lambda j: ite(levels.has(j), value, column.at(j)))

    def size(self, level: Number) -> Number:
        return leaves_of(self.in_range(level))

    def is_unheld(self, level: Number, index: Number) -> Truth:
        return self.holders.is_unheld((level, index))

    def held_by(self, level: Number, index: Number) -> Token:
        return self.holders.held_by((level, index))

    def some_hole(self, level: Number) -> Number:
        return self.holders.some_hole(level, self.first[level], self._end(level))

    def take(self, level: Number, index: Number) -> Token:
        request = self.held_by(level, index)
        request.node = None
        return request

    def put(self, request: Token, level: Number, index: Number) -> None:
        self.holders.put(request, (level, index))
        self.calls += 1

    def require(self, condition: Truth, otherwise: str, one: Number, other: Number) -> None:
        self.mentioned[otherwise, term_of(condition)] = one, other
        self.run.require(condition, otherwise)
