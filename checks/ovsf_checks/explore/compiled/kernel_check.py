"""Checks that the compiled kernel does what the model does, on seeded runs.

Each operation is made on the kernel, on the library's shape and on the literal tree. A fault in the
compiler or in the kernel's primitives shows as a violation of `kernel-steps`.
"""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ovsf_checks.explore.compiled import counting
from ovsf_checks.explore.compiled.kernel import Kernel, kernel_for
from ovsf_checks.explore.compiled.kernel_shape import OWN
from ovsf_checks.explore.compiled.sweep import COUNTS
from ovsf_checks.lang.llvm import cache
from ovsf_checks.lang.llvm.writer import CannotCompile
from ovsf_checks.run.endings import Completed, Ending, Finding, Stopped, conclude
from ovsf_checks.run.lockstep import shape_of
from ovsf_checks.run.moves import Move
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.scenarios import far_apart, filled_then_thinned, scenarios
from ovsf_checks.run.seeded_runs import SoundStep, judge_runs
from ovsf_checks.run.subject import Subject
from ovsf_model import Case
from ovsf_model.interface import NONE
from ovsf_model.tree import Tree
from ovsf_specs import Event, Failure, Ledger, Node, Step
from ovsf_specs.steps import DEFINED, SHAPE_STEPS, spent

KERNEL_STEPS = "kernel-steps"
COMPARED_HEIGHTS = 7, 8, 9
QUICK_RUNS, THOROUGH_RUNS = 20, 300
"""How many seeded runs a height gets: before any `holds` of this engine, and in `verify`."""

Facts = dict[str, object]
"""All that is compared of a step, by the name that a difference is reported under."""


def crowded(height: int) -> Iterator[list[Event]]:
    """Yield runs that fill the tree to a random state of the sweep's, then release a third."""
    chance = random.Random(height)
    while True:
        counts = counting.requests_at(height, chance.randrange(counting.total_states(height)))
        yield filled_then_thinned(chance, counts)


def _on_library(step: Step, tree: Tree, after: Ledger) -> Facts:
    shape, levels = shape_of(tree), range(tree.height + 1)
    return {
        **{name: [getattr(shape, name)[j] for j in levels] for name in ("first", "count", "tail")},
        "spare": shape.spare,
        "occupied": shape.occupied,
        "cases": set(step.cases),
        "moves": {(tree.origin[id], node) for id, node in step.placed.items()},
        **{f"cost in {count}": spent(step, after, count) for count in COUNTS},
    }


def _nodes(table: Any, met: int) -> list[Node | None]:
    """Read the first lane of a `NodeTable` out of the kernel's memory."""
    nodes = ((table.level[request], table.index[request][0]) for request in range(met))
    return [None if level == NONE else (level, index) for level, index in nodes]


class KernelComparison:
    """Compares the kernel with the model at one height, and judges the model's steps too."""

    def __init__(self, subject: Subject, kernel: Kernel, height: int) -> None:
        names = subject.names_but_lemmas
        self.subject, self.height = subject.held_to((SHAPE_STEPS.name, *names)), height
        self.seen: Counter[str] = Counter()
        self._requests: list[int] = []
        """How many requests each level has, at this point of the run."""
        self._difference: Finding | None = None
        self._sweep, self._memory = cache.load(kernel.program), kernel.memory(height)

    def run(self, runs: int) -> Ending:
        """Make the runs. A violation on the model is reported before a difference of the kernel."""
        full = islice(crowded(self.height), runs // QUICK_RUNS)
        every = [*far_apart(self.height), *islice(scenarios(self.height), runs), *full]
        ending = judge_runs(self.subject, self.height, every, "lock-step", self._follow)
        if isinstance(ending, Completed) and self._difference:
            return self._difference
        return ending

    def _follow(self, sound: SoundStep) -> None:
        """Make the model's step on the kernel too, and keep the first difference."""
        step = sound.steps[-1]
        if len(sound.steps) == 1:
            self._requests = [0] * (self.height + 1)
        if not self._difference:
            on_kernel = self._on_kernel(self._requests, sound.released or sound.level)
            on_library = _on_library(step, sound.allocator.tree, sound.ledger)
            self._difference = self._compare(on_kernel, on_library, sound.steps)
        if step.granted:
            self._requests[sound.level] += -1 if sound.released else 1
        self.seen.update(["operations", *set(step.cases), f"cost {len(step.placed)}"])

    def _on_kernel(self, requests: list[int], move: Move) -> Facts:
        """Run the sweep itself on one state, and stop it after the move. A halt gives no facts."""
        root, s, levels = self._memory.root, self._memory.root.s, range(self.height + 1)
        root.state, root.due = counting.packed(requests), 1
        if isinstance(move, int):
            released = None
            root.requested, root.released, root.last = 1 << move, 0, 0
        else:
            released = level, index = move
            root.requested, root.released, root.last = 0, 1 << level, index
        if not self._sweep(self._memory.address):
            return {}
        origins, nows = _nodes(s.origin, s.met), _nodes(s.now, s.met)
        stand_in = origins[OWN]  # the kernel may have released an earlier node in the move's place
        return {
            "first": [s.first[j][0] for j in levels],
            "count": [s.count[j][0] for j in levels],
            "tail": s.tail[: self.height + 1],
            "spare": s.spare,
            "occupied": s.occupied,
            "cases": {case.label for case in Case if s.cases >> case & 1},
            "moves": {
                (was, released if now == stand_in else now)
                for was, now in zip(origins, nows, strict=True)
                if now not in (None, was)
            },
            **{f"cost in {count}": cost for count, cost in zip(COUNTS, root.costs, strict=True)},
        }

    def _compare(self, ours: Facts, theirs: Facts, steps: list[Step]) -> Finding | None:
        if ours == theirs:
            return None
        part = next(part for part in theirs if ours.get(part) != theirs[part])
        message = "the kernel halts at this step, but the library does not"
        if ours:
            message = f"{part}: the kernel has {ours[part]}, and the library {theirs[part]}"
        title = f"Counterexample to {KERNEL_STEPS}"
        return Finding(KERNEL_STEPS, Trace(title, self.height, steps.copy(), Failure(message)))


def kernel_steps(subject: Subject, largest: int = 5, runs: int = THOROUGH_RUNS) -> Report:
    """Compare the kernel with the model at length, as `verify` does.

    It is inconclusive unless, at each height, the runs reach every case of the algorithm and an
    operation of the `largest` cost.
    """
    kernel, total = kernel_for(subject, ()), 0
    due = [*(case.label for case in subject.algorithm.cases), f"cost {largest}"]
    coverage: dict[str, int] = {}
    for height in COMPARED_HEIGHTS:
        try:
            pair = KernelComparison(subject.held_to([DEFINED.name]), kernel, height)
        except CannotCompile as error:
            ending: Ending = Stopped(f"the kernel cannot be compiled: {error}")
            break
        ending = pair.run(runs)
        total += pair.seen["operations"]
        coverage |= {f"{goal} at height {height}": pair.seen[goal] for goal in due}
        missed = [goal for goal in due if not pair.seen[goal]]
        if missed and isinstance(ending, Completed):
            ending = Stopped(f"the runs at height {height} never reached: {', '.join(missed)}")
        if not isinstance(ending, Completed):
            break
    bound = f"heights {COMPARED_HEIGHTS[0]} to {height}, {plural(total, 'seeded operation')}"
    checks = conclude([KERNEL_STEPS], "lock-step", height, bound, ending)
    return Report("The kernel and the shape in lock-step", checks, [], {"coverage": coverage})
