"""Holds the operations of a certificate to the library: to what a caller is told, step by step.

It reads the certificate by the names of its parts, and shares no code with what wrote it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from ovsf_checks.checker.certificate import Potential, System
from ovsf_checks.checker.goals import Route
from ovsf_checks.crosscheck.evaluation import NoStep, Valuation, Values
from ovsf_checks.run.results import Trace
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import described
from ovsf_model import Allocator
from ovsf_specs import Assignment, Event, Failure, Id, Node, Request
from ovsf_specs.levelwise import Reading

NAME = "certificate-steps"

COLUMNS = "first", "count", "tail", "spare"

BothSides = tuple[str, object, object]
"""What is compared, how the certificate has it, and how the library does."""


class StepDiffers(Exception):
    def __init__(self, message: str, trace: Trace) -> None:
        super().__init__(message)
        self.trace = trace


def state_of(assignment: Assignment) -> Values:
    """An assignment as the state of a certificate."""
    reading = Reading(assignment)
    return {name: getattr(reading, name) for name in COLUMNS}


class SideBySide:
    """Makes steps with a system and with the library. A difference raises `StepDiffers`."""

    def __init__(self, system: System, subject: Subject) -> None:
        self.system, self.subject = system, subject
        self.steps = 0
        self.reached: dict[Route, set[int]] = {}
        """By leaf, the heights at which a step came to it."""

    def compare_start(self, height: int) -> None:
        if self.system.start is not None:
            start = Valuation(self.system, height).start()
            self._insist(height, [], _columns(start, Assignment(height, ())))

    def compare_run(self, height: int, operations: Sequence[Event], skipped: int = 0) -> None:
        """Make the operations, and compare all but the first `skipped` of them.

        The release of a request that was refused is left out.
        """
        allocator = self.subject.allocator(height)
        for done, operation in enumerate(operations, 1):
            if isinstance(operation, Request) or operation.id in allocator.state.wanted:
                step = self._step if done > skipped else _unwatched
                self._insist(height, operations[:done], step(allocator, operation))

    def compare_last(self, height: int, operations: Sequence[Event]) -> Route:
        """Compare the last operation alone. Returns the leaf of the latest step compared."""
        self.compare_run(height, operations, skipped=len(operations) - 1)
        return self._leaf

    def _insist(self, height: int, operations: Sequence[Event], pairs: Iterator[BothSides]) -> None:
        try:
            different = next((pair for pair in pairs if pair[1] != pair[2]), None)
            problem = different and "{} is {} in the certificate, and {} in the library".format(
                *different
            )
        except NoStep as error:
            problem = f"the certificate has no such step: {error}"
        except Exception as error:
            problem = f"the certificate has a step that the library fails on: {described(error)}"
        if problem:
            steps = list(self.subject.steps(height, operations))
            title = "Where the certificate and the library differ"
            raise StepDiffers(problem, Trace(title, height, steps, Failure(problem)))

    def _step(self, allocator: Allocator, operation: Event) -> Iterator[BothSides]:
        height, (id, level) = allocator.height, operation
        before, told = _assignment(allocator), allocator.assignment
        valuation = Valuation(self.system, height, state_of(before))
        if level is None:
            arguments = allocator.state.wanted[id], *allocator.state.node[id]
            self._leaf, values = valuation.step("release", arguments)
        else:
            self._leaf, values = valuation.step("request", [level])
        self.steps += 1
        self.reached.setdefault(self._leaf, set()).add(height)
        answer = _answer(allocator, operation)
        yield "that it is a release", values["releasing"], level is None
        yield "that it is granted", values["granted"], answer is not None
        asked = sum(count << j for j, count in enumerate(before.requests()))
        yield "the free bandwidth", values["free"], (1 << height) - asked
        yield from _columns(values, _assignment(allocator))
        now = {
            r: code for r, code in (told | (answer or {})).items() if level is not None or r != id
        }
        yield from self._codes(values, allocator, now)
        yield from self._costs(values, allocator, told, answer or {})
        valuation.bind({part.name: values[part.name] for part in self.system.record})
        for claim in self.system.claims:
            if isinstance(claim, Potential):
                allowed = 0 if answer is None else self.subject.rules.bound(level is None)
                yield "what the step adds to the total", valuation.value(claim.cost), values["cost"]
                yield "what it adds to the bound", valuation.value(claim.bound), allowed

    def _codes(
        self, values: Values, allocator: Allocator, told: dict[Id, Node]
    ) -> Iterator[BothSides]:
        """Compare the codes of the next state with those that the library has given out.

        A caller who has kept every answer holds exactly the codes of the next state.
        """
        codes: Counter[tuple[int, Node]] = Counter()
        for j in range(allocator.height + 1):
            first = values["first"](j)
            for index in range(first, first + values["count"](j)):
                wanted = values["holder"](j, index)
                exact = allocator.algorithm.exact_codes and wanted <= j
                codes[wanted, (wanted, index << j - wanted) if exact else (j, index)] += 1
        for source, held in ("the answers", told), ("`assignment`", allocator.assignment):
            theirs = Counter((allocator.state.wanted.get(r, -1), code) for r, code in held.items())
            differing = [[code for _, code in side] for side in (codes - theirs, theirs - codes)]
            if any(differing):
                yield f"the list of codes that differ from {source}", *map(str, differing)  # type: ignore[misc]
        yield "the assignment that the answers add up to", told, allocator.assignment
        live = allocator.state.wanted
        yield "the number of unserved requests", values["unserved"], len(live.keys() - told.keys())
        yield "the number of stray nodes", values["strays"], len(told.keys() - live.keys())

    def _costs(
        self, values: Values, allocator: Allocator, told: dict[Id, Node], answer: dict[Id, Node]
    ) -> Iterator[BothSides]:
        def first_leaf(code: Node | None) -> int | None:
            return code and code[1] << code[0]

        costs = {
            "changes": len(allocator.placed() if allocator.algorithm.exact_codes else answer),
            "codes": sum(first_leaf(told.get(r)) != first_leaf(code) for r, code in answer.items()),
            "calls": allocator.state.calls,
        }
        yield "the number of changed nodes", values["changes"], costs["changes"]
        yield "the cost", values["cost"], costs[self.subject.settings.count]
        if allocator.algorithm.exact_codes:
            yield "the number of codes in the answer", costs["codes"], len(answer)


def _answer(allocator: Allocator, operation: Event) -> dict[Id, Node] | None:
    id, level = operation
    return allocator.release(id) if level is None else allocator.request(id, level)


def _unwatched(allocator: Allocator, operation: Event) -> Iterator[BothSides]:
    """Make a step on the library alone, with nothing to compare."""
    _answer(allocator, operation)
    yield from ()


def _assignment(allocator: Allocator) -> Assignment:
    state = allocator.state
    codes = ((*node, state.wanted[request]) for request, node in state.node.items())
    return Assignment.of(allocator.height, codes)


def _columns(values: Values, assignment: Assignment) -> Iterator[BothSides]:
    for name, column in state_of(assignment).items():
        for j in assignment.levels:
            if values[name](j) != column(j):
                yield f"{name}({j})", values[name](j), column(j)
