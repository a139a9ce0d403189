"""Holds the system that the checker is given to the library's answers, and to the predicates.

The system runs from its own start. It is told only where the library's holes lie, which is what
its arguments stand for. After each operation the two must agree on the answer and on the state.
"""

import random
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import islice
from typing import Any, Self

from ovsf_checks.checker.certificate import Potential, Statement, System, Term
from ovsf_checks.checker.goals import Route
from ovsf_checks.crosscheck.evaluation import NoStep, Valuation, Values
from ovsf_checks.prove.slots.holders import CHOICES
from ovsf_checks.prove.slots.slot_state import COLUMNS, SETS, STATE
from ovsf_checks.prove.slots.slot_system import PLACES
from ovsf_checks.run.scenarios import scenarios
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import described, guarded
from ovsf_checks.runtime import progress
from ovsf_model import MAX_HEIGHT, NONE
from ovsf_model.library_tiling import LibraryTiling
from ovsf_specs import Assignment, Event, Id, Node, Property, Release, Request
from ovsf_specs.steps import COST

EVERY_SLOT_STEP_HEIGHT = 2
"""The height up to which every step from every reachable state is compared."""

TALL_RUNS = {6: 16, 12: 8, MAX_HEIGHT: 4}
"""By height, the number of seeded runs."""

LAYOUTS_TRIED = 600


class Disagreement(Exception):
    """The system does not describe the program. The message says where they part."""


class _RecordingTiling(LibraryTiling):
    """Notes what it says about holes. It may pick the rightmost, as the proof allows any."""

    def __init__(self, height: int, rightmost: bool) -> None:
        self.rightmost = rightmost
        self.told: list[int] = []
        super().__init__(height)

    def is_unheld(self, level: int, index: int) -> bool:
        self.told.append(int(super().is_unheld(level, index)))
        return bool(self.told[-1])

    def some_hole(self, level: int) -> int:
        index = self._end(level) - 1 if self.rightmost else super().some_hole(level)
        while (level, index) in self.holder:
            index -= 1
        self.told.append(index)
        return index


class _SideBySide:
    """One run of the system and of the library."""

    def __init__(self, subject: Subject, system: System, height: int, rightmost: bool) -> None:
        self.system, self.height, self.rules = system, height, subject.rules
        self.allocator = subject.allocator(height)
        self.allocator.state = self.tiling = _RecordingTiling(height, rightmost)
        self.state = self._tabulated(Valuation(system, height).start())
        self.nodes: dict[Id, Node] = {}
        self.wanted: dict[Id, int] = {}
        self._compare_states()

    def copy(self) -> Self:
        other = copy(self)
        other.nodes, other.wanted = self.nodes.copy(), self.wanted.copy()
        other.allocator = copy(self.allocator)
        other.allocator.state = other.tiling = self.tiling.copy()
        return other

    def follow(self, operation: Event) -> list[Route]:
        """Make the operation on both. Returns the paths that the system took."""
        id, level = operation
        codes, asked = self._codes(), self.wanted[id] if level is None else level
        self.tiling.told = []
        answer = self.allocator.release(id) if level is None else self.allocator.request(id, level)
        if level is None:
            steps = [self._step(id, "release", *self.nodes[id])]
            del self.wanted[id]
        else:
            self.wanted[id] = level
            steps = [self._step(id, "request", level)]
            while self.state["pending"] != NONE:
                _expect("the rules run", len(steps) <= self.tiling.most_calls, True)
                steps.append(self._step(id, "advance"))
        records = [record for _, record in steps]
        if not records[-1]["granted"]:
            del self.wanted[id]
        changed = {r: code for r, code in self._codes().items() if codes.get(r) != code}
        _expect("the answer", changed if records[-1]["granted"] else None, answer)
        _expect("the level", {record["wanted"] for record in records}, {asked})
        _expect("the unserved", records[-1]["unserved"], len(self.wanted.keys() - self.nodes))
        self._compare_costs(records, releasing=level is None, granted=answer is not None)
        self._compare_states()
        for r, node in self.nodes.items():
            _expect(f"the request on {node}", records[-1]["asked"](*node), self.wanted[r])
        return [route for route, _ in steps]

    def _step(self, id: Id, name: str, *arguments: int) -> tuple[Route, Values]:
        choices = [*self.tiling.told, *[0] * len(CHOICES)][: len(CHOICES)]
        route, record = Valuation(self.system, self.height, self.state).step(
            name, (*arguments, *choices)
        )
        del self.tiling.told[: record["choices"]]
        self.state = self._tabulated(record)
        holders = {node: r for r, node in self.nodes.items()}
        for k in range(record["touched"]):
            from_level, from_index, *node = (record[place](k) for place in PLACES)
            r = holders[from_level, from_index] if k else id
            self.nodes.pop(r, None)
            if node[0] != NONE:
                self.nodes[r] = node[0], node[1]
        return route, record

    def _tabulated(self, values: Values) -> Values:
        """The state, with a table for each function, so that the steps do not pile up in it."""
        state: dict[str, Any] = {}
        for name, parameters, _ in STATE:
            state[name] = values[name]
            if parameters:
                table = {j: values[name](j) for j in range(-1, self.height + 2)}
                state[name] = lambda j, table=table: table.get(j, 0)
        return state

    def _codes(self) -> dict[Id, Node]:
        if not self.allocator.algorithm.exact_codes:
            return dict(self.nodes)
        levels = self.wanted
        return {r: (levels[r], i << (j - levels[r])) for r, (j, i) in self.nodes.items()}

    def _compare_costs(self, records: Sequence[Values], releasing: bool, granted: bool) -> None:
        def total(term: Term) -> int:
            valuation, values = Valuation(self.system, self.height), []
            for record in records:
                valuation.bind(record)
                values.append(valuation.value(term))
            return sum(values)

        _expect("the calls", total("calls"), self.tiling.calls)
        changes = len(self.allocator.placed())
        if total("changes") < changes or len(records) <= 2:  # in two laps, one may move twice
            _expect("the changes", total("changes"), changes)
        _expect("the requests granted", total("admits"), int(granted and not releasing))
        _expect("the releases", total("releasing"), int(releasing))
        _expect("the laps", total("gathers"), max(len(records) - 2, 0))
        for claim in self.system.claims:
            if isinstance(claim, Potential) and claim.name == COST.name:
                counted = "calls" if self.rules.count == "calls" else "changes"
                _expect("the cost", total(claim.cost), total(counted))
                allowed = self.rules.bound(releasing) if granted else 0
                _expect("the allowance", total(claim.bound), allowed)

    def _compare_states(self) -> None:
        levels, tiling = range(self.height + 1), self.tiling
        _expect("the nodes", self.nodes, tiling.node)
        for name in (*COLUMNS, *SETS):
            part = getattr(tiling, name)
            theirs = [tiling.has(part, j) if name in SETS else part[j] for j in levels]
            _expect(name, [self.state[name](j) for j in levels], theirs)
        free = (1 << self.height) - sum(1 << level for level in self.wanted.values())
        _expect("the free bandwidth", self.state["free"], free)


