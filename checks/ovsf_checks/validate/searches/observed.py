"""A breadth-first search over the assignments that an allocator is seen to reach."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

from ovsf_checks.run.moves import Move
from ovsf_checks.run.results import plural
from ovsf_checks.validate.batches import Undecided
from ovsf_checks.validate.searches.workloads import Workload
from ovsf_checks.validate.session import Session
from ovsf_specs import Code, Release, Step


@dataclass(eq=False)
class _Seen:
    """An observed assignment."""

    way: tuple["_Seen", Move] | None
    depth: int
    history: tuple[list[Step], int]
    """The run in which it was first seen, and how far into it."""
    untried: list[Move]
    edges: dict[Move, "_Seen"] = field(default_factory=dict)


class Assignments(Workload):
    """Breadth first over observed assignments: each request level, and each live request released.

    To save replays, the walk goes on from wherever a step lands while there is work within one
    layer of the frontier. Only then does it reset and take a short way to the frontier. Claims,
    restarts and batches are tried at random just before such a reset, so they cost no replay.
    """

    name = "assignments"
    MOST_KEPT = 200_000
    """The most assignments that are kept, which bounds the memory."""

    def __init__(self, session: Session, releases: bool, seed: int = 0) -> None:
        super().__init__(session, releases, seed)
        self._seen: dict[tuple[Code, ...], _Seen] = {}
        self._layers: list[deque[_Seen]] = []
        self.depth = self.finished = self.tried = 0
        self.fixed_point = False

    def covered(self) -> str:
        if self.fixed_point:
            return f"all {plural(len(self._seen), 'observed assignment')}, to a fixed point"
        return (
            f"{self.finished:,} of {plural(len(self._seen), 'observed assignment')}, "
            f"with all those under {plural(self.depth, 'step')} from empty"
        )

    def figures(self) -> dict[str, int]:
        return {
            "seen": len(self._seen),
            "finished": self.finished,
            "transitions": self.tried,
            "depth": self.depth,
            "fixed_point": self.fixed_point,
        }

    def _search(self) -> None:
        self.session.reset()
        root = at = self._observe(None)
        while len(self._seen) < self.MOST_KEPT:
            move = self._next_move(at)
            if move is not None:
                at = self._make(at, move)
            elif goal := self._frontier():
                self._stray()
                at = self._travel(root, goal)
            else:
                self.fixed_point = True
                return

    def _observe(self, way: tuple[_Seen, Move] | None) -> _Seen:
        codes = tuple(sorted(self.session.ledger.held.values()))
        depth = way[0].depth + 1 if way else 0
        seen = self._seen.get(codes)
        if seen is None:
            moves: list[Move] = [*reversed(self.pool.levels)]
            moves += [code[:2] for code in codes if self.releases]
            history = self.session.steps, len(self.session.steps)
            seen = self._seen[codes] = _Seen(way, depth, history, moves)
        elif depth < seen.depth:
            seen.way, seen.depth = way, depth
            self.depth = min(self.depth, depth) if seen.untried else self.depth
        else:
            return seen
        if depth == len(self._layers):
            self._layers.append(deque())
        self._layers[depth].append(seen)
        return seen

    def _next_move(self, at: _Seen) -> Move | None:
        if len(self.session.steps) > 2000:  # a counterexample should not be longer
            return None
        if at.untried and (at.depth <= self.depth or not isinstance(at.untried[-1], int)):
            return at.untried[-1] if at.depth <= self.depth + 1 else None
        return next(
            (m for m, to in at.edges.items() if to.untried and to.depth <= self.depth), None
        )

    def _frontier(self) -> _Seen | None:
        while self.depth < len(self._layers):
            layer = self._layers[self.depth]
            while layer and not layer[0].untried:
                layer.popleft()
            if layer:
                return layer[0]
            self.depth += 1
        return None

    def _make(self, at: _Seen, move: Move) -> _Seen:
        self._tick()
        if isinstance(move, int):
            self.session.request(move)
        else:
            held = self.session.ledger.held
            self.session.do(Release(next(id for id in held if held[id][:2] == move)))
        at.edges[move] = landed = self._observe((at, move))
        if move in at.untried:
            at.untried.remove(move)
            self.tried += 1
            self.finished += not at.untried
        return landed

    def _stray(self) -> None:
        """Leave the walk by one of the rarer operations, and request a block of each size."""
        if self._rarer and self._chance.random() < 0.2:
            self._live[:] = self.session.ledger.wanted
            with suppress(Undecided):
                self._chance.choice(self._rarer)(self.pool.levels)
                for level in self.pool.levels:
                    self._request(level)

    def _travel(self, root: _Seen, goal: _Seen) -> _Seen:
        route, place = [], goal
        while place.way:
            route.append(place.way)
            place = place.way[0]
        self.session.reset()
        at = root
        for expected, move in reversed(route):
            if at is not expected:
                break
            at = self._make(at, move)
        if at is not goal:  # it has state that its answers do not show: go the way it once went
            steps, length = goal.history
            self._repeat(steps[:length])
        return self._make(goal, goal.untried[-1]) if goal.untried else goal
