"""Theorem 3 (§6): the adversary's rounds, what each forces, and the arithmetic that gives 5/3.

The adversary requests leaves until each half of the tree has a quarter of them. Then comes a round
for each level, from the one under the root down to 1. In it the adversary picks the survivors,
releases the other leaf codes, and requests a code of that level. Survivors are picked before
anything is released, because an algorithm may move codes on a release.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

import z3

from ovsf_specs.game import Layout
from ovsf_specs.property import Failure

DOOMED = "x"
"""Marks a leaf code that this round releases."""

Number: TypeAlias = "int | z3.ArithRef"
"""The counts are stated once, for the searches and for Z3."""


def most_requests(leaves: Number) -> Number:
    return _part(3 * leaves, 4)


def forced(size: Number) -> Number:
    """The moves in the round whose request takes that many leaves."""
    return _part(size, 2)


def forced_in_all(leaves: Number) -> Number:
    return _part(leaves, 2) - 1


def offline_cost(requests: Number, height: Number) -> Number:
    return requests + height - 1


def _part(whole: Number, parts: int) -> Number:
    return whole // parts if isinstance(whole, int) else whole / parts


def _halves(layout: Layout) -> list[list[int]]:
    """The leaf codes in each."""
    middle = len(layout) // 2
    sides = range(middle), range(middle, len(layout))
    return [[leaf for leaf in side if layout[leaf] == "0"] for side in sides]


def opening_is_over(layout: Layout) -> bool:
    return min(map(len, _halves(layout))) >= len(layout) // 4


def markings(layout: Layout, level: int) -> Iterator[Layout]:
    """Every way for the adversary to start the level's round.

    The survivors of the first are a quarter of the leaves in each half of the tree. Those of a
    later one are one of each two neighbours.
    """
    left, right = _halves(layout)
    small = left + right
    if 2 << level == len(layout):
        groups, each = [left, right], len(layout) // 4
    else:
        groups, each = [small[at : at + 2] for at in range(0, len(small), 2)], 1
    for kept in product(*(combinations(group, each) for group in groups)):
        doomed = set(small).difference(*kept)
        yield "".join(DOOMED if leaf in doomed else mark for leaf, mark in enumerate(layout))


def printed_release(layout: Layout) -> int | None:
    """The leaf that the text's first round releases next: one in a half with over a quarter."""
    return next((half[0] for half in _halves(layout) if len(half) > len(layout) // 4), None)


def printed_balance(layout: Layout) -> Failure | None:
    """The text takes it that those releases leave exactly a quarter of the leaves in each half."""
    left, right = map(len, _halves(layout))
    if left == right == len(layout) // 4:
        return None
    return Failure(
        f"the releases leave {left} and {right} leaf codes in the halves, not {len(layout) // 4} "
        "in each, because the algorithm moves codes on a release"
    )


class Lemma(NamedTuple):
    name: str
    statement: str
    cases: list[tuple[z3.BoolRef, z3.BoolRef]]
    """Premises and conclusions, over the reals."""


def arithmetic() -> list[Lemma]:
    """The arithmetic of Theorem 3, as lemmas for Z3.

    With `n` leaves, height `h`, and `r` leaf requests. The inductions go from n to 2n.
    """
    n, h, r, left, right = z3.Reals("n h r left right")
    most = most_requests(n)

    def ratio(requests: z3.ArithRef) -> z3.ArithRef:
        return 1 + forced_in_all(n) / offline_cost(requests, h)

    gap = z3.Q(5, 3) - ratio(most)
    return [
        Lemma(
            "opening-length",
            "3N/4 leaf requests put N/4 in each half",
            [
                (
                    z3.And(left <= n / 2, right <= n / 2, left + right >= most),
                    z3.And(left >= n / 4, right >= n / 4),
                )
            ],
        ),
        Lemma(
            "sum",
            "the rounds add up to N/2 - 1 moves",
            [
                (n == 4, forced_in_all(n) == forced(n / 2)),
                (n >= 4, forced_in_all(2 * n) == forced_in_all(n) + forced(n)),
            ],
        ),
        Lemma(
            "least-ratio",
            "the ratio is least after 3N/4 leaf requests",
            [(z3.And(n >= 4, h >= 2, r >= 0, r <= most), ratio(r) >= ratio(most))],
        ),
        Lemma(
            "limit",
            "that ratio is under 5/3 by less than 1/H, from height 4",
            [
                (z3.And(h == 4, n == 16), n >= h * h),
                (z3.And(h >= 4, n >= h * h), 2 * n >= (h + 1) * (h + 1)),
                (z3.And(h >= 4, n >= h * h), z3.And(gap > 0, gap < 1 / h)),
            ],
        ),
    ]
