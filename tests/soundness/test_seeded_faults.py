"""Each engine must catch each of these edits to the source of LAZY."""

import inspect
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from ovsf_checks.explore.compiled import explorer as compiled
from ovsf_checks.explore.search import explore
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.prover import prove
from ovsf_checks.prove.shapes import by_operations
from ovsf_checks.prove.shapes.induction import Induction
from ovsf_checks.run.counterexamples import confirm
from ovsf_checks.run.user import load_module
from ovsf_model import ALGORITHMS, lazy
from support import subject_of, violated

HEIGHT = 4

# name: (function, old text, new text)
FAULTS = {
    "case-1-refuses-early": ("request_outside_tanks", "h == NONE", "h == NONE or h > level + 1"),
    "case-1-skips-merging": ("request_outside_tanks", "merge_both_ways(s, h)", "pass"),
    "case-1-ignores-a-tank": ("request_outside_tanks", "h < s.bottom(t)", "h <= s.bottom(t)"),
    "case-1-appends-too-low": ("request_outside_tanks", "top_under(s, h, level)", "level"),
    "case-1-skips-merging-below": ("request_outside_tanks", "merge_from_below(s, k)", "pass"),
    "case-2-wrong-level": ("request_inside_tank", "rich(t, r_g)", "rich(level, r_g)"),
    "case-2-loses-a-request": ("request_inside_tank", "s.append_rich(level, r_b)", "pass"),
    "case-2-never-splits": ("request_inside_tank", "b == level", "b <= level"),
    "case-3-skips-merging": ("request_on_rich_level", "merge_both_ways(s, level)", "pass"),
    "case-3-buries-the-tail": ("request_on_rich_level", "b == level", "b <= level"),
    "release-skips-merging": ("release_on_level", "merge_both_ways(s, level)", "pass"),
    "release-frees-the-wrong-tail": ("release_on_level", "free_tail(t)", "free_tail(level)"),
    "release-hands-over-to-itself": ("hand_over", "leaving != unplaced", "True"),
    "hole-is-left-open": ("release_on_level", "s.fill_hole(z)", "pass"),
    "hole-is-sought-too-low": ("release_on_level", "occupied_above(t)", "occupied_above(level)"),
    "hole-skips-merging": ("release_on_level", "merge_up(s, z)", "pass"),
    "merge-without-looking": ("merge_up", " and s.mergeable(t, upper)", ""),
    "merge-only-neighbours": ("merge_up", "upper != NONE and", "upper == t + 1 and"),
}


@pytest.fixture(params=FAULTS)
def subject(request, monkeypatch):
    function, old, new = FAULTS[request.param]
    text = inspect.getsource(getattr(lazy, function))
    assert text.count(old) == 1
    Path("seeded.py").write_text(inspect.getsource(lazy).replace(text, text.replace(old, new)))
    module = load_module("seeded.py")
    edited = replace(ALGORITHMS["lazy"], request=module.request, release=module.release)
    monkeypatch.setitem(ALGORITHMS, "seeded", edited)
    return subject_of("seeded")


def assert_caught(report):
    """The counterexample fails on the edited text, and passes on the real one."""
    operations = [one.operation for one in violated(report).counterexample.steps]
    assert confirm(subject_of("seeded"), HEIGHT, operations)
    assert confirm(subject_of(), HEIGHT, operations) is None


def test_the_explorer(subject):
    assert_caught(explore(subject, HEIGHT))


@pytest.mark.slow
def test_the_prover_without_help_from_the_explorer(subject, monkeypatch, request):
    kind = "release" if request.node.callspec.id.startswith(("release", "hole")) else "request"
    monkeypatch.setattr(by_operations, "search", lambda *_: None)
    monkeypatch.setattr(by_operations, "on_small_trees", None)
    monkeypatch.setattr(by_operations, "Induction", partial(Induction, kinds=[kind]))
    subject = subject.held_to(name for name in subject.names_but_lemmas if name != "canonical")
    assert_caught(prove(subject, HEIGHT, Solver(workers=1)))


@pytest.mark.slow
def test_the_compiled_engine_without_help_from_the_explorer(subject, monkeypatch):
    monkeypatch.setattr(compiled, "FALLBACK_STATES", 1)
    assert_caught(compiled.explore_compiled(subject, HEIGHT))
