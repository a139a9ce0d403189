"""PATIENT's speed beside LAZY's, and its dear cycle: the tables of docs/patient.md.

python benchmarks/patient.py
"""

import argparse
import random
import time
from collections.abc import Callable

from ovsf_model import Allocator, Lazy, Patient

Call = tuple[int, int | None]
"""The id and level of a request, or an id and None for its release."""

HEIGHT = 64


def churn(live: int, length: int) -> tuple[list[Call], list[Call]]:
    """Requests for twice as many codes, of which half are released; then releases and requests."""
    chance = random.Random(0)
    ids = list(range(2 * live))
    opening: list[Call] = [(id, chance.randrange(32)) for id in ids]
    chance.shuffle(ids)
    opening += [(ids.pop(), None) for _ in range(live)]
    calls: list[Call] = []
    for id in range(2 * live, 2 * live + length // 2):
        at = chance.randrange(live)
        calls += [(ids[at], None), (id, chance.randrange(32))]
        ids[at] = id
    return opening, calls


def speed(make: Callable[[int], Allocator], opening: list[Call], calls: list[Call]) -> float:
    """Operations in a second of processor time, after the opening."""
    allocator = make(HEIGHT)

    def seconds(some: list[Call]) -> float:
        started = time.process_time()
        for id, level in some:
            if level is None:
                allocator.release(id)
            else:
                allocator.request(id, level)
        return time.process_time() - started

    seconds(opening)
    return len(calls) / seconds(calls)


def dear_lap(height: int, laps: int = 4) -> float:
    """The cost for each request in the last lap of a cycle that makes every request gather."""
    k, allocator = height - 6, Patient(height)
    costs: list[int] = []

    def request(*levels: int) -> None:
        for level in levels:
            answer = allocator.request(len(costs), level)
            assert answer is not None
            costs.append(len(answer))

    def release(*levels: int) -> None:
        """Each is of its level's third code from the left."""
        for level in levels:
            codes = sorted((code, id) for id, code in allocator.assignment.items())
            assert allocator.release([id for code, id in codes if code[0] == level][2]) == {}

    request(*[0] * 8, *[level for level in range(k + 2) for _ in range(8)], *[k + 1] * 15)
    for _ in range(laps):
        before = len(costs)
        request(0, 1, *range(1, k))
        release(0)
        request(k)
        release(1, *range(1, k))
        request(k)
        release(k, k)
        request(k + 1)
        release(k + 1)
    return sum(costs[before:]) / len(costs[before:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most-live", type=int, default=100_000, metavar="N")
    parser.add_argument("--operations", type=int, default=50_000, metavar="N")
    options = parser.parse_args()
    heights = 10, 20, 30, 64
    print("| Height |", " | ".join(map(str, heights)), "|\n|---|--:|--:|--:|--:|")
    print("| Cost for each request |", " | ".join(f"{dear_lap(h):.2f}" for h in heights), "|")
    print("\n| Live codes | PATIENT, operations a second | Times LAZY's |\n|--:|--:|--:|")
    live = 10
    while live <= options.most_live:
        calls = churn(live, options.operations)
        ours, lazy = speed(Patient, *calls), speed(Lazy, *calls)
        print(f"| {live:,} | {round(ours, -3):,.0f} | {ours / lazy:.1f} |", flush=True)
        live *= 100


if __name__ == "__main__":
    main()
