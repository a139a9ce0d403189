"""An assignment with the requests' names dropped, and the paper's notions read off it.

Nothing here assumes that the assignment is legal or compact.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ovsf_specs.once import once
from ovsf_specs.spans import Span, minus, union

Node = tuple[int, int]
"""(level, index)."""

Code = tuple[int, int, int]
"""An assigned node: (level, index, the level that its request asked for)."""


class Run(NamedTuple):
    """Neighbouring assigned nodes of one level, whose requests all asked for `wanted`."""

    level: int
    start: int
    stop: int
    wanted: int

    @property
    def leaves(self) -> Span:
        return self.start << self.level, self.stop << self.level


PlainRun = tuple[int, int, int, int]

_as_run = lru_cache(4096)(Run._make)


class Tank(NamedTuple):
    bottom: int
    top: int

    def __str__(self) -> str:
        return f"[{self.bottom}, {self.top}]"


_tank = lru_cache(4096)(Tank)
"""To look one up is quicker than to make it."""


@dataclass(frozen=True)
class Assignment:
    height: int
    runs: tuple[Run, ...] = once(lambda a: tuple(map(_as_run, a.plain)))  # type: ignore[assignment]
    """Sorted, and each as long as it can be, so that equal assignments compare equal."""

    def __init__(self, height: int, runs: tuple[PlainRun, ...]) -> None:
        self.plain: tuple[PlainRun, ...]
        """The runs as they were given. Python unpacks a plain tuple much faster than a `Run`."""
        self.__dict__.update(height=height, plain=runs)

    @staticmethod
    def of(height: int, codes: Iterable[Code]) -> "Assignment":
        return Assignment.join(height, (Run(lv, i, i + 1, wanted) for lv, i, wanted in codes))

    @staticmethod
    def of_runs(height: int, runs: Iterable[PlainRun]) -> "Assignment":
        """They are sorted and joined already."""
        return Assignment(height, tuple(runs))

    @staticmethod
    def join(height: int, pieces: Iterable[Run]) -> "Assignment":
        runs: list[Run] = []
        for run in sorted(pieces):
            level, start, stop, wanted = run
            if runs and runs[-1][2:] == (start, wanted) and runs[-1].level == level:
                runs[-1] = Run(level, runs[-1].start, stop, wanted)
            elif start < stop:
                runs.append(run)
        return Assignment(height, tuple(runs))

    @property
    def levels(self) -> range:
        return range(self.height + 1)

    def codes(self) -> Iterator[Code]:
        for level, start, stop, wanted in self.plain:
            for index in range(start, stop):
                yield level, index, wanted

    def requests(self) -> list[int]:
        """How many requests each level has."""
        counts = [0] * (self.height + 1)
        for _, start, stop, wanted in self.plain:
            counts[wanted] += stop - start
        return counts

    @once
    def rows(self) -> list[list[Run]]:
        rows: list[list[Run]] = [[] for _ in self.levels]
        for run in self.runs:
            rows[run.level].append(run)
        return rows

    @once
    def dead(self) -> list[list[Span]]:
        """Per level, the nodes that are assigned or have an assigned descendant."""
        dead: list[list[Span]] = []
        spans: list[Span] = []
        for row in self.rows:
            spans = [(start >> 1, stop + 1 >> 1) for start, stop in spans]
            spans += [(run.start, run.stop) for run in row]
            if len(spans) > 1:
                spans = union(spans)
            dead.append(spans)
        return dead

    @once
    def ends(self) -> list[int]:
        """Per level, the index after the last dead node."""
        ends = [0] * (self.height + 1)
        for level, _, stop, _ in self.plain:
            if stop > ends[level]:
                ends[level] = stop
        end = 0
        for level, stop in enumerate(ends):
            end = end + 1 >> 1
            ends[level] = end = stop if stop > end else end
        return ends

    @once
    def unblocked(self) -> list[Span]:
        """The leaves that lie under no assigned node."""
        return minus([(0, 1 << self.height)], (run.leaves for run in self.runs))

    def free(self, level: int) -> list[Span]:
        """The nodes of a level that could be assigned."""
        inside = ((-(-start >> level), stop >> level) for start, stop in self.unblocked)
        return [(start, stop) for start, stop in inside if start < stop]

    def rich(self, level: int) -> bool:
        index = self.ends[level]
        for above, start, stop, _ in self.plain:
            if above > level and start <= index >> above - level < stop:
                return False
        return index < 1 << self.height - level

    def locally_rich(self, level: int) -> bool:
        return level < self.height and self.ends[level] % 2 == 1

    @once
    def tanks(self) -> list[Tank]:
        """Lowest first. The top's last dead node is assigned, and its request names the bottom."""
        ends, found = self.ends, []
        for top, _, stop, bottom in self.plain:
            if (
                stop & 1
                and stop == ends[top]
                and bottom <= top < self.height
                and (bottom == top or self._are_poor(bottom, top))
            ):
                found.append(_tank(bottom, top))
        return found

    def _are_poor(self, low: int, stop: int) -> bool:
        """From `low` to under `stop`, which has a run. Mostly the next run up is in the way."""
        ends = self.ends
        for above, start, end, _ in self.plain:
            while low < above <= stop:
                if not start <= ends[low] >> above - low < end and self.rich(low):
                    return False
                low += 1
        return True

    @once
    def captured(self) -> list[Span]:
        """§5: a request captures as many of its node's leftmost leaves as it asked for."""
        spans: list[Span] = []
        for run in self.runs:
            if run.wanted >= run.level:
                spans.append(run.leaves)
            else:
                firsts = range(*run.leaves, 1 << run.level)
                spans += [(first, first + (1 << run.wanted)) for first in firsts]
        return union(spans)

    def under_dead(self, level: int) -> list[Span]:
        """The leaves under the level's dead nodes."""
        return [(start << level, stop << level) for start, stop in self.dead[level]]

    def appended(self, level: int) -> "Assignment | None":
        """After AppendRich or AppendPoor on the level; None if it has no node left."""
        index = self.ends[level]
        if index == 1 << self.height - level:
            return None
        pieces = [Run(level, index, index + 1, level)]
        for run in self.runs:
            above = index >> max(run.level - level, 0)
            if run.level > level and run.start <= above < run.stop:
                pieces += [run._replace(stop=above), run._replace(start=above + 1)]
            else:
                pieces.append(run)
        return Assignment.join(self.height, pieces)
