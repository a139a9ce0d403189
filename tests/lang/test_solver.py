"""Solver processes, and the files of queries."""

import os
import signal
import threading
from pathlib import Path

import pytest

from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.smt.solver_process import Answer, Query, SolverSession

X_POSITIVE = Query("x", "integers", ["(declare-const x Int)", "(assert (> x 0))"])


@pytest.fixture
def solver():
    with Solver() as running:
        yield running


def pigeons(holes):
    """One more pigeon than holes. It takes Z3 about ten times as long for each further hole."""
    names = [f"p{at}" for at in range(holes + 1)]
    lines = [f"(declare-const {name} Int)(assert (<= 1 {name} {holes}))" for name in names]
    return Query("pigeons", "integers", lines, [f"(assert (distinct {' '.join(names)}))"])


def test_each_query_has_the_whole_limit_on_work():
    def answers(limit, times):
        with Solver(resources=limit) as solver:
            job = solver.submit(lambda: [solver.check(pigeons(4)).status for _ in range(times)])
            return set(job.result())

    enough = next(limit for limit in (4**n for n in range(4, 20)) if answers(limit, 1) == {"unsat"})
    assert enough > 4**4
    assert answers(4 * enough, 40) == {"unsat"}


def test_ctrl_c_does_not_reach_a_solver(solver):
    assert solver.check(X_POSITIVE).status == "sat"
    (session,), done = solver._sessions, threading.Event()

    def interrupt():
        while not done.wait(0.005):
            os.kill(session._process.pid, signal.SIGINT)

    thread = threading.Thread(target=interrupt)
    thread.start()
    try:
        assert solver.check(pigeons(6)).status == "unsat"
    finally:
        done.set()
        thread.join()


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
    monkeypatch.setattr(SolverSession, "_ask_z3", lambda *_: Answer("unsat"))
    with Solver("cvc5") as solver:
        assert solver.check(X_POSITIVE) == ("unknown", (), "Z3 says unsat, but cvc5 says sat")


def test_too_small_a_core_is_not_held_against_z3(monkeypatch):
    monkeypatch.setattr(SolverSession, "core", lambda _, query: query._replace(extra=()))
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
