"""Turns what an engine suspects into a counterexample that has been seen to fail.

No engine reports a violation on its own word. It hands over the operations, which are run afresh
on the model and judged by the properties' predicates, and then made as small as they can be.
"""

from collections.abc import Sequence

from ovsf_checks.run.endings import Finding
from ovsf_checks.run.judge import Violation
from ovsf_checks.run.moves import Move, name_moves
from ovsf_checks.run.results import Trace
from ovsf_checks.run.shrink import shrink
from ovsf_checks.run.subject import Subject
from ovsf_specs import Assignment, Event, Request, Step
from ovsf_specs.steps import COST


def confirm(subject: Subject, height: int, operations: Sequence[Event]) -> Finding | None:
    """Replay operations on a fresh tree, up to the first violation."""
    judge = subject.judge(height)
    steps: list[Step] = []
    for step in subject.steps(height, operations):
        steps.append(step)
        if violation := judge.judge(step):
            return _finding(subject, height, steps, violation)
    return None


def confirm_total(subject: Subject, height: int, operations: Sequence[Event]) -> Finding | None:
    """Replay all the operations, and judge their total cost by the amortised bound."""
    judge = subject.held_to([COST.name]).judge(height)
    steps = list(subject.steps(height, operations))
    *_, violation = map(judge.judge, steps)
    return _finding(subject, height, steps, violation) if violation else None


def _finding(subject: Subject, height: int, steps: list[Step], violation: Violation) -> Finding:
    name, failure = violation
    command = subject.settings.replay_command(name)
    return Finding(name, Trace(f"Counterexample to {name}", height, steps, failure, command))


def confirm_from(subject: Subject, state: Assignment, move: Move | None) -> Finding | None:
    """Try to reach a state with requests alone, make the move there, and shrink what fails."""
    levels = sorted(wanted for _, _, wanted in state.codes())
    for order in (levels, levels[::-1]):
        moves = order if move is None else [*order, move]
        if finding := confirm(subject, state.height, name_moves(subject, state.height, moves)):
            return shrunk(subject, finding)
    return None


def shrunk(subject: Subject, finding: Finding) -> Finding | None:
    """A shorter violation of the same property, or None if the trace does not fail again."""
    height = finding.trace.height

    def attempt(operations: list[Event]) -> list[Event] | None:
        again = confirm(subject, height, operations)
        if again is None or again.property != finding.property:
            return None
        return operations[: len(again.trace.steps)]

    found = [step.operation for step in finding.trace.steps]
    return confirm(subject, height, shrink(height, found, attempt))


def lowered(subject: Subject, finding: Finding) -> Finding:
    """Take one level after another out of the tree, as long as the trace still fails."""
    gone = finding.trace.height
    while gone >= 0 and finding.trace.height:
        top = finding.trace.height - 1
        operations = [_without_level(step.operation, gone, top) for step in finding.trace.steps]
        again = confirm(subject, top, operations)
        if again and again.property == finding.property:
            finding, gone = again, top
        else:
            gone -= 1
    return finding


def _without_level(operation: Event, gone: int, top: int) -> Event:
    """The operation in a tree that has lost the level `gone`, and so has the height `top`."""
    if not isinstance(operation, Request):
        return operation
    level = operation.level - 1 if operation.level > gone else operation.level
    return Request(operation.id, min(level, top))
