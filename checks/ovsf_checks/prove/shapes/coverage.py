"""Chooses the runs on which an algorithm's system is held to the library, to reach each leaf."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from ovsf_checks.checker.goals import Route
from ovsf_checks.crosscheck.answers import NAME, SideBySide, StepDiffers
from ovsf_checks.explore.search import State, TreeSearch
from ovsf_checks.prove.search.models import Situation
from ovsf_checks.prove.shapes.induction import Induction
from ovsf_checks.prove.shapes.trees import Start, smallest_tree, tree_with
from ovsf_checks.run.endings import Interrupted
from ovsf_checks.run.moves import Move, name_moves
from ovsf_checks.run.results import Check, Verdict, plural
from ovsf_checks.run.scenarios import scenarios
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime import progress
from ovsf_model import MAX_HEIGHT
from ovsf_specs import Event, Request
from ovsf_specs.steps import DEFINED

EVERY_STEP_HEIGHT = 4
"""To this height, every step from every reachable state is compared."""

SEEDED_RUNS = 12
"""At the greatest height."""

GUIDED_HEIGHT = 7
MAX_GUIDED_REQUESTS = 32
"""The trees among which the solver looks for a way to a leaf that no other run has reached."""


class Coverage:
    def __init__(self, induction: Induction) -> None:
        self.induction, self.closing = induction, induction.closing
        self.subject = induction.subject.held_to((DEFINED.name,))
        fixed = self.fixed = self.closing.system.height
        self.tall = MAX_HEIGHT if fixed is None else fixed
        self.small = min(self.tall, EVERY_STEP_HEIGHT)
        self.labels = {
            Route(kind, turns): run.labels
            for kind, unfolding in induction.unfoldings.items()
            for turns, run in unfolding.ends.items()
            if run.values is not None
        }
        """By leaf, the cases that its path runs."""
        self._side_by_side = SideBySide(self.closing.system, self.subject)
        self._undecided: set[Route] = set()
        """The leaves for which the solver gave up on the question whether any tree leads there."""

    def heights_of(self, case: str) -> set[int]:
        """After `compare`, the heights at which the library and the system both ran the case."""
        reached = self._side_by_side.reached
        return {h for leaf in reached if case in self.labels[leaf] for h in reached[leaf]}

    def compare(self) -> Check:
        check = Check(NAME, "lock-step", self.tall, Verdict.HOLDS, "")
        try:
            self._side_by_side.compare_start(self.tall)
            self._small_trees()
            if self.tall > self.small:
                self._seeded_runs()
                self._guided_runs()
        except StepDiffers as error:
            check = replace(check, verdict=Verdict.VIOLATED, detail=str(error))
            check = replace(check, counterexample=error.trace)
        else:
            if missed := len(self._undecided - self._side_by_side.reached.keys()):
                why = f"the solver gave up seeking a run to {plural(missed, 'path')}"
                check = replace(check, verdict=Verdict.INCONCLUSIVE, detail=why)
        steps, reached = self._side_by_side.steps, len(self._side_by_side.reached)
        heights = f"heights 0 to {self.tall}" if self.fixed is None else f"height {self.fixed}"
        leaves = f"{reached:,} of {len(self.labels):,} leaves"
        return replace(check, bound=f"{heights}, {plural(steps, 'step')}, {leaves}")

    def _small_trees(self) -> None:
        """Compare every step of the small trees.

        A system for one greater height gets these steps on its top levels.
        """
        for height in range(self.small + 1) if self.fixed is None else [self.small]:
            runs = _every_step(self.subject, height)
            for done, operations in enumerate(runs):
                progress.show(f"comparing every step at height {height}", done, len(runs))
                self._last_step(height, operations)

    def _seeded_runs(self) -> None:
        for done, operations in enumerate(islice(scenarios(self.tall), SEEDED_RUNS)):
            progress.show(f"comparing seeded runs at height {self.tall}", done, SEEDED_RUNS)
            self._side_by_side.compare_run(self.tall, operations)

    def _guided_runs(self) -> None:
        """Compare a run to each leaf that no other has reached.

        The solver gives a tree for each leaf that is left. Requests alone must lead to it.
        """
        solver, reached = self.induction.solver, self._side_by_side.reached
        goals = {goal.route: goal for goal in self.closing.proof.goals}
        left = {leaf: goals[leaf] for leaf in self.labels if leaf not in reached}
        situations = {leaf: self.closing.situation(goal) for leaf, goal in left.items()}
        jobs = [solver.submit(partial(self._tree_for, *one)) for one in situations.items()]
        for done, job in enumerate(jobs):
            progress.show("finding runs to the last leaves", done, len(jobs))
            if start := job.result():
                for moves in _ways_to(start):
                    height = start.state.height
                    self._last_step(height, name_moves(self.subject, height, moves))

    def _tree_for(self, leaf: Route, situation: Situation) -> Start | None:
        arriving = replace(situation, refuting=False)
        height = GUIDED_HEIGHT if self.fixed is None else self.fixed
        if start := tree_with(arriving.at_height(height), height, MAX_GUIDED_REQUESTS):
            return start
        status = arriving.roughly().ask("the leaf can be reached").status
        if status not in ("sat", "unsat"):
            self._undecided.add(leaf)
        return None if status == "unsat" else smallest_tree(arriving)

    def _last_step(self, height: int, operations: list[Event]) -> None:
        """Compare the last step of a run.

        The first run to a leaf is repeated on the top levels of the tallest tree.
        """
        if self.fixed is None:
            leaf = self._side_by_side.compare_last(height, operations)
            if self.tall in self._side_by_side.reached[leaf]:
                return
        raised = [_raised(operation, self.tall - height) for operation in operations]
        self._side_by_side.compare_last(self.tall, raised)


def _every_step(subject: Subject, height: int) -> list[list[Event]]:
    """For each move from each reachable state, a run that ends in it."""
    search = TreeSearch(subject, height)
    steps: list[tuple[State, Move]] = []
    if isinstance(search.run(lambda state, move, *_: steps.append((state, move))), Interrupted):
        raise KeyboardInterrupt
    return [search.operations(state, move) for state, move in steps]


def _ways_to(start: Start) -> Iterator[list[Move]]:
    levels = sorted(wanted for _, _, wanted in start.state.codes())
    yield [*levels, start.move]
    yield [*levels[::-1], start.move]


def _raised(operation: Event, levels: int) -> Event:
    if isinstance(operation, Request):
        return Request(operation.id, operation.level + levels)
    return operation
