"""Faults anywhere in the source, most of which show only on tall trees, turn a command red."""

import pytest

from ovsf_checks.crosscheck.tree_and_shape import RUNS, on_tall_trees
from ovsf_checks.run import counterexamples
from ovsf_model import lazy, library, shape, tree
from support import edited, ovsf, ovsf_json, plant, subject_of, violated


def failures(result):
    return {c["property"]: c for c in result["checks"] if c["verdict"] == "violated"}


@pytest.mark.slow
def test_a_test_of_a_requests_truth():
    env = edited(
        ("ovsf_model/lazy.py", "if leaving != unplaced", "if unplaced and leaving != unplaced")
    )
    assert "served" in failures(ovsf_json("verify --only lock-step", status=1, env=env))
    assert "served" in failures(ovsf_json("prove --all-heights", status=1, env=env))


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        ("tree.py", "range(level + 1, self.height + 1)", "range(level + 1, self.height + 1)[:10]"),
        ("tree.py", "rise > 0\n", "0 < rise < 6\n"),
    ],
)
def test_a_fault_in_the_tree_fails_verify_but_not_the_library(edit):
    env = edited(edit)
    found = failures(ovsf_json("verify --only lock-step --trace t.jsonl", status=1, env=env))
    assert "the shape and the tree differ" in found["shape-steps"]["detail"]
    ovsf("replay t.jsonl --property shape-steps", status=1, env=env)
    ovsf("replay t.jsonl", env=env)


@pytest.mark.slow
def test_a_false_lemma_is_not_proved_from_its_level_wise_statement():
    env = edited(
        (
            "ovsf_specs/lemmas.py",
            '        if spare >= 1 << level:\n            return Failure(f"the',
            '        if spare >= 1:\n            return Failure(f"the',
        ),
        (
            "ovsf_specs/lemmas.py",
            "z3.ULT(e.tally(spare)[-1][0], 1 << level)",
            "z3.ULT(e.tally(spare)[-1][0], 1)",
        ),
    )
    result = ovsf_json("prove --all-heights --property lemma-4", status=1, env=env)
    assert failures(result)["lemma-4"]["counterexample"]["operations"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "difference"),
    [
        ("top < bottom and", "top + 1 < bottom and", "holds here, but its"),
        ("and lower < upper and", "and lower + 1 < upper and", "fails here, but its level-wise"),
        ("and lower < upper and", "and lower < upper < 40 and", "fails here, but its level-wise"),
        (
            "touching(top, bottom))",
            "touching(top, bottom + e.height))",
            "fails here, but its formula",
        ),
    ],
)
def test_one_form_of_no_mergeable_is_weakened(old, new, difference):
    env = edited(("ovsf_specs/tanks.py", old, new))
    result = ovsf_json("verify --only forms", status=1, env=env)
    assert f"no-mergeable {difference}" in failures(result)["forms-agree"]["detail"]


@pytest.mark.slow
def test_a_bound_hidden_in_the_proof_and_a_fault_beyond_it():
    env = edited(
        (
            "search/unfolding.py",
            "at_the_root.scope\n",
            "at_the_root.scope\n        self.scope.restrict(('<=', 'height', 12))\n",
        ),
        ("ovsf_model/lazy.py", "if upper != NONE and", "if NONE < upper <= 12 and"),
    )
    result = ovsf_json("prove --all-heights --property no-mergeable", status=1, env=env)
    assert failures(result)["no-mergeable"]["counterexample"]["height"] > 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "height"),
    [
        (
            (
                "ovsf_model/lazy.py",
                "    if s.rich(level):\n",
                "    if s.rich(level) and level != 19:\n",
            ),
            20,
        ),
        (
            (
                "shape.py",
                "(lower < bottom) & (bottom <=",
                "(lower < bottom) & (lower < 47) & (bottom <=",
            ),
            50,
        ),
    ],
)
def test_the_prover_gives_a_trace_at_the_height_where_a_fault_first_shows(edit, height):
    env = edited(edit)
    result = ovsf_json("prove --all-heights --trace t.jsonl", status=1, env=env)
    (check,) = failures(result).values()
    assert check["counterexample"]["height"] == height
    ovsf("replay t.jsonl", status=1, env=env)
    ovsf("replay t.jsonl")


T, S, P = tree.Tree, shape.Shape, library.LibraryShape

# The owner, the function, and an edit that changes nothing on trees of height 55 or less.
TALL_FAULTS = [
    (T, "dead", "if row and", "if row and level - below < 58 and"),
    (T, "assigned_ancestor", "if self._rows[above]", "if above < 64 and self._rows[above]"),
    (T, "locally_rich", "level < self.height", "level < min(self.height, 63)"),
    (T, "rich_above", "self.rich)", "lambda k: k < level + 60 and self.rich(k))"),
    (T, "occupied_above", "self._occupied)", "lambda k: k < 63 and self._occupied(k))"),
    (T, "tank_of", "self.bottom(top) <= level", "top - 58 < self.bottom(top) <= level"),
    (T, "tank_above", "self.is_tank)", "lambda k: k < level + 60 and self.is_tank(k))"),
    (T, "tank_below", "self.is_tank)", "lambda k: k > level - 60 and self.is_tank(k))"),
    (T, "mergeable", "rise > 0", "0 < rise < 57"),
    (T, "has_hole", "bool(row)", "bool(row) and level < 63"),
    (S, "_append", "stop + 1, 1)", "min(stop, level + 60) + 1, 1)"),
    (S, "_end_fell", "self.span(level, stop)", "self.span(level, min(stop, level + 59))"),
    (S, "merge", "self.tail[lower] = lower", "self.tail[lower] = lower % 59"),
    (P, "highest", "(1 << stop) - 1)", "(1 << min(stop, 61)) - 1)"),
    (P, "lowest", "(levels | self._beyond)", "(levels % 2**64 | self._beyond)"),
    (lazy, "top_under", "s.occupied_below(level)", "min(s.occupied_below(level), 59)"),
    (lazy, "merge_up", "upper != NONE", "NONE < upper < 62"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("owner", "name", "old", "new"), TALL_FAULTS)
def test_the_tall_runs_catch_it(monkeypatch, owner, name, old, new):
    plant(monkeypatch, owner, name, old, new)
    monkeypatch.setattr(counterexamples, "shrink", lambda _, operations, __: operations)
    assert violated(on_tall_trees(subject_of(), {64: RUNS[64]})).counterexample.height == 64


def test_runs_that_miss_a_case_are_inconclusive():
    report = on_tall_trees(subject_of(), {64: 2})
    assert report.verdict == "inconclusive"
    assert "never reached" in report.checks[0].detail
    assert 0 in report.data["coverage"].values()
