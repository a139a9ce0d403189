"""An assignment with the requests' names dropped, and the paper's notions read off it.

Nothing here assumes that the assignment is legal or compact. Sets of nodes and of leaves are lists
of spans, because a tree may be too tall to list them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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

    def is_continued_by(self, other: "Run") -> bool:
        return (self.level, self.stop, self.wanted) == (other.level, other.start, other.wanted)


PlainRun = tuple[int, int, int, int]
"""The fields of a `Run`, in a tuple of any class."""


class Tank(NamedTuple):
    """The levels from that of a tail's request up to that of the tail itself (§3)."""

    bottom: int
    top: int

    def __str__(self) -> str:
        return f"[{self.bottom}, {self.top}]"


@dataclass(frozen=True)
class Assignment:
    """The assigned nodes of a tree, each with the level that its request asked for."""

    height: int
    runs: tuple[Run, ...]
    """Sorted, and each as long as it can be, so that equal assignments compare equal."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "runs", tuple(map(Run._make, self.runs)))

    @staticmethod
    def of(height: int, codes: Iterable[Code]) -> "Assignment":
        return Assignment.join(height, (Run(lv, i, i + 1, wanted) for lv, i, wanted in codes))

    @staticmethod
    def of_runs(height: int, runs: Iterable[PlainRun]) -> "Assignment":
        """The assignment of runs that are sorted and joined already."""
        return Assignment(height, tuple(runs))  # type: ignore[arg-type]

    @staticmethod
    def join(height: int, pieces: Iterable[Run]) -> "Assignment":
        """The assignment of runs in any order, which may be empty or continue one another."""
        runs: list[Run] = []
        for piece in sorted(pieces):
            if runs and runs[-1].is_continued_by(piece):
                runs[-1] = runs[-1]._replace(stop=piece.stop)
            elif piece.start < piece.stop:
                runs.append(piece)
        return Assignment(height, tuple(runs))

    @property
    def plain(self) -> tuple[PlainRun, ...]:
        """Another name for `runs`, which users' properties may use."""
        return self.runs

    @property
    def levels(self) -> range:
        return range(self.height + 1)

    def codes(self) -> Iterator[Code]:
        for run in self.runs:
            for index in range(run.start, run.stop):
                yield run.level, index, run.wanted

    def requests(self) -> list[int]:
        """How many requests each level has."""
        counts = [0] * (self.height + 1)
        for _, start, stop, wanted in self.runs:
            counts[wanted] += stop - start
        return counts

    @cached_property
    def rows(self) -> list[list[Run]]:
        """Per level, its runs."""
        rows: list[list[Run]] = [[] for _ in self.levels]
        for run in self.runs:
            rows[run.level].append(run)
        return rows

    @cached_property
    def dead(self) -> list[list[Span]]:
        """Per level, the nodes that are assigned or have an assigned descendant."""
        dead: list[list[Span]] = []
        below: list[Span] = []
        for row in self.rows:
            parents = [(start // 2, (stop + 1) // 2) for start, stop in below]
            below = union(parents + [(run.start, run.stop) for run in row])
            dead.append(below)
        return dead

    @cached_property
    def ends(self) -> list[int]:
        """Per level, the index after the last dead node."""
        ends = [0] * (self.height + 1)
        for level, _, stop, _ in self.runs:
            if stop > ends[level]:
                ends[level] = stop
        for level in range(self.height):
            parents = (ends[level] + 1) // 2
            if parents > ends[level + 1]:
                ends[level + 1] = parents
        return ends

    @cached_property
    def unblocked(self) -> list[Span]:
        """The leaves that lie under no assigned node."""
        return minus([(0, 1 << self.height)], (run.leaves for run in self.runs))

    def free(self, level: int) -> list[Span]:
        """The nodes of a level that could be assigned."""
        size = 1 << level
        inside = (((start + size - 1) // size, stop // size) for start, stop in self.unblocked)
        return [(start, stop) for start, stop in inside if start < stop]

    def rich(self, level: int) -> bool:
        """Whether the node after the level's last dead one exists, and is under no assigned one."""
        index = self.ends[level]
        for above, start, stop, _ in self.runs:
            if above > level and start <= index >> (above - level) < stop:
                return False
        return index < 1 << (self.height - level)

    def locally_rich(self, level: int) -> bool:
        """Whether the level's last dead node is a left child."""
        return level < self.height and self.ends[level] % 2 == 1

    @cached_property
    def tanks(self) -> list[Tank]:
        """The tanks, lowest first.

        The top of a tank is locally rich, and its last dead node is assigned. That node's request
        names the bottom, and the levels from there to under the top are poor.
        """
        tanks, ends = [], self.ends
        for top, _, stop, bottom in self.runs:
            if stop % 2 == 1 and stop == ends[top] and bottom <= top < self.height:
                for level in range(bottom, top):
                    if self.rich(level):
                        break
                else:
                    tanks.append(Tank(bottom, top))
        return tanks

    @cached_property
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
        """The assignment after AppendRich or AppendPoor; None if the level has no node left."""
        index = self.ends[level]
        if index == 1 << (self.height - level):
            return None
        pieces = [Run(level, index, index + 1, level)]
        for run in self.runs:
            ancestor = index >> max(run.level - level, 0)
            if run.level > level and run.start <= ancestor < run.stop:
                pieces += [run._replace(stop=ancestor), run._replace(start=ancestor + 1)]
            else:
                pieces.append(run)
        return Assignment.join(self.height, pieces)
