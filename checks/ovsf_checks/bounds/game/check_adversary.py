"""Checks the adversary's winning strategy against the rules alone. It trusts no solver.

Every choice of the algorithm is followed. The strategy wins if its demands are allowed and no
position comes round again, for then every play ends with the algorithm out of choices.
"""

from collections.abc import Callable, Iterator

from ovsf_checks.bounds.game.plays import Turn
from ovsf_checks.bounds.game.symmetry import class_of, in_its_class
from ovsf_checks.runtime import progress
from ovsf_specs.game import (
    Costs,
    Demand,
    Layout,
    Position,
    allowed,
    choices,
    codes,
    demanded,
    empty,
)

MAX_POSITIONS = 5_000_000


class Refutation:
    """Every play of a strategy, up to symmetry. Only canonical layouts are shown to `demand`."""

    def __init__(self, height: int, costs: Costs, demand: Callable[[Layout], Demand]) -> None:
        self._costs, self._demand = costs, demand
        self._start = Position(empty(height))
        self.demands: dict[Layout, Demand] = {}
        """The strategy's demand in each layout that a play can reach."""
        self.lasts: dict[Position, int] = {}
        """For each position, the most demands that the adversary can need from there."""

    def check(self) -> str | None:
        """Follow every play, depth first. Returns what is wrong with the strategy, if anything."""
        path: dict[Position, list[Position]] = {}  # the present play, with what can follow each
        stack = [self._start]
        while stack:
            position = stack[-1]
            if position in self.lasts:
                stack.pop()
            elif position in path:  # all that can follow it is done
                longest = max((self.lasts[later] for later in path.pop(position)), default=0)
                self.lasts[position] = longest + 1 if position.answered else longest
            elif len(self.lasts) >= MAX_POSITIONS:
                return f"its plays have over {MAX_POSITIONS:,} positions"
            else:
                layout = position.layout
                if position.answered:
                    progress.show(f"checking {self._costs}: {len(self.lasts):,} positions done")
                    demand = self.demands[layout] = self._demand(layout)
                    if not allowed(layout, demand):
                        return f"in {layout} it demands {demand}, which is not allowed"
                    following = [demanded(layout, demand, self._costs)]
                else:
                    following = list(choices(position))
                path[position] = [in_its_class(later) for later in following]
                if any(later in path for later in path[position]):
                    return f"an algorithm can come back to {layout} for ever"
                stack += path[position]
        return None

    def longest_play(self) -> Iterator[Turn]:
        """Play against the algorithm that holds out longest, and then pays as little as it can."""
        layout = self._start.layout
        while True:
            demand, position = self._mirrored(layout)
            if self.lasts[Position(class_of(layout))] == 1:
                yield demand, _cheapest(position)
                return
            while not position.answered:
                position = max(choices(position), key=lambda p: self.lasts[in_its_class(p)])
            layout = position.layout
            yield demand, layout

    def _mirrored(self, layout: Layout) -> tuple[Demand, Position]:
        """The strategy's demand in any layout of the class, and where it leads."""
        name = class_of(layout)
        demand = self.demands[name]
        aim = in_its_class(demanded(name, demand, self._costs))
        options: list[Demand] = [demand] if isinstance(demand, int) else list(codes(layout))
        outcomes = ((option, demanded(layout, option, self._costs)) for option in options)
        return next(outcome for outcome in outcomes if in_its_class(outcome[1]) == aim)


def _cheapest(stuck: Position) -> Layout:
    """Answer a request that the bound does not let be answered, with the fewest further lifts."""
    while True:
        stuck = stuck._replace(lifts=stuck.lifts + 1)
        stack, seen = [stuck], set()
        while stack:
            position = stack.pop()
            if position.answered:
                return position.layout
            for later in choices(position):
                if (name := in_its_class(later)) not in seen:
                    seen.add(name)
                    stack.append(later)
