"""The algorithms side by side: the tables of docs/frugal.md and docs/choosing.md.

    python benchmarks/frugal.py

Every figure counts exact codes, and none depends on the machine.
"""

import argparse
import random
from dataclasses import replace
from fractions import Fraction
from statistics import fmean

from best_fit import BestFit

from ovsf_checks.bounds.game.decision import frontier
from ovsf_checks.bounds.ratio import ratio
from ovsf_checks.explore.search import TreeSearch
from ovsf_checks.run.endings import Completed
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_model import ALGORITHMS, Allocator
from ovsf_specs import Event, Release, Request, Step

HEIGHT = 9
MAX_FRONTIER_HEIGHT = 4
"""The frontier at height 5 takes too long for a table."""
LOADS = 0.5, 0.9
BASELINE = "best fit"
TITLES = {
    "simple": "`simple`",
    "lazy": "LAZY",
    "frugal": "FRUGAL",
    "patient": "PATIENT",
    BASELINE: "best fit",
}


def worst(name: str, height: int) -> str:
    """The dearest request and release, and the exact ratio."""
    subject = Subject.of(Settings(name, ("bandwidth",), count="codes"))
    search, most = TreeSearch(subject, height), {"request": 0, "release": 0}

    def observe(_before: object, _move: object, step: Step, _after: object) -> None:
        kind = step.operation.kind
        most[kind] = max(most[kind], search.cost)

    assert search.run(observe) == Completed()
    fraction = ratio(subject, height, max_ratio=2 * height + 2).data["fraction"]
    assert isinstance(fraction, list)
    return f"({most['request']}, {most['release']}) | {Fraction(*fraction)}"


def traffic(load: float, length: int) -> list[Event]:
    """Random operations that keep near a load. Requests are for SF 512 to 4 alike, if they fit."""
    chance, used = random.Random(0), 0
    live: dict[int, int] = {}
    operations: list[Event] = []
    while len(operations) < length:
        level, id = chance.randrange(HEIGHT - 1), len(operations)
        if live and chance.random() < (0.7 if used > load * 2**HEIGHT else 0.3):
            id = chance.choice(list(live))
            used -= 1 << live.pop(id)
            operations.append(Release(id))
        elif used + (1 << level) <= 1 << HEIGHT:
            live[id], used = level, used + (1 << level)
            operations.append(Request(id, level))
    return operations


def moves(name: str, operations: list[Event]) -> list[int]:
    """For each operation, how many of the codes that were there before it have changed."""
    allocator: Allocator | BestFit = BestFit(HEIGHT)
    if name != BASELINE:
        allocator = Allocator(HEIGHT, replace(ALGORITHMS[name], exact_codes=True))
    counts = []
    for id, level in operations:
        answer = allocator.release(id) if level is None else allocator.request(id, level)
        assert answer is not None
        counts.append(len(answer.keys() - {id}))
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--up-to", type=int, default=5, help="the tallest tree to explore")
    parser.add_argument("--operations", type=int, default=100_000)
    options = parser.parse_args()
    print("| Height | LAZY | Its ratio | FRUGAL | Its ratio | Best possible |")
    print("|--:|---|--:|---|--:|---|")
    for height in range(2, options.up_to + 1):
        best = frontier(height)[0].data["frontier"] if height <= MAX_FRONTIER_HEIGHT else None
        pairs = ", ".join(str(tuple(pair)) for pair in best) if isinstance(best, list) else None
        cells = height, worst("lazy", height), worst("frugal", height), pairs or "[see](game.md)"
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    heads = [f"Mean moves at {load:.0%} load" for load in LOADS]
    print("\n| Algorithm |", " | ".join(heads), "| Most in one operation |\n|---|--:|--:|--:|")
    runs = [traffic(load, options.operations) for load in LOADS]
    for name, title in TITLES.items():
        counts = [moves(name, operations) for operations in runs]
        means = " | ".join(f"{fmean(moved):.2f}" for moved in counts)
        print(f"| {title} | {means} | {max(map(max, counts))} |", flush=True)


if __name__ == "__main__":
    main()
