"""An algorithm of the model, what it is held to, and runs of it on named requests."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from ovsf_checks.lang.subset import refusal
from ovsf_checks.run.judge import Finding, Judge, perform, steps_on
from ovsf_checks.run.lockstep import LockStep
from ovsf_checks.run.results import TRACE, Trace
from ovsf_checks.run.shrink import shrink
from ovsf_checks.run.user import load_algorithm, load_module
from ovsf_checks.run.watchdog import watched
from ovsf_checks.runtime.errors import UsageError
from ovsf_model import ALGORITHMS, Algorithm, Allocator
from ovsf_model.tree import Tree
from ovsf_specs import (
    PROPERTIES,
    Assignment,
    Event,
    Id,
    Ledger,
    Node,
    Release,
    Request,
    Rules,
    Step,
)
from ovsf_specs.property import Count

Move = int | Node
"""An operation with no name: the level to request, or the node whose request is released."""

ALWAYS = ("defined", "served")
"""Where one of these fails there is no state to go on from, so they are checked unasked."""

PAPERS_LAYOUT = ("tanks", "no-mergeable", "canonical")
"""An algorithm of a user's, or with an invariant of its own, is not held to these unasked."""


def known(kind: str, name: str, choices: Iterable[str]) -> str:
    options = list(choices)
    if name not in options:
        guess = "".join(f" Did you mean {n}?" for n in get_close_matches(name, options, 1))
        raise UsageError(f"no {kind} {name!r} here.{guess} There are: {', '.join(options)}")
    return name


