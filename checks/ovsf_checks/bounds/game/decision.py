"""`ovsf game`: whether any online algorithm keeps given costs, and the least costs that one does.

The solver says who wins. Its word counts only once the winner's strategy has passed a check.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ovsf_checks.bounds.game.check_adversary import Refutation
from ovsf_checks.bounds.game.check_algorithm import check_algorithm
from ovsf_checks.bounds.game.classes import class_count
from ovsf_checks.bounds.game.plays import steps
from ovsf_checks.bounds.game.solve import Solution
from ovsf_checks.run.results import Check, Report, Trace, Verdict, plural
from ovsf_checks.runtime.errors import check_height
from ovsf_specs import Failure
from ovsf_specs.game import ANY, Costs

MAX_GAME_HEIGHT = 5

Strategy = dict[str, object]
"""A winner's strategy, in the form in which `--strategy` saves it."""

_PAIRS = "A pair is the most that a request may cost, then the most that a release may."


class _Certified(NamedTuple):
    """The checked answer to whether some algorithm keeps the costs, with its evidence."""

    check: Check
    play: Trace
    strategy: Strategy


def decide(height: int, costs: Costs) -> tuple[Report, list[Strategy]]:
    """Decide whether any online algorithm keeps the costs."""
    check_height(height, MAX_GAME_HEIGHT, "the game")
    report = _report(f"Can any online algorithm keep the costs {costs} at height {height}?", height)
    outcome = _certified(_cheaply_solved(height, costs))
    if isinstance(outcome, Check):
        report.checks.append(outcome)
        return report, []
    report.checks.append(outcome.check)
    if outcome.check.verdict is Verdict.HOLDS:
        report.product = outcome.play
        report.traces.append(outcome.play)
    return report, [outcome.strategy]


def frontier(height: int) -> tuple[Report, list[Strategy]]:
    """Find every pair of costs that can be kept, and of which neither can be lowered."""
    check_height(height, MAX_GAME_HEIGHT, "the game")
    report = _report(f"The least costs that an online algorithm keeps at height {height}", height)
    least: list[Costs] = []
    strategies: list[Strategy] = []
    for solution in _corners(height):
        outcome = _certified(solution)
        if isinstance(outcome, Check):
            report.checks.append(outcome)
            report.data["frontier"] = None
            return report, strategies
        check, play, strategy = outcome
        strategies.append(strategy)
        if solution.won:
            least.append(solution.costs)
            report.checks.append(replace(check, claim=f"Some algorithm keeps {solution.costs}"))
        else:
            claim = f"No algorithm keeps {solution.costs}"
            holds = Check("out-of-reach", "game", height, Verdict.HOLDS, check.bound, claim=claim)
            report.checks.append(holds)
            report.traces.append(play)
    report.notes.append(f"Frontier: {', '.join(map(str, least))}.")
    report.data["frontier"] = [list(costs) for costs in least]
    return report, strategies


def _report(title: str, height: int) -> Report:
    classes = class_count(height)
    note = f"The tree has {classes:,} assignments, up to its symmetries."
    return Report(title, [], [note, _PAIRS], {"classes": classes})


def _cheaply_solved(height: int, costs: Costs) -> Solution:
    """Solve the game, unless an algorithm keeps even lower costs, which is quicker to show.

    Only a few lower costs are tried, because those that cannot be kept are slow to solve. The last
    is the cost of the first large request of §6.
    """
    for most in sorted({1, 2, 3, (1 << height) // 4 + 1}):
        lower = Costs(min(costs.request, most), min(costs.release, most))
        if lower != costs and (solution := Solution(height, lower)).won:
            return solution
    return Solution(height, costs)


def _corners(height: int) -> Iterator[Solution]:
    """Walk along the frontier. Yields a greatest pair that is lost, a least one won, and so on."""
    lost = Solution(height, Costs(0, ANY))
    for request in range(1, ANY):
        corner = lost
        for release in range(min(corner.costs.release, 1 << height) + 1):
            solution = Solution(height, Costs(request, release))
            if solution.won:
                yield from (corner, solution)
                if not release:
                    return
                break
            lost = solution


def _certified(solution: Solution) -> _Certified | Check:
    """Check the winner's strategy. If it does not pass, the result is an inconclusive check."""
    outcome = _won(solution) if solution.won else _lost(solution)
    if not isinstance(outcome, str):
        return outcome
    height = solution.height
    detail = f"the strategy that was found for {solution.costs} did not pass its check: {outcome}"
    return Check("achievable", "game", height, Verdict.INCONCLUSIVE, f"height {height}", detail)


def _won(solution: Solution) -> _Certified | str:
    height, costs = solution.height, solution.costs
    covered = check_algorithm(height, costs, solution.answer)
    if isinstance(covered, str):
        return covered
    reached, checked, operations, dearest = covered
    closed = checked == len(reached)
    bound = (
        f"height {height}, a strategy for {costs}, validated on {operations:,} operations: "
        f"every one in {'all' if closed else 'the first'} {checked:,} classes that it reaches"
        f"{'' if closed else '; the other classes rest on the solver alone'}"
    )
    title = f"The strategy for {costs}, up to its dearest operation"
    return _Certified(
        Check("achievable", "game", height, Verdict.HOLDS, bound),
        Trace(title, height, steps(height, dearest), answers=True),
        {"costs": _saved(costs), "winner": "algorithm", "closed": closed, "layouts": reached},
    )


def _lost(solution: Solution) -> _Certified | str:
    height, costs = solution.height, solution.costs
    refutation = Refutation(height, costs, solution.demand)
    if problem := refutation.check():
        return problem
    played = steps(height, refutation.longest_play())
    bound = (
        f"height {height}, the adversary's strategy, checked against every answer: "
        f"{len(refutation.lasts):,} positions"
    )
    detail = (
        f"every algorithm is beaten within {plural(len(played), 'operation')}; here the last "
        f"request cannot cost less than {played[-1].cost}, and the bound is {costs.request}"
    )
    failure = Failure(detail, tuple(played[-1].placed.values()))
    play = Trace(f"The adversary beats {costs}", height, played, failure, answers=True)
    return _Certified(
        Check("achievable", "game", height, Verdict.VIOLATED, bound, detail, play),
        play,
        {"costs": _saved(costs), "winner": "adversary", "demands": refutation.demands},
    )


def _saved(costs: Costs) -> list[int | None]:
    return [None if cost == ANY else cost for cost in costs]
