"""Which checks judge a file's mutants, and in what order.

The checks import the project when they are called, in a process that sees the mutant.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ovsf_checks.run.results import Report

_SHAPE = "explore", "explore:simple", "verify:any-call", "tall", "verify:empty-tanks"
_PROVED = "verify:exploring", "verify:lock-step", "verify:every-height"
_FORMS = "explore:small", "forms:quick", "forms"
_FINDINGS = "verify:empty-tanks", "verify:node-level", "verify:calls"
_MODEL_TESTS = (
    "tests/model/test_library.py",
    "tests/crosscheck/test_calls.py",
    "tests/model/test_model.py -k not Machine",
)
_STATEMENTS = "tests/specs/test_statements.py"
_SPECS_TESTS = (
    _STATEMENTS,
    "tests/specs/test_failures.py",
    "tests/specs/test_specs.py -k not formula_and",
)
_POOL_TESTS = ("tests/specs/test_pool_terms.py",)
_READING, _SCOPE, _RULES = (f"tests/checker/test_{n}.py" for n in ("reading", "scope", "rules"))

_PLANS = {
    "model/lazy.py": ("explore", "tall", "verify:node-level", *_PROVED, *_MODEL_TESTS),
    "model/frugal.py": (
        "verify:frugal-exploring",
        "verify:frugal-lock-step",
        "verify:frugal",
        *_MODEL_TESTS,
    ),
    **dict.fromkeys(
        ("model/patient.py", "model/slots.py", "model/tiling.py", "model/library_tiling.py"),
        ("verify:patient-exploring", "verify:patient", "tests/model/test_patient.py"),
    ),
    "model/simple.py": ("explore:simple", "verify:simple", *_MODEL_TESTS),
    "model/nodes.py": ("explore", "verify:any-call", "verify:contracts", *_MODEL_TESTS),
    "model/shape.py": (*_SHAPE, *_PROVED, *_MODEL_TESTS),
    "model": (*_SHAPE, *_FINDINGS[1:], "verify:frugal-exploring", *_MODEL_TESTS),
    "specs/lemmas.py": (*_FORMS, "verify:lemma-3-as-printed", *_SPECS_TESTS),
    "specs/encoding.py": ("notions", "prove:lemmas", "forms", *_SPECS_TESTS),
    "specs/assignment.py": (*_FORMS[:2], "notions", "forms", *_SPECS_TESTS),
    "specs/printed.py": ("verify:theorem-1-as-printed",),
    "specs/game.py": (
        "game",
        "verify:lower-bound",
        _STATEMENTS,
        "tests/bounds/test_game.py -k not (height_5 or command or whole_strategy)",
    ),
    "specs/lower_bound.py": (
        "verify:theorem-3-as-printed",
        "verify:lower-bound",
        _STATEMENTS,
        "tests/bounds/test_lower_bound.py",
    ),
    **dict.fromkeys(
        ("specs/ledger.py", "specs/operations.py", "specs/others.py", "specs/steps.py"),
        ("explore:small", "forms:steps", "verify:calls", *_POOL_TESTS, *_SPECS_TESTS),
    ),
    **dict.fromkeys(("specs/pool.py", "specs/pool_kinds.py"), _POOL_TESTS),
    **dict.fromkeys(
        ("specs/slotwise.py", "specs/slot_invariant.py"),
        ("verify:patient-exploring", "verify:patient", "tests/model/test_patient.py"),
    ),
    "checks/certificate.py": (_READING, _SCOPE, _RULES),
    "checks/solvers.py": (_READING, _SCOPE),
    "checks/scope.py": (_SCOPE, _RULES),
    "checks": (_RULES, _SCOPE),
    "specs": (
        *_FORMS[:2],
        "verify:lemma-3-as-printed",
        "explore",
        "forms",
        *_POOL_TESTS,
        *_SPECS_TESTS,
    ),
}
"""The product's own checks, cheapest first, and then tests. A folder's entry is for its rest."""

DEAR = "verify:lock-step", "verify:every-height", "verify:frugal-lock-step", "verify:frugal"
"""A mutant that is listed as equivalent is spared these."""


def plan(file: str) -> tuple[str, ...]:
    folder = file.partition("/")[0]
    return _PLANS.get(f"{folder}/{Path(file).name}") or _PLANS[folder]


def _explore(which: str, _: str) -> "Report":
    """`ovsf explore`, with the tree and the shape in lock-step, from height 0."""
    from ovsf_checks.explore.search import explore
    from ovsf_checks.run.settings import Settings
    from ovsf_checks.run.subject import Subject

    subject = Subject.of(Settings("simple" if which == "simple" else "lazy"))
    subject = subject.held_to(("shape-steps", *subject.names))
    for height in range(4 if which == "small" else 5):
        if (report := explore(subject, height)).verdict != "holds":
            break
    return report


def _tall(*_: str) -> "Report":
    """The first runs of `verify --only lock-step`, with no demand on what they reach."""
    from ovsf_checks.crosscheck.tree_and_shape import on_tall_trees
    from ovsf_checks.run.settings import Settings
    from ovsf_checks.run.subject import Subject

    report = on_tall_trees(Subject.of(Settings()), {7: 10, 12: 10, 64: 5})
    if "never reached" in report.checks[0].detail:
        verdict = type(report.verdict).HOLDS
        report.checks = [replace(check, verdict=verdict) for check in report.checks]
    return report


def _forms(which: str, scope: str) -> "Report":
    """`verify --only forms`, for just one property if the mutant is in a form of it."""
    from ovsf_checks.crosscheck.forms import compare_forms
    from ovsf_checks.run.results import Report
    from ovsf_specs import PROPERTIES, Rules

    names, own = [], []
    for prop in sorted(PROPERTIES.values(), key=lambda prop: prop.name == "lemma-2"):  # the slowest
        if prop.in_numbers or (prop.levelwise and which != "steps"):
            forms = prop.on_state, prop.levelwise, prop.formula
            names.append(prop.name)
            if any(scope == _name(form) for form in forms):
                own.append(prop.name)
    flat = compare_forms(names if which == "steps" else ["canonical"], Rules(keeps_tanks=False))
    return Report("", [flat, compare_forms(own or names, Rules(), thorough=not which)])


def _notions(*_: str) -> "Report":
    """The last part of `verify --only forms`."""
    from ovsf_checks.crosscheck.forms import compare_notions
    from ovsf_checks.run.results import Report

    return Report("", [compare_notions()])


def _name(function: object) -> object:
    return getattr(getattr(function, "func", function), "__name__", None)


def _prove(*_: str) -> "Report":
    """The lemmas, node by node, at height 3."""
    from ovsf_checks.claims.table import LEMMA_NAMES
    from ovsf_checks.lang.smt.solver import Solver
    from ovsf_checks.prove.prover import prove
    from ovsf_checks.run.settings import Settings
    from ovsf_checks.run.subject import Subject

    return prove(Subject.of(Settings(properties=LEMMA_NAMES)), 3, Solver("z3", None))


def _game(*_: str) -> "Report":
    from ovsf_checks.bounds.game.decision import frontier

    return frontier(3)[0]


def _verify(name: str, _: str) -> "Report":
    """`ovsf verify --only NAME`, in this process."""
    from ovsf_checks.claims.table import table
    from ovsf_checks.claims.verify import rows
    from ovsf_checks.run.results import Report
    from ovsf_checks.run.settings import Settings
    from ovsf_checks.run.subject import Subject

    (run,) = (run for run in table(Subject.of(Settings()), "z3", None, False) if run.name == name)
    return Report(name, list(rows(run, run.job())))


_PRODUCT: dict[str, Callable[[str, str], "Report"]] = {
    "explore": _explore,
    "tall": _tall,
    "forms": _forms,
    "notions": _notions,
    "prove": _prove,
    "game": _game,
    "verify": _verify,
}


def run(check: str, scope: str) -> str | None:
    """The mutant's outcome, or None if the check stays green."""
    if check.startswith("tests/"):
        import pytest

        file, _, chosen = check.partition(" -k ")
        options = "-xq", "--assert=plain", "--tb=line", "-pno:cacheprovider", "--basetemp=scratch"
        status = pytest.main([file, "-k", chosen, *options])
        if status > pytest.ExitCode.INTERRUPTED:
            raise RuntimeError(f"pytest ended with {status!r}")
        return "tests" if status else None
    kind, _, which = check.partition(":")
    report = _PRODUCT[kind](which, scope)
    print(*(c.detail for c in report.checks if c.outcome() != "holds"), sep="\n")
    return None if report.verdict == "holds" else report.verdict.value
