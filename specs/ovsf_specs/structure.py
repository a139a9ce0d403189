"""Legality and compactness (§1, §2)."""

from collections.abc import Iterator
from itertools import pairwise

from ovsf_specs.assignment import Assignment, Node
from ovsf_specs.encoding import Encoding, Term, negated
from ovsf_specs.events import Id
from ovsf_specs.ledger import Ledger
from ovsf_specs.levelwise import Levelwise
from ovsf_specs.property import Failure, Property, Rules, Transition, register
from ovsf_specs.slotwise import Slotwise


def _clash(one: Node, other: Node) -> Failure:
    if one == other:
        return Failure(f"node {one} is assigned twice", (one,))
    return Failure(f"nodes {one} and {other} are both assigned and lie on one path", (one, other))


def legal(a: Assignment, _: Rules) -> Failure | None:
    for left, right in pairwise(sorted(a.runs, key=lambda run: run.leaves)):
        leaf = right.leaves[0]
        if leaf < left.leaves[1]:
            return _clash((left.level, leaf >> left.level), (right.level, right.start))
    return None


def _holder(id: Id) -> str:
    """A number alone would be lost among the offsets and sizes around it."""
    return repr(id) if isinstance(id, str) else f"request {id}"


def named_clash(ledger: Ledger) -> Failure:
    """The failure of `legal` for somebody else's allocator, with both holders, in its terms."""
    assert ledger.clash is not None
    one, other = ledger.clash
    if one == other:
        first, second = map(_holder, ledger.holders(one)[:2])
        return Failure(f"{ledger.name(one)} is assigned twice: to {first} and {second}", (one,))
    both = " and ".join(
        f"{ledger.name(node)} of {_holder(ledger.holders(node)[0])}" for node in ledger.clash
    )
    if ledger.pool and ledger.pool.has_addresses:
        return Failure(f"{both} overlap", ledger.clash)
    return Failure(f"{both} overlap: they lie on one path", ledger.clash)


def stays_legal(t: Transition) -> Failure | None:
    if not t.after.clash:
        return None
    return named_clash(t.after) if t.after.pool else _clash(*t.after.clash)


def legal_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    for level, index in e.nodes():
        yield e.assigned[level][index], negated(e.shadowed[level][index])


def legal_levelwise(s: Levelwise, j: int) -> bool:
    """The assigned nodes are in the tree, right of the parents of the dead nodes below."""
    return s.first(0) >= 0 and (2 * s.first(j + 1) >= s.end(j) if j < s.height else s.end(j) <= 1)


def legal_slotwise(s: Slotwise, j: int) -> bool:
    """The slots are in the tree, right of the parents of the slots below."""
    end = s.first(j) + s.slots(j)
    is_clear = 2 * s.first(j + 1) >= end if j < s.height else end <= 1
    return s.first(0) >= 0 and s.slots(j) >= 0 and is_clear


LEGAL = register(
    Property(
        "legal",
        "no path from the root to a leaf has two assigned nodes",
        on_state=legal,
        on_step=stays_legal,
        formula=legal_formula,
        levelwise=legal_levelwise,
        slotwise=legal_slotwise,
        given=("compact",),
        precedence=6,
    )
)


def compact(a: Assignment, _: Rules) -> Failure | None:
    reached, end = 0, 0  # so far, the dead nodes of level `reached` are those before index `end`
    for level, start, stop, _wanted in a.runs:
        while reached < level:
            reached, end = reached + 1, (end + 1) // 2
        if start > end:
            gap, dead = (level, start - 1), (level, start)
            return Failure(f"node {gap} is not dead, but {dead} to its right is", (gap, dead))
        if stop > end:
            end = stop
    return None


def compact_formula(e: Encoding) -> Iterator[tuple[Term, Term]]:
    for row in e.dead:
        for left, right in pairwise(row):
            yield right, left


def compact_levelwise(s: Levelwise, j: int) -> bool:
    """A level's assigned nodes start right after the parents of the dead nodes below.

    This also ties `spare` to the parity of `end`.
    """
    covered = 2 * s.first(j + 1) if j < s.height else 1
    return s.first(0) == 0 and covered == s.end(j) + (1 if s.spare(j) else 0)


COMPACT = register(
    Property(
        "compact",
        "on every level, the dead nodes are the leftmost ones",
        on_state=compact,
        formula=compact_formula,
        levelwise=compact_levelwise,
        given=("legal",),
    )
)
