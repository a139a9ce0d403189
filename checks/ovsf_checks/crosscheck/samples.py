"""Seeded assignments and steps, sound and broken, on which to compare the forms of a property."""

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import islice, product

from ovsf_checks.run.results import Trace
from ovsf_checks.run.scenarios import scenarios
from ovsf_specs import Assignment, Code, Event, Ledger, Release, Request, Step
from ovsf_specs.assignment import Run
from ovsf_specs.tanks import canonical_layout

MAX_SAMPLED_COST = 200

LevelFill = tuple[int, int]
"""How many nodes a level has assigned, and the level of the last one's request."""


def _packed(columns: Sequence[LevelFill], shifts: Sequence[int] = ()) -> Assignment | None:
    """Lay out an assignment with so many nodes on each level.

    Compact, but for the shifts of the levels' first nodes. None if it leaves the tree.
    """
    height, end, runs = len(columns) - 1, 0, []
    for level, (count, tail) in enumerate(columns):
        end = end + 1 >> 1
        if count:
            first = max(0, end + (shifts[level] if shifts else 0))
            last = first + count - 1
            runs += [Run(level, first, last, level), Run(level, last, last + 1, tail)]
            end = max(end, last + 1)
        if end > 1 << height - level:
            return None
    return Assignment.join(height, runs)


def _every_shape(height: int) -> Iterator[Assignment | None]:
    choices = (
        [(0, j), *product(range(1, (1 << height - j) + 1), range(j + 1))] for j in range(height + 1)
    )
    return map(_packed, product(*choices))


def _columns(a: Assignment) -> list[LevelFill]:
    return [
        (row[-1].stop - row[0].start, row[-1].wanted) if row else (0, level)
        for level, row in enumerate(a.rows)
    ]


def _near_canonical(height: int, runs: int) -> Iterator[Assignment | None]:
    """The states of scenarios: with tanks, without, with a tail changed, and with a level moved."""
    chance = random.Random(height)
    for operations in islice(scenarios(height), runs):
        ledger, counts = Ledger(height), [0] * (height + 1)
        for operation in operations:
            fits = operation.level is None or 1 << operation.level <= ledger.free
            ledger.apply(Step(operation, fits, {}))
        for level in ledger.wanted.values():
            counts[level] += 1
        yield from (good := canonical_layout(counts, True), canonical_layout(counts, False))
        if good.runs:
            level, columns = chance.choice(good.runs).level, _columns(good)
            shift = chance.choice((-1, 1, 2))
            yield _packed(columns, [shift if j == level else 0 for j in good.levels])
            count = chance.choice((1, 2, columns[level][0]))
            columns[level] = count, chance.choice((max(level - 1, 0), chance.randint(0, level)))
            yield _packed(columns)


def _long_tanks() -> Iterator[Assignment]:
    """In the tallest tree, tanks that span half its levels or nearly all. Chance misses them."""
    for low, high in (0, 33), (0, 62), (30, 62):
        counts = [{low: 1, high: 2}.get(level, 0) for level in range(65)]
        yield from (canonical_layout(counts, keeps_tanks) for keeps_tanks in (True, False))


def _scattered(chance: random.Random, level: int, index: int) -> Iterator[Code]:
    """Draw codes anywhere below a node, now and then with one under another."""
    assigned = chance.random() < 0.35
    if assigned:
        yield level, index, level if chance.random() < 0.7 else chance.randint(0, level)
    if level and chance.random() < (0.15 if assigned else 0.85):
        yield from _scattered(chance, level - 1, 2 * index)
        yield from _scattered(chance, level - 1, 2 * index + 1)


@cache
def assignments(thorough: bool) -> list[Assignment]:
    """The sample assignments, the smallest first."""
    chance, times = random.Random(0), 4 if thorough else 1
    found = [shape for height in range(5 if thorough else 4) for shape in _every_shape(height)]
    for height in (2, 3, 4):
        found += (Assignment.of(height, _scattered(chance, height, 0)) for _ in range(40 * times))
    for height, runs in {2: 10, 3: 30, 4: 30, 6: 30, 9: 10, 24: 3, 64: 3}.items():
        found += _near_canonical(height, runs * times)
    found += _long_tanks()
    return sorted(dict.fromkeys(filter(None, found)), key=lambda a: (a.height, len(a.runs)))


def of_height(height: int) -> list[Assignment]:
    """A few assignments of one height that is small enough to go through node by node."""
    chance = random.Random(height)
    scattered = [Assignment.of(height, _scattered(chance, height, 0)) for _ in range(12)]
    return list(dict.fromkeys(filter(None, [*scattered, *_near_canonical(height, 4)])))


def steps() -> Iterator[Trace]:
    """Steps that set up a tree of height 2, and any answer to one more operation."""
    setup = [
        Step(Request("a", 1), True, {"a": (1, 0)}),
        Step(Request("b", 0), True, {"b": (0, 2)}),
    ]
    operations: list[Event] = [Release("b"), *(Request("c", level) for level in range(3))]
    places = None, (0, 3), (1, 1), (2, 0)
    for operation, granted, own, other, lost in product(
        operations, (True, False), places, places, ((), ("a",))
    ):
        placed = {id: node for id, node in ((operation.id, own), ("a", other)) if node}
        if not (lost and other):
            step = Step(operation, granted, placed, lost, len(placed) + 1)
            yield Trace("", 2, [*setup, step], answers=True)


def dear_steps(bounds: Iterable[int]) -> Iterator[Trace]:
    """Requests and releases, low and high in a tall tree, that cost each bound or one more."""
    costs = {bound + more for bound in bounds for more in (0, 1) if bound <= MAX_SAMPLED_COST}
    for cost, level in product(sorted(costs), (0, 50)):
        ids = range(cost + 1)
        setup = [Step(Request(id, level), True, {id: (level, id)}) for id in ids]
        for operation in (Request("new", level), Release(cost)):
            moved = ids[:cost] if isinstance(operation, Release) else ["new", *ids][:cost]
            placed = {id: (level, len(ids) + at) for at, id in enumerate(moved)}
            yield Trace("", 64, [*setup, Step(operation, True, placed, (), cost)], answers=True)
