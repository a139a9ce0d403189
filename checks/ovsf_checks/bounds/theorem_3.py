"""`ovsf lower-bound`: the argument for Theorem 3, checked part by part for every algorithm.

The parts are stated in `ovsf_specs.lower_bound`. What each round forces is found by a search over
all that an algorithm could do; the off-line schedules are judged; and Z3 proves the arithmetic.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import z3

from ovsf_checks.bounds.game.symmetry import class_of
from ovsf_checks.bounds.schedule import checked_cost
from ovsf_checks.run.endings import Completed, Ending, Finding, conclude
from ovsf_checks.run.judge import perform
from ovsf_checks.run.results import Check, Height, Report, Trace, Verdict
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime import progress
from ovsf_model import Allocator
from ovsf_specs import Event, Id, Ledger, Release, Request, Step
from ovsf_specs import lower_bound as spec
from ovsf_specs.game import FREE, Layout, Position, choices, empty, marked

MAX_ROUNDS_HEIGHT = 4
MAX_SCHEDULE_HEIGHT = 8
"""The heights up to which the rounds are searched, and the off-line schedules checked."""

MAX_ARITHMETIC_WORK = 10_000_000
"""The limit on Z3's work for one query."""


def check_argument(searched: int = MAX_ROUNDS_HEIGHT) -> Report:
    title = "Theorem 3, for every algorithm"
    checks = [_rounds(searched), _offline(), *map(_proved, spec.arithmetic())]
    note = (
        f"The rounds are searched only up to height {searched}. In taller trees, the count of "
        "each round is the paper's, and the arithmetic takes it as given."
    )
    return Report(title, checks, [note])


def _check(
    name: str, claim: str, engine: str, height: Height, bound: str, problem: str | None
) -> Check:
    verdict = Verdict.VIOLATED if problem else Verdict.HOLDS
    return Check(name, engine, height, verdict, bound, problem or "", claim=f"Theorem 3: {claim}")


def _openings(height: int) -> set[Layout]:
    """The layouts in which the opening's leaf requests can end, however the algorithm moves."""
    ends: set[Layout] = set()
    layouts = {empty(height)}
    while not all(map(spec.opening_is_over, layouts)):
        layouts = {
            class_of(later.layout) for layout in layouts for later in choices(Position(layout, "0"))
        }
        ends.update(filter(spec.opening_is_over, layouts))
    return ends


def _events(layout: Layout, hand: str, level: int) -> Iterator[tuple[int, Position]]:
    """All that can happen next in the level's round, each with the moves that it counts for.

    The algorithm may move any codes at any time, and may even choose the order of the releases.
    """
    for later in choices(Position(layout, hand, lifts=1)):
        has_lifted = len(later.hand) > len(hand)
        yield (1 if has_lifted else 0), later
    if not hand and str(level) not in layout:  # the adversary releases, or else it requests
        for leaf, mark in enumerate(layout):
            if mark == spec.DOOMED:
                yield 0, Position(marked(layout, (0, leaf), FREE))
        if spec.DOOMED not in layout:
            yield 0, Position(layout, str(level))


def _round(starts: set[Layout], level: int) -> dict[Layout, int]:
    """Every layout in which the round can end, with the fewest moves that lead there.

    The search is breadth-first in the moves: what is reached for free goes to the queue's front.
    """
    paid: dict[tuple[Layout, str], int] = {}
    queue = deque((0, layout, "") for layout in starts)
    while queue:
        moves, layout, hand = queue.popleft()
        if (layout, hand) in paid:
            continue
        paid[layout, hand] = moves
        for cost, later in _events(layout, hand, level):
            entry = moves + cost, class_of(later.layout), later.hand
            if cost:
                queue.append(entry)
            else:
                queue.appendleft(entry)
    return {layout: n for (layout, hand), n in paid.items() if not hand and str(level) in layout}


def least_moves(height: int) -> Iterator[int]:
    """Yield the fewest moves of each round, from any layout that the earlier rounds can leave."""
    layouts = _openings(height)
    for level in reversed(range(1, height)):
        progress.show(f"height {height}: round {height - level} of {height - 1}")
        starts = {class_of(start) for layout in layouts for start in spec.markings(layout, level)}
        ends = _round(starts, level)
        yield min(ends.values(), default=0)
        layouts = set(ends)