@dataclass(frozen=True)
class Task:
    algorithm_name: str = "lazy"
    """An entry of `ALGORITHMS`, or FILE_OR_MODULE:NAME."""
    asked: tuple[str, ...] = ()
    """The properties that were named. With none, all that the algorithm claims."""
    max_cost: int = 5
    count: Count = "changes"
    max_request_cost: int | None = None
    max_release_cost: int | None = None
    plugins: tuple[str, ...] = ()
    own: Algorithm | None = None
    """A user's, where it is at hand and need not be loaded."""

    def __post_init__(self) -> None:
        for plugin in self.plugins:
            load_module(plugin)
        for name in (*(self.algorithm.invariant or ()), *self.asked):
            known("property", name, (p.name for p in PROPERTIES.values() if p.scope != "others"))

    @cached_property
    def algorithm(self) -> Algorithm:
        if self.own or ":" in self.algorithm_name or self.algorithm_name.endswith(".py"):
            return self.own or load_algorithm(self.algorithm_name)
        return ALGORITHMS[known("algorithm", self.algorithm_name, ALGORITHMS)]

    @property
    def is_users(self) -> bool:
        return self.algorithm != ALGORITHMS.get(self.algorithm_name)

    @cached_property
    def outside_subset(self) -> str | None:
        """Why the prover and the kernel cannot run the algorithm, if they cannot."""
        return refusal(self.algorithm)

    @property
    def rules(self) -> Rules:
        by_kind = self.max_request_cost, self.max_release_cost
        return Rules(self.max_cost, self.count, self.algorithm.keeps_tanks, *by_kind)

    @property
    def cost_bound(self) -> str:
        request, release = self.rules.bound(False), self.rules.bound(True)
        return f"{request}" if request == release else f"{request} a request, {release} a release"

    @property
    def names(self) -> list[str]:
        algorithm = self.algorithm
        scopes = ("model", "tanks") if algorithm.keeps_tanks else ("model",)
        claimed = [p.name for p in PROPERTIES.values() if p.scope in scopes]
        if self.is_users or algorithm.invariant is not None:
            claimed = [name for name in claimed if name not in PAPERS_LAYOUT]
        return list(dict.fromkeys(self.asked or (*claimed, *(algorithm.invariant or ()))))

    def judge(self, height: int) -> Judge:
        return Judge(height, (*ALWAYS, *self.names), self.rules)

    def allocator(self, height: int, literal: bool = False) -> Allocator:
        """On the shape, as the library has it, unless the tree is asked for or needed."""
        algorithm = watched(self.algorithm) if self.is_users else self.algorithm
        if "shape-steps" in self.asked:
            return LockStep(height, algorithm, strict=not self.is_users)
        allocator = Allocator(height, algorithm)
        if literal or (self.is_users and self.outside_subset):
            allocator.tree = Tree(height, algorithm.empty_tanks)
        return allocator

    def replay_command(self, violated: str | None = None) -> tuple[str, ...]:
        command = ["ovsf", "replay", TRACE]
        for flag, value, default in (
            ("--algorithm", self.algorithm_name, "lazy"),
            *(("--plugin", plugin, None) for plugin in self.plugins),
            ("--property", violated, None),
            ("--max-cost", self.max_cost, 5),
            ("--max-request-cost", self.max_request_cost, None),
            ("--max-release-cost", self.max_release_cost, None),
            ("--count", self.count, "changes"),
        ):
            if value != default:
                command += [flag, str(value)]
        return tuple(command)

    def steps(self, height: int, operations: Iterable[Event]) -> Iterator[Step]:
        """Run operations from the empty tree."""
        return steps_on(self.allocator(height), operations)

    def name_moves(self, height: int, moves: Iterable[Move]) -> list[Event]:
        """Give ids to moves from the empty tree. Stops at the release of an unassigned node."""
        allocator = self.allocator(height)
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

    def confirm(self, height: int, operations: Sequence[Event]) -> Finding | None:
        """Replay operations on a fresh tree, up to the first violation."""
        judge = self.judge(height)
        steps: list[Step] = []
        for step in self.steps(height, operations):
            steps.append(step)
            if violation := judge.judge(step):
                name, failure = violation
                title = f"Counterexample to {name}"
                command = self.replay_command(name)
                return Finding(name, Trace(title, height, steps, failure, command))
        return None

    def confirm_from(self, state: Assignment, move: Move | None) -> Finding | None:
        """Try to reach a state with requests alone and make the move; shrink what fails."""
        levels = sorted(wanted for _, _, wanted in state.codes())
        for order in (levels, levels[::-1]):
            moves = order if move is None else [*order, move]
            if finding := self.confirm(state.height, self.name_moves(state.height, moves)):
                return self.shrunk(finding)
        return None

    def shrunk(self, finding: Finding) -> Finding | None:
        height = finding.trace.height

        def attempt(operations: list[Event]) -> list[Event] | None:
            again = self.confirm(height, operations)
            if again is None or again.property != finding.property:
                return None
            return operations[: len(again.trace.steps)]

        found = [step.operation for step in finding.trace.steps]
        return self.confirm(height, shrink(height, found, attempt))

    def lowered(self, finding: Finding) -> Finding:
        """Takes one level after another out of the tree, as long as the trace still fails."""
        gone = finding.trace.height
        while gone >= 0 and finding.trace.height:
            top = finding.trace.height - 1
            operations = [
                Request(id, level and min(level - (level > gone), top))
                for id, level in (step.operation for step in finding.trace.steps)
            ]
            again = self.confirm(top, operations)
            if again and again.property == finding.property:
                finding, gone = again, top
            else:
                gone -= 1
        return finding

    def move_from(self, state: Assignment, move: Move) -> tuple[Step, Ledger]:
        """The step, on the literal tree, and a ledger of the state before it."""
        allocator, ledger = self.restore(state)
        holders = {code[:2]: Release(id) for id, code in ledger.held.items()}
        operation = Request(len(holders) + 1, move) if isinstance(move, int) else holders[move]
        return perform(allocator, operation), ledger

    def restore(self, state: Assignment) -> tuple[Allocator, Ledger]:
        """The literal tree and a ledger in a given state, with the requests named 1, 2, ..."""
        allocator, ledger = self.allocator(state.height, literal=True), Ledger(state.height)
        id: Id
        for id, (level, index, wanted) in enumerate(state.codes(), 1):
            allocator.tree.place(id, wanted, (level, index))
            ledger.apply(Step(Request(id, wanted), True, {id: (level, index)}))
        return allocator, ledger
