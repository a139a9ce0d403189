"""Turns the nameless moves of a search into operations on named requests.

A search knows a state only by its assignment, so it speaks of "a request of level 2" or "the
release of node (1, 3)". A trace that someone can replay needs an id for each request.
"""

from collections.abc import Iterable, Sequence

from ovsf_checks.run.judge import perform
from ovsf_checks.run.subject import Subject
from ovsf_model import Allocator
from ovsf_model.library_tiling import LibraryTiling
from ovsf_specs import Assignment, Event, Id, Ledger, Node, Release, Request, Step

Move = int | Node
"""An operation with no name: the level to request, or the node whose request is released."""


def name_moves(subject: Subject, height: int, moves: Iterable[Move]) -> list[Event]:
    """Give ids to moves from the empty tree. It stops at the release of an unassigned node."""
    allocator = subject.allocator(height)
    operations: list[Event] = []
    operation: Event
    requests = 0
    for move in moves:
        if isinstance(move, int):
            requests += 1
            operation = Request(requests, move)
        else:
            holders = [id for id, node in allocator.state.node.items() if node == move]
            if not holders:
                break
            operation = Release(holders[0])
        operations.append(operation)
        perform(allocator, operation)
    return operations


def move_from(
    subject: Subject, state: Assignment, move: Move, slots: Sequence[int] = ()
) -> tuple[Step, Ledger]:
    """Make one move from a given state. Returns the step, and a ledger of the state before it."""
    allocator, ledger = restore(subject, state, slots)
    holders = {code[:2]: Release(id) for id, code in ledger.held.items()}
    operation = Request(len(holders) + 1, move) if isinstance(move, int) else holders[move]
    return perform(allocator, operation), ledger


def restore(
    subject: Subject, state: Assignment, slots: Sequence[int] = ()
) -> tuple[Allocator, Ledger]:
    """Put an allocator and a ledger in a given state, with the requests named 1, 2, ...

    It runs on the literal tree, or on a tiling with these slots if the algorithm is on slots.
    """
    allocator, ledger = subject.allocator(state.height, literal=True), Ledger(state.height)
    id: Id
    for id, (level, index, wanted) in enumerate(state.codes(), 1):
        ledger.apply(Step(Request(id, wanted), True, {id: (level, index)}))
    nodes = {id: code[:2] for id, code in ledger.held.items()}
    allocator.state.wanted.update(ledger.wanted)
    if isinstance(allocator.state, LibraryTiling):
        allocator.state.lay_out(slots, nodes)
    else:
        allocator.tree.move(dict(nodes))
    return allocator, ledger


def slots_of(allocator: Allocator) -> tuple[int, ...]:
    """What an allocator remembers beyond its assignment: the slots of each level, if it has any."""
    return allocator.state.slots() if isinstance(allocator.state, LibraryTiling) else ()
