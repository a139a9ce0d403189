"""The search for a certificate, apart from OVSF."""

from itertools import product

import pytest

from ovsf_checks.checker.certificate import Lemma, Signature, Statement, System
from ovsf_checks.crosscheck.evaluation import Valuation
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.search import unfolding
from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.prove.search.definitions import Definitions
from ovsf_checks.prove.search.instances import Tactic
from ovsf_checks.prove.search.unknowns import Bool, Int, and_, function, merged, term_of

NOTHING = System("test", 4, (), (), (), (), (), None, (), (), (), {})


@pytest.fixture
def solver():
    with Solver() as running:
        yield running


def with_a_lemma(solver, formula, numbers=(), **parts):
    lemma = Lemma(Statement("lemma", (), numbers, term_of(formula)), None)
    system = NOTHING._replace(lemmas=(lemma,), **parts)
    facts = tuple(statement.name for statement in system.invariant)
    return Closing(system, Tactic(), {"lemma": Tactic(facts)}, solver)


@pytest.mark.parametrize(
    "compute",
    [
        lambda a, b: a < b <= 1 or (not a and b != -1),
        lambda a, b: (a > b) == (b >= 0),
        lambda a, b: (a + 1 > a) & (a - 2 >= b) | (2 - a == b),
        lambda a, b: (a == b) != False and -a < 2 * b,  # noqa: E712
        lambda a, b: max(a, b - 1, 0) - (a or 5) if a in (1, b) else min(1 + a + b, 1),
        lambda a, b: (a - b) // 2,
    ],
)
def test_python_means_the_same_on_unknowns(solver, compute):
    a, b = Int("?a"), Int("?b")
    term, grid = merged(lambda: compute(a, b)), list(product(range(-2, 3), repeat=2))
    inquiry = with_a_lemma(solver, True, ("?a", "?b")).with_the_invariant().roughly()
    job = solver.submit(lambda: [inquiry.ask("", a == x, b == y, values=[term]) for x, y in grid])
    expected = [compute(x, y) for x, y in grid]
    assert [answer.values[0] for answer in job.result()] == expected
    evaluated = Valuation(NOTHING, 4).function(("?a", "?b"), term.term)
    assert [evaluated(x, y) for x, y in grid] == expected


@pytest.mark.parametrize(
    ("start", "up", "down"), [(-3, 1, -1), (0, 1, -1), (1, 1, 1), (2, 3, 1), (4, 5, 3), (9, 5, 3)]
)
def test_a_search_finds_the_nearest_level_from_any_start(solver, start, up, down):
    marked, notions = function("marked", Bool), Definitions()
    found = [notions.nearest(marked, start, upwards) for upwards in (True, False)]
    marks = and_(*(marked(j) == (j in (1, 3)) for j in range(5)))
    parts = {
        "state": (Signature("marked", ("?j",), "Bool"),),
        "notions": tuple(notions.made),
        "invariant": (Statement("marks", (), (), marks.term),),
    }
    for claimed, is_proved in (up, True), (up + 1, False):
        closing = with_a_lemma(solver, and_(found[0] == claimed, found[1] == down), **parts)
        assert (not list(closing.open_goals())) == is_proved
    valuation = Valuation(closing.system, 4, {"marked": lambda j: j in (1, 3)})
    assert [valuation.value(one.term) for one in found] == [up, down]


def unfolded(solver, forbidden):
    """The ends of the paths, and the goals that stay open."""
    x = Int("x")

    def compute(run):
        run.labels.append("big" if x > 5 else "never" if x > 7 else "zero" if x == 0 else "other")
        run.require(x != forbidden, "x is forbidden")
        return {}

    paths = unfolding.Unfolding(NOTHING, Tactic(), solver, "f", ("x",), (x != 4).term, compute)
    ends = sorted(run.labels[0] for run in paths.runs())
    closing = Closing(NOTHING._replace(operations=(paths.operation(),)), Tactic(), {}, solver)
    return ends, [paths.ends[goal.route.turns].labels[0] for goal, _ in closing.open_goals()]


def test_every_feasible_path_is_taken_once_and_a_precondition_can_fail(solver):
    assert unfolded(solver, 4) == (["big", "other", "zero"], [])
    assert unfolded(solver, 3) == (["big", "other", "zero"], ["other"])


def test_a_branch_that_is_wrongly_ruled_out_leaves_a_goal_open(solver, monkeypatch):
    monkeypatch.setattr(unfolding.SymbolicRun, "_is_possible", lambda *_: False)
    assert unfolded(solver, 4) == (["big"], ["big"])
