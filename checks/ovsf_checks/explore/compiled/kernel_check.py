"""Holds the kernel to the library's shape, and that to the literal tree, on seeded runs."""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from ovsf_checks.explore.compiled import counting
from ovsf_checks.explore.compiled.kernel import Kernel, kernel_for
from ovsf_checks.explore.compiled.kernel_shape import OWN
from ovsf_checks.explore.compiled.sweep import COUNTS
from ovsf_checks.lang.llvm import cache
from ovsf_checks.run.endings import Completed, Ending, Finding, Stopped, conclude
from ovsf_checks.run.lockstep import shape_of
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.scenarios import far_apart, filled_then_thinned, scenarios
from ovsf_checks.run.seeded_runs import SoundStep, judge_runs
from ovsf_checks.run.subject import Subject
from ovsf_model import Case
from ovsf_model.interface import NONE
from ovsf_model.tree import Tree
from ovsf_specs import Event, Failure, Ledger, Node, Step
from ovsf_specs.steps import DEFINED, SHAPE_STEPS, spent

NAME = "kernel-steps"
HEIGHTS = 7, 8, 9
QUICK, THOROUGH = 20, 300
"""How many scenarios a height gets."""

Facts = dict[str, object]


def crowded(height: int) -> Iterator[list[Event]]:
    """Scenarios keep few requests. These fill the tree as the sweep's states do, then thin it."""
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


class KernelBeside:
    """Runs the kernel beside the library, and keeps the first step on which they differ."""

    def __init__(self, subject: Subject, kernel: Kernel, height: int) -> None:
        """The steps are also judged by the subject's properties, but for the slow lemmas."""
        names = subject.names_but_lemmas
        self.subject, self.height = subject.held_to((SHAPE_STEPS.name, *names)), height
        self.seen: Counter[str] = Counter()
        self._state = 0
        self._difference: Finding | None = None
        self._sweep, self._memory = cache.load(kernel.program), kernel.memory(height)

    def run(self, runs: int) -> Ending:
        """A violation on the model goes before a difference of the kernel's."""
        full = islice(crowded(self.height), runs // QUICK)
        every = [*far_apart(self.height), *islice(scenarios(self.height), runs), *full]
        ending = judge_runs(self.subject, self.height, every, "lock-step", self._follow)
        return (self._difference or ending) if isinstance(ending, Completed) else ending

    def _follow(self, sound: SoundStep) -> None:
        """Make the same step in the kernel, from the packed counts of the state before it."""
        step = sound.steps[-1]
        if len(sound.steps) == 1:
            self._state = 0
        if not self._difference:
            ours = self._on_kernel(self._state, sound.level, sound.released)
            theirs = _on_library(step, sound.allocator.tree, sound.ledger)
            self._difference = self._compare(ours, theirs, sound.steps)
        if step.granted:
            self._state += (-1 if sound.released else 1) << counting.offset(sound.level)
        self.seen.update(["operations", *set(step.cases), f"cost {len(step.placed)}"])

    def _on_kernel(self, state: int, level: int, node: Node | None) -> Facts:
        """The sweep itself, on one state, as far as the move or the release that stands for it."""
        root, s, levels = self._memory.root, self._memory.root.s, range(self.height + 1)
        root.state, root.due = state, 1
        root.requested, root.released, root.last = (
            (0, 1 << node[0], node[1]) if node else (1 << level, 0, 0)
        )
        if not self._sweep(self._memory.address):
            return {}
        origins, nows = (
            [(n.level[r], n.index[r][0]) if n.level[r] != NONE else None for r in range(s.met)]
            for n in (s.origin, s.now)
        )
        stand_in = origins[OWN]
        return {
            "first": [s.first[j][0] for j in levels],
            "count": [s.count[j][0] for j in levels],
            "tail": s.tail[: self.height + 1],
            "spare": s.spare,
            "occupied": s.occupied,
            "cases": {case.label for case in Case if s.cases >> case & 1},
            "moves": {
                (was, node if now == stand_in else now)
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
        title = f"Counterexample to {NAME}"
        return Finding(NAME, Trace(title, self.height, steps.copy(), Failure(message)))


def kernel_steps(subject: Subject, largest: int = 5, runs: int = THOROUGH) -> Report:
    """At each height, the runs must reach every case and an operation of the `largest` cost."""
    kernel, total = kernel_for(subject, ()), 0
    due = [*(case.label for case in subject.algorithm.cases), f"cost {largest}"]
    coverage: dict[str, int] = {}
    for height in HEIGHTS:
        pair = KernelBeside(subject.held_to([DEFINED.name]), kernel, height)
        ending = pair.run(runs)
        total += pair.seen["operations"]
        coverage |= {f"{goal} at height {height}": pair.seen[goal] for goal in due}
        if isinstance(ending, Completed) and (
            missed := [goal for goal in due if not pair.seen[goal]]
        ):
            ending = Stopped(f"the runs at height {height} never reached: {', '.join(missed)}")
        if not isinstance(ending, Completed):
            break
    bound = f"heights {HEIGHTS[0]} to {height}, {plural(total, 'seeded operation')}"
    checks = conclude([NAME], "lock-step", height, bound, ending)
    return Report("The kernel and the shape in lock-step", checks, [], {"coverage": coverage})