def _expect(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise Disagreement(f"{what}: the certificate has {ours}, and the library {theirs}")


class StepComparison:
    """Each method raises `Disagreement` at the first operation on which the two part."""

    def __init__(self, subject: Subject, system: System) -> None:
        self.subject, self.system = subject, system
        self.operations = 0
        self.routes: set[Route] = set()

    def run(self) -> None:
        fixed = self.system.height
        for height in range(EVERY_SLOT_STEP_HEIGHT + 1):
            if fixed in (None, height):
                self.every_step(height)
        for height, runs in (
            TALL_RUNS if fixed is None else {fixed: max(TALL_RUNS.values())}
        ).items():
            self.seeded_runs(height, runs)

    def every_step(self, height: int) -> None:
        progress.show(f"running the certificate beside the library at height {height}")
        waiting, seen = [_SideBySide(self.subject, self.system, height, False)], set()
        while waiting:
            source = waiting.pop()
            new = min({*range(len(source.nodes) + 1)} - source.nodes.keys())
            operations: list[Event] = [Request(new, level) for level in range(height + 1)]
            operations += map(Release, source.nodes)
            for operation in operations:
                target = source.copy()
                self._follow(target, operation)
                held = frozenset((node, target.wanted[r]) for r, node in target.nodes.items())
                if (state := (target.tiling.slots(), held)) not in seen:
                    seen.add(state)
                    waiting.append(target)

    def seeded_runs(self, height: int, runs: int) -> None:
        progress.show(f"running the certificate beside the library at height {height}")
        for number, operations in enumerate(islice(scenarios(height), runs)):
            pair = _SideBySide(self.subject, self.system, height, rightmost=number % 2 == 1)
            for operation in operations:
                if (operation.id in pair.nodes) == (operation.level is None):
                    self._follow(pair, operation)

    def _follow(self, pair: _SideBySide, operation: Event) -> None:
        try:
            self.routes.update(pair.follow(operation))
        except Exception as error:
            why = str(error) if isinstance(error, Disagreement | NoStep) else described(error)
            raise Disagreement(f"at height {pair.height}, {why}") from error
        self.operations += 1


def compare_statements(subject: Subject, system: System, properties: Sequence[Property]) -> int:
    """Where a statement of the certificate is true, its property's predicate must pass.

    Returns how often one was true. Raises `Disagreement`.
    """
    statements: dict[str, Statement] = {one.name: one for one in system.invariant}
    statements |= {lemma.statement.name: lemma.statement for lemma in system.lemmas}
    confirmed = 0
    for assignment, state in islice(_layouts(), LAYOUTS_TRIED):
        valuation = Valuation(system._replace(notions=()), assignment.height, state)
        for prop in properties:
            if valuation.holds(statements[prop.name]):
                confirmed += 1
                if failure := guarded(prop).check(assignment, subject.rules):
                    raise Disagreement(
                        f"the slot-wise statement of {prop.name} is true of "
                        f"{sorted(assignment.codes())}, but its predicate says: {failure.message}"
                    )
    return confirmed


def _layouts() -> Iterator[tuple[Assignment, Values]]:
    """Seeded states, reachable or not. In some the slots overlap, or a level is covered twice."""
    chance = random.Random(0)
    while True:
        height = chance.randint(1, 4)
        first, slots, holes, bottom = (dict.fromkeys(range(height + 2), 0) for _ in range(4))
        codes, end = [], 1
        for j in range(height, -1, -1):
            first[j] = chance.randint(0, end) if j else 0
            slots[j] = end - first[j]
            held = [i for i in range(first[j], end) if chance.random() < 0.7]
            holes[j], bottom[j] = slots[j] - len(held), chance.randint(0, j) if held else j
            codes += [(j, i, bottom[j] if i == held[0] else j) for i in held]
            end = 2 * first[j] if chance.random() < 0.9 else chance.randint(0, 2 << height - j)
        covered = {j for t in range(height + 1) for j in range(bottom[t], t)}
        columns = {"first": first, "slot_count": slots, "hole_count": holes, "guest_level": bottom}
        state = {name: lambda j, at=column: at.get(j, 0) for name, column in columns.items()}
        yield Assignment.of(height, codes), {**state, "covered": covered.__contains__}
