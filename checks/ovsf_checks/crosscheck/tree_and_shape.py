"""The literal tree against the shape, in lock-step: every step of a small tree, and tall runs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import cast

from ovsf_checks.explore.search import TreeSearch
from ovsf_checks.run.endings import Completed, Ending, Interrupted, Stopped, conclude
from ovsf_checks.run.lockstep import LockStep, LoggedCall
from ovsf_checks.run.results import Check, Report, plural
from ovsf_checks.run.scenarios import scenarios
from ovsf_checks.run.seeded_runs import SoundStep, judge_runs
from ovsf_checks.run.subject import Subject
from ovsf_model import MAX_HEIGHT, Case
from ovsf_specs.steps import SHAPE_STEPS

NAME = SHAPE_STEPS.name

RUNS = {7: 40, 12: 40, 20: 30, 33: 30, 50: 30, MAX_HEIGHT - 1: 30, MAX_HEIGHT: 200}
"""By height, how many scenarios."""

NEAR_LEVELS = 6
"""A level is high, and two levels are far apart, if they miss the extreme by no more than this."""

_SEARCHES = "partial_above", "spare_from", "gap_above"


def on_small_trees(subject: Subject, height: int) -> Check:
    ending = TreeSearch(subject.held_to((NAME,)), height).run()
    if isinstance(ending, Interrupted):
        raise KeyboardInterrupt
    return conclude([NAME], "explore", height, f"height {height}, every step", ending)[0]


def goals(cases: Sequence[Case]) -> list[str]:
    """What the runs on one tree must reach."""
    due = [f"{case.label} on a {end} level" for case in cases for end in ("low", "high")]
    if Case.MERGE in cases:
        due += [
            "far-apart tanks that merge",
            "far-apart tanks that do not",
            "a merge as high as can be",
        ]
    if Case.FILL_HOLE in cases:
        due += ["a hole far above the release", "a hole under the root"]
    if Case.TRADE in cases:
        due += [f"{query} across the tree" for query in _SEARCHES]
        due += ["a tail replaced from far below", "a hole filled from a tank under the root"]
    return due


def _reached(height: int, level: int, log: list[LoggedCall]) -> Iterator[str]:
    for method, arguments, result in log:
        levels = cast(tuple[int, ...], arguments)
        if method == "note" and min(level, height - level) <= NEAR_LEVELS:
            end = "low" if level < height - level else "high"
            yield f"{Case(levels[0]).label} on a {end} level"
        elif method == "mergeable" and levels[1] - levels[0] >= height - NEAR_LEVELS:
            yield f"far-apart tanks that {'merge' if result else 'do not'}"
        elif method == "merge" and levels[1] == height - 2:  # a tank any higher has nothing below
            yield "a merge as high as can be"
        elif method == "fill_hole":
            if levels[0] - level >= height - NEAR_LEVELS:
                yield "a hole far above the release"
            if levels[0] == height - 1:
                yield "a hole under the root"
        elif method in _SEARCHES and cast(int, result) - levels[0] >= height - NEAR_LEVELS:
            yield f"{method} across the tree"
        elif method == "replace_tail" and levels[0] - level >= height - NEAR_LEVELS:
            yield "a tail replaced from far below"
        elif method == "prepend" and levels[0] >= height - 2:
            yield "a hole filled from a tank under the root"


def _run(subject: Subject, height: int, runs: int, seen: Counter[str]) -> Ending:
    def count(step: SoundStep) -> None:
        calls = cast(LockStep, step.allocator).log
        seen.update(["operations", *set(_reached(height, step.level, calls))])

    return judge_runs(subject, height, list(islice(scenarios(height), runs)), "lock-step", count)


def on_tall_trees(subject: Subject, runs: dict[int, int] = RUNS) -> Report:
    """Make seeded runs on the tree and the shape at once, and report.

    The steps are also judged by every property of the subject but the lemmas.
    """
    names = [NAME, *subject.names_but_lemmas]
    subject, total = subject.held_to(names), 0
    for height, count in runs.items():
        seen: Counter[str] = Counter()
        ending = _run(subject, height, count, seen)
        total += seen["operations"]
        if not isinstance(ending, Completed):
            break
    due = goals(subject.algorithm.cases)
    if isinstance(ending, Completed) and (missed := [goal for goal in due if not seen[goal]]):
        ending = Stopped(f"the runs at height {height} never reached: {'; '.join(missed)}")
    bound = f"heights {min(runs)} to {height}, {plural(total, 'seeded operation')}"
    coverage = {goal: seen[goal] for goal in due}
    notes = [f"At height {height}, operations with {goal}: {n:,}." for goal, n in coverage.items()]
    checks = conclude(names, "lock-step", height, bound, ending)
    return Report("The shape and the tree in lock-step", checks, notes, {"coverage": coverage})
