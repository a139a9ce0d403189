"""The machinery under the prover, apart from OVSF."""

from itertools import product
from pathlib import Path

import pytest

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.paths import Path as Way
from ovsf_checks.lang.smt.paths import Stuck
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.solver_process import Answer, Query, Session
from ovsf_checks.lang.smt.terms import Bool, Int, and_, decided_by, merged, not_

X_POSITIVE = Query("x", "integers", ["(declare-const x Int)", "(assert (> x 0))"])


@pytest.fixture
def solver():
    with Solver() as running:
        yield running


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a < b <= 1 or (not a and b != -1),
        lambda a, b: (a > b) == (b >= 0),
        lambda a, b: (a + 1 > a) & (a - 2 >= b) | (2 - a == b),
        lambda a, b: (a == b) != False and -a < 2 * b,  # noqa: E712
        lambda a, b: max(a, b - 1, 0) - (a or 5) if a in (1, b) else min(1 + a + b, 1),
    ],
)
def test_python_means_the_same_on_unknowns(solver, function):
    context = Context(solver, 0)
    a, b = (context.declare(name, 0, Int)() for name in "ab")
    term, grid = merged(lambda: function(a, b)), list(product(range(-2, 3), repeat=2))
    job = solver.submit(lambda: [context.check("", a == x, b == y, values=[term]) for x, y in grid])
    assert [answer.values[0] for answer in job.result()] == [function(x, y) for x, y in grid]


def test_a_search_finds_the_nearest_level_from_any_start(solver):
    context = Context(solver, 4)
    marked, start = context.declare("marked", 1, Bool), context.declare("start", 0, Int)()
    context.assume(*(marked(j) == (j in (1, 3)) for j in range(5)))
    found = [context.nearest(marked, start, up) for up in (True, False)]
    for at, up, down in [(-3, 1, -1), (0, 1, -1), (1, 1, 1), (2, 3, 1), (4, 5, 3), (9, 5, 3)]:
        assert context.check("", start == at).status == "sat"
        right = and_(found[0] == up, found[1] == down)
        assert context.check("", start == at, not_(right)).status == "unsat"


def test_every_feasible_path_is_taken_once_and_a_precondition_can_fail(solver):
    context, scripts, ends = Context(solver, 0), [()], []
    x = context.declare("x", 0, Int)()
    while scripts:
        way = Way(context, scripts.pop(), "", scripts.append)
        try:
            with decided_by(way.decide):
                end = "big" if x > 5 else "never" if x > 7 else "zero" if x == 0 else "other"
                way.require(x != 3, "x is 3")
            way.settle()
        except Stuck as stuck:
            end = stuck.what
        ends.append(end)
    assert sorted(ends) == ["big", "x is 3", "zero"]


def test_a_query_does_not_inherit_from_the_one_before(solver):
    lines = [*X_POSITIVE.lines, "(assert (< x 0))"]
    queries = [X_POSITIVE, X_POSITIVE._replace(lines=lines), X_POSITIVE._replace(extra=lines[2:])]
    job = solver.submit(lambda: [solver.check(query).status for query in queries * 2])
    assert job.result() == ["sat", "unsat", "unsat"] * 2


def test_an_error_or_a_lost_solver_is_unknown(solver):
    broken = X_POSITIVE._replace(extra=["(assert (< y 0))", "(assert false)"])
    assert solver.check(broken).status == "unknown"
    assert solver.check(X_POSITIVE).status == "sat"
    for session in solver._sessions:
        session.kill()
    assert "its process ended" in solver.check(X_POSITIVE).reason


def test_cvc5_can_overrule_z3(monkeypatch):
    monkeypatch.setattr(Session, "_ask_z3", lambda *_: Answer("unsat"))
    with Solver("cvc5") as solver:
        assert solver.check(X_POSITIVE) == ("unknown", (), "Z3 says unsat, but cvc5 says sat")


def test_too_small_a_core_is_not_held_against_z3(monkeypatch):
    monkeypatch.setattr(Session, "core", lambda _, query: query._replace(extra=()))
    with Solver("cvc5") as solver:
        assert solver.check(X_POSITIVE._replace(extra=["(assert false)"])).status == "unsat"


def test_smt2_replaces_only_its_own_files():
    Path("q").mkdir()
    Path("q/00009-mine.smt2").write_text("(check-sat)")
    for label in ("one", "two"):
        with Solver(smt2=Path("q")) as solver:
            solver.check(X_POSITIVE._replace(label=label))
    assert sorted(path.name for path in Path("q").iterdir()) == [
        "00001-two.smt2",
        "00009-mine.smt2",
    ]
