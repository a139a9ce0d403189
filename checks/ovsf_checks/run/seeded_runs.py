"""Judges an algorithm on many given runs, for trees that are too tall to explore.

Whatever is held against the model on the way, such as the compiled kernel, follows the runs as an
observer. So there is one loop that makes steps, judges them, and confirms and shrinks a failure.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ovsf_checks.run.counterexamples import confirm, shrunk
from ovsf_checks.run.endings import UNCONFIRMED, Completed, Ending
from ovsf_checks.run.judge import perform
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime import progress
from ovsf_model import Allocator
from ovsf_specs import Event, Ledger, Node, Request, Step


class SoundStep(NamedTuple):
    """A step that violated nothing, as an observer sees it."""

    level: int
    """The level that the request of the operation asked for."""
    released: Node | None
    """For a release, the node that the request held."""
    steps: list[Step]
    """The run so far, which ends in this step."""
    allocator: Allocator
    ledger: Ledger


def judge_runs(
    subject: Subject,
    height: int,
    runs: Sequence[Sequence[Event]],
    doing: str,
    observe: Callable[[SoundStep], None] = lambda _: None,
) -> Ending:
    """Make each run from the empty tree, until one fails. `doing` is what the progress says."""
    for done, operations in enumerate(runs):
        progress.show(f"{doing} at height {height}: {done} of {len(runs)} runs", done, len(runs))
        if not _passes(subject, height, operations, observe):
            finding = confirm(subject, height, operations)
            return (finding and shrunk(subject, finding)) or UNCONFIRMED
    return Completed()


def _passes(
    subject: Subject, height: int, operations: Sequence[Event], observe: Callable[[SoundStep], None]
) -> bool:
    allocator, judge = subject.allocator(height), subject.judge(height)
    ledger, steps = judge.ledger, []
    for operation in operations:
        if isinstance(operation, Request):
            level, released = operation.level, None
        elif operation.id in ledger.held:
            level, released = ledger.wanted[operation.id], ledger.held[operation.id][:2]
        else:
            continue  # the request was refused
        steps.append(perform(allocator, operation))
        if judge.judge(steps[-1]):
            return False
        observe(SoundStep(level, released, steps, allocator, ledger))
    return True
