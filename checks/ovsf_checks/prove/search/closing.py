"""Works through the checker's goals, giving each more hints until a solver closes it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ovsf_checks.checker.certificate import (
    Abbreviation,
    Branch,
    DecisionTree,
    Hint,
    Leaf,
    Requirement,
    System,
    Term,
)
from ovsf_checks.checker.goals import HYPOTHESIS, Goal, Role, Route, primed
from ovsf_checks.checker.proof import Proof, instances
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.solver_process import Answer, Query, Theory
from ovsf_checks.prove.search.instances import Instances, Tactic
from ovsf_checks.prove.search.models import Situation
from ovsf_checks.prove.search.unknowns import substituted
from ovsf_checks.runtime import progress

LOW_HEIGHT = 5


class OpenGoal(NamedTuple):
    goal: Goal
    answer: Answer
    """To the last try."""


class Closing:
    """The search for the hints of one system. Its lemmas are tried at once, in the background.

    A lemma has only its own tactic, from `tactics`. Any other goal has `on_paths`, and with it
    the tactic of the claim that it serves, if there is one.
    """

    def __init__(
        self, system: System, on_paths: Tactic, tactics: Mapping[str, Tactic], solver: Solver
    ) -> None:
        self.system, self.solver = system, solver
        self.proof = Proof(system)
        self.is_abandoned = False
        self._on_paths, self._tactics = on_paths, tactics
        self._hints: dict[Goal, list[Hint]] = {}
        self._by_route: dict[Route | None, list[Goal]] = {}
        lemmas = self._lemma_goals = [goal for goal in self.proof.goals if goal.role is Role.LEMMA]
        for goal in self.proof.goals[len(lemmas) :]:
            self._by_route.setdefault(goal.route, []).append(goal)
        changing = {part.name for part in (*system.state, *system.notions)}
        self._next_notions = [primed(notion, changing) for notion in system.notions]
        self._lemmas = solver.submit(partial(self._close_all, lemmas))

    def open_goals(self, about: str | None = None) -> Iterator[OpenGoal]:
        """Try every goal, or those `about` one claim. The open ones come in the checker's order."""
        progress.show(f"proving the lemmas of {self.system.name}")
        yield from self._lemmas.result()
        groups = [
            [goal for goal in group if about in (None, goal.statement.name)]
            for group in self._by_route.values()
        ]
        jobs = [self.solver.submit(partial(self._close_all, group), (1,)) for group in groups]
        for done, job in enumerate(jobs):
            progress.show(f"proving the goals at {done} of {len(jobs)} places", done, len(jobs))
            yield from job.result()

    def situation(self, goal: Goal) -> Situation:
        """The states that refute the goal."""
        aimed = self._aimed(goal, self._on_the_way(goal.route))
        return Situation(self.proof, goal, aimed, self.solver, self._tactic(goal).theory)

    def with_the_invariant(self) -> Situation:
        """All the states that have the invariant. The system must have a lemma."""
        goal, stated = self.proof.goals[0], Instances(self.system, None)
        stated.apply(Tactic(facts=tuple(statement.name for statement in self.system.invariant)))
        stated.named |= dict.fromkeys((0, "height"))
        theory = self._tactic(goal).theory
        return Situation(self.proof, goal, stated, self.solver, theory, refuting=False)

    def certified(self) -> System:
        """The system with the hints that its goals need, and without the lemmas that are open."""
        jobs = {goal: self.solver.submit(partial(self._needed, goal)) for goal in self._hints}
        hints = {}
        for done, (goal, job) in enumerate(jobs.items()):
            progress.show("keeping only the hints that are needed", done, len(jobs))
            if needed := job.result():
                hints[goal.name] = needed
        proved = self.proof.proved()
        lemmas = [lemma for lemma in self.system.lemmas if lemma.statement.name in proved]
        return self.system._replace(lemmas=tuple(lemmas), hints=hints)

    def _needed(self, goal: Goal) -> tuple[Hint, ...]:
        """The hints in Z3's unsatisfiable core, if the checker finds that they are enough."""
        unproved = {g.statement.name for g in self._lemma_goals if self.proof.is_open(g)}
        hints = [hint for hint in self._hints[goal] if hint[0] not in unproved]
        theory = self._tactic(goal).theory
        if hints:
            core = self.solver.core(Query(goal.name, theory, self.proof.query(goal, hints)))
            stated, lines = instances(goal.scope, hints), set(core.lines)
            few = [hint for hint, line in zip(hints, stated, strict=True) if line in lines]
            if self._attempt(goal, few, theory).status == "unsat":
                hints = few
        return tuple(hints)

    def _close_all(self, goals: Sequence[Goal]) -> list[OpenGoal]:
        """Try some goals, and return those that stay open.

        The goals are at one place, so the solver can keep what they have in common.
        """
        still_open = []
        shared = self._on_the_way(goals[0].route) if goals else None
        for goal in goals:
            if shared and not self.is_abandoned:
                answer = self._close(goal, shared)
                if self.proof.is_open(goal):
                    still_open.append(OpenGoal(goal, answer))
        return still_open

    def _close(self, goal: Goal, shared: Instances) -> Answer:
        tried = None
        for hints, theory in self._tries(goal, shared):
            if hints == tried:
                continue
            answer, tried = self._attempt(goal, hints, theory), hints
            if answer.status == "unsat":
                self._hints[goal] = hints
            if answer.status != "sat":
                break
        return answer

    def _tries(self, goal: Goal, shared: Instances) -> Iterator[tuple[list[Hint], Theory]]:
        aimed, theory = self._aimed(goal, shared), self._tactic(goal).theory
        if not (aimed.height is None and goal.route and aimed.searches > shared.searches):
            yield aimed.at_named_levels(), theory  # a goal that searches needs the witnesses
        if goal.role is Role.LEMMA and self._fails_on_a_low_tree(goal, aimed):
            return
        if aimed.height is None:
            yield aimed.at_witnesses(), theory
            if goal.route and goal.statement.name and self._fails_on_a_low_tree(goal, aimed):
                return
            yield aimed.at_nearby_levels(), theory
        if self.system.height is not None:
            yield aimed.at_every_level(self.system.height), "integers"

    def _fails_on_a_low_tree(self, goal: Goal, aimed: Instances) -> bool:
        """Whether a low tree refutes the goal.

        The later tries are slow to fail, and there is no point in them if the goal is false.
        """
        height = LOW_HEIGHT if self.system.height is None else self.system.height
        if height > LOW_HEIGHT:
            return False
        theory = self._tactic(goal).theory
        situation = Situation(self.proof, goal, aimed.copy(), self.solver, theory)
        return situation.at_height(height).ask(f"{goal.name}, on a low tree").status == "sat"

    def _attempt(self, goal: Goal, hints: list[Hint], theory: Theory) -> Answer:
        answers = []

        def ask(lines: Sequence[str]) -> str:
            answers.append(self.solver.check(Query(goal.name, theory, lines[:-1], lines[-1:])))
            return answers[0].status

        self.proof.attempt(goal, hints, ask)
        return answers[0]

    def _tactic(self, goal: Goal) -> Tactic:
        return self._tactics.get(goal.statement.name, self._on_paths)

    def _on_the_way(self, route: Route | None) -> Instances:
        """What the goals at one place share. Off the paths, that is nothing."""
        at_all_levels = route is not None and not self._on_paths.named_first
        shared = Instances(self.system, self.system.height if at_all_levels else None)
        shared.know(self._next_notions)
        if route is None:
            shared.know(self._next_state(self.system.start) if self.system.start else ())
            return shared
        operation = next(one for one in self.system.operations if one.name == route.operation)
        shared.apply(self._on_paths)
        shared.meet(operation.when)
        tree: DecisionTree = operation.tree
        for turn in (*route.turns, None):
            for step in tree.steps:
                if isinstance(step, Requirement):
                    shared.meet(step.requires)
                else:
                    shared.meet_definition(step)
            if turn and isinstance(tree, Branch):
                shared.meet(tree.condition)
                tree = tree.then if turn == "y" else tree.otherwise
        if isinstance(tree, Leaf):
            record, values = self.system.record, tree.values
            shared.know(Abbreviation(one.name, one.parameters, values[one.name]) for one in record)
            shared.know(self._next_state(values))
        shared.at_named_levels()
        return shared

    def _next_state(self, values: Mapping[str, Term]) -> list[Abbreviation]:
        parts = self.system.state
        return [Abbreviation(f"{one.name}'", one.parameters, values[one.name]) for one in parts]

    def _aimed(self, goal: Goal, shared: Instances) -> Instances:
        """The instances for one goal: those of its place, its tactic, and its own terms."""
        aimed, statement = shared.copy(), goal.statement
        aimed.named |= dict.fromkeys(statement.levels)
        aimed.at_named_levels()  # these come first, as the next goal will have them too
        knows_the_invariant = all(one.name in goal.scope.facts for one in self.system.invariant)
        if knows_the_invariant:
            tactic = self._tactic(goal)
            if goal.route is None and goal.role is Role.CLAIM:
                aimed.apply(self._on_paths)
            aimed.apply(tactic)
            for level in statement.levels:
                aimed.named |= {substituted(term, {"?j": level}): None for term in tactic.around}
        if goal.route and statement.name in self._on_paths.heavy:  # it was true here before
            aimed.state((statement.name, *statement.levels, *statement.numbers))
        if HYPOTHESIS in goal.scope.facts:
            aimed.add_fact(statement._replace(name=HYPOTHESIS))
        aimed.meet(statement.formula)
        return aimed
