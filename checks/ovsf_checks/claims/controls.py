"""False claims that the prover must fail on. If the checker closes their goals, it is unsound.

A control gets no help from a search or a comparison, either of which would hide such a fault. It
is spared the operations and goals that are beside the point, which makes it easier to prove.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.shapes.gaps import Inquest
from ovsf_checks.prove.shapes.induction import Induction
from ovsf_checks.prove.shapes.invariant import draft_of, first_guess
from ovsf_checks.run.results import Check, Report, Verdict
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_model import ALGORITHMS, NONE, Levels, frugal
from ovsf_model.interface import Request
from ovsf_specs import Assignment, Failure, Levelwise, Property, Rules

HIGH_LEVEL = 20


class Control(NamedTuple):
    claim: str
    property: str
    subject: Callable[[], Subject]
    operations: tuple[str, ...]
    """Those that break the claim."""
    seconds: float


def _lazy_at_4() -> Subject:
    return Subject.of(Settings("lazy", max_cost=4))


def _frugal_at(request: int, release: int) -> Subject:
    bounds = Settings("frugal", count="codes", max_request_cost=request, max_release_cost=release)
    return Subject.of(bounds)


def _refuses_when_high(s: Levels, r: Request) -> bool:
    if s.level(r) > HIGH_LEVEL and s.occupied_below(s.level(r)) == NONE:
        return False
    return frugal.request(s, r)


def _wrong_when_high() -> Subject:
    return Subject.of(Settings("frugal"), replace(ALGORITHMS["frugal"], request=_refuses_when_high))


def _is_tall(a: Assignment, _: Rules) -> Failure | None:
    return None if a.height >= 3 else Failure(f"the tree has the height {a.height}")


def _is_tall_levelwise(s: Levelwise) -> bool:
    return s.height >= 3


def _tall_trees_only() -> Subject:
    """Every operation keeps this invariant, so only the base case stands in its way."""
    tall = Property("tall", "", _is_tall, scope="on request", levelwise=_is_tall_levelwise)
    return Subject.of(Settings("frugal"), extra=[tall])


CONTROLS = {
    "lazy-4": Control("LAZY costs at most 4", "cost", _lazy_at_4, ("request",), 8),
    "frugal-3-4": Control(
        "a request of FRUGAL costs at most 3", "cost", partial(_frugal_at, 3, 4), ("request",), 4
    ),
    "frugal-4-3": Control(
        "a release of FRUGAL costs at most 3", "cost", partial(_frugal_at, 4, 3), ("release",), 6
    ),
    "high": Control(
        f"a variant that is wrong only above level {HIGH_LEVEL}",
        "bandwidth",
        _wrong_when_high,
        ("request",),
        8,
    ),
    "base": Control("an invariant that the empty tree lacks", "tall", _tall_trees_only, (), 1),
}


def refute(name: str, solver_name: str, timeout: float | None) -> Report:
    """The claim is "violated" only if a goal stays open, and a trace then shows it to be false."""
    control = CONTROLS[name]
    with Solver(solver_name, timeout) as solver:
        check = _attempt(control, control.subject().held_to([control.property]), solver)
    return Report(control.claim, [check])


def _attempt(control: Control, subject: Subject, solver: Solver) -> Check:
    rows = Rows("all", solver)
    draft = draft_of(subject, first_guess(subject), None, solver)
    induction = Induction(subject, draft, solver, kinds=control.operations)
    inquest = Inquest(induction)
    list(induction.follow_paths())
    for gap in induction.gaps(about=control.property):
        if finding := inquest.look_into(gap):
            return rows.violation(finding)
    if not inquest.unproved:
        why = "the checker closed every goal of a false claim"
        return Check(control.property, solver.name, "all", Verdict.HOLDS, rows.where, why)
    if finding := search(subject, None):
        return rows.violation(finding)
    return rows.open(control.property, "a goal is open, but no trace was found that fails")