def _rounds(most: int) -> Check:
    problem = None
    for height in range(2, most + 1):
        found = list(least_moves(height))
        claimed = [spec.forced(1 << level) for level in reversed(range(1, height))]
        if found != claimed:
            problem = f"at height {height} the rounds force {found} moves, not {claimed}"
            break
    bound = f"heights 2 to {most}, every choice of moves, on releases too"
    return _check("rounds", "the rounds force N/4, N/8, ..., 1 moves", "game", most, bound, problem)


def _schedule(height: int, requests: int) -> Iterator[Step]:
    """The off-line schedule. The leaf request that lives n-th longest is named n, and has leaf n.

    All are requested before any is released, so their order does not matter, and this is every
    sequence of the adversary that has that many.
    """
    for id in range(requests):
        yield Step(Request(id, 0), True, {id: (0, id)})
    for level in reversed(range(1, height)):
        for id in range(1 << level, min(2 << level, requests)):
            yield Step(Release(id), True, {})
        yield Step(Request(-level, level), True, {-level: (level, 1)})


def _wrong_schedules() -> Iterator[str]:
    for height in range(2, MAX_SCHEDULE_HEIGHT + 1):
        leaves = 1 << height
        for requests in range(leaves // 2, spec.most_requests(leaves) + 1):
            cost = checked_cost(height, _schedule(height, requests))
            if cost != spec.offline_cost(requests, height):
                yield (
                    f"at height {height}, the schedule for {requests} leaf requests "
                    "does not have that cost"
                )


def _offline() -> Check:
    problem = next(_wrong_schedules(), None)
    bound = f"heights 2 to {MAX_SCHEDULE_HEIGHT}, every sequence of the adversary"
    claim = "off-line, nothing has to move"
    return _check("offline", claim, "schedule", MAX_SCHEDULE_HEIGHT, bound, problem)


def _solver(*terms: z3.BoolRef) -> z3.Solver:
    solver = z3.SolverFor("QF_NRA")
    solver.set(rlimit=MAX_ARITHMETIC_WORK, ctrl_c=False)
    solver.add(*terms)
    return solver


def _proved(lemma: spec.Lemma) -> Check:
    """Have Z3 prove each case of a lemma, and show that its premise can be met."""

    def check(problem: str | None) -> Check:
        return _check(lemma.name, lemma.statement, "z3", "all", "every height", problem)

    for premise, conclusion in lemma.cases:
        solver = _solver(premise, z3.Not(conclusion))
        result = solver.check()
        if result == z3.sat:
            return check(f"it fails for {solver.model()}")
        if result == z3.unknown:
            reason = f"Z3 gave up: {solver.reason_unknown()}"
        elif _solver(premise).check() != z3.sat:
            reason = "Z3 found no case that meets the premise"
        else:
            continue
        return replace(check(reason), verdict=Verdict.INCONCLUSIVE)
    return check(None)


def as_printed() -> Report:
    """Play the first round as the paper prints it, looking at the tree before each release."""
    subject, height = Subject.of(Settings()), 2
    allocator, ledger = Allocator(height, subject.algorithm), Ledger(height)
    steps: list[Step] = []

    def do(operation: Event) -> dict[int, Id]:
        steps.append(perform(allocator, operation))
        ledger.apply(steps[-1])
        return {index << level: id for id, (level, index, _) in ledger.held.items()}

    def layout() -> Layout:
        return "".join("0" if leaf in holders else FREE for leaf in range(1 << height))

    holders: dict[int, Id] = {}
    while not spec.opening_is_over(layout()):
        holders = do(Request(len(steps) + 1, 0))
    while (leaf := spec.printed_release(layout())) is not None:
        holders = do(Release(holders[leaf]))
    name = "theorem-3-as-printed"
    ending: Ending = Completed()
    if failure := spec.printed_balance(layout()):
        trace = Trace(
            f"Counterexample to {name}", height, steps, failure, subject.settings.replay_command()
        )
        ending = Finding(name, trace)
    checks = conclude([name], "adversary", height, f"height {height}, against LAZY", ending)
    return Report("The first round of Theorem 3, as printed", checks)
