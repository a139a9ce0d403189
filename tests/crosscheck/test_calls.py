"""The cross-checks of calls and of notions see what is planted in the shape, tree or formulas."""

import pytest

from ovsf_checks.claims import table
from ovsf_checks.crosscheck.calls import WALKS, any_call
from ovsf_checks.crosscheck.forms import compare_notions
from ovsf_checks.run.results import Verdict
from ovsf_model.library import LibraryShape
from ovsf_model.shape import Shape
from ovsf_model.tree import Tree
from ovsf_specs.encoding import Encoding
from support import subject_of, violated


@pytest.mark.parametrize(
    ("where", "method", "fault", "detail"),
    [
        (Shape, "_check", lambda *_: None, "rich(-1) on the LibraryShape"),
        (LibraryShape, "confine", lambda *_: None, "differ|gives|LibraryShape"),
        (Shape, "_set_tail", lambda s, *_: s.confine(False, ""), "gives up on append_rich"),
        (Tree, "fill_hole", lambda *_: None, "has no hole to fill', and on the tree None"),
    ],
)
def test_any_call_sees_a_wrong_precondition(where, method, fault, detail, monkeypatch):
    monkeypatch.setattr(where, method, fault)
    said = violated(any_call()).detail
    assert any(part in said for part in detail.split("|"))


def short_sighted_below(tree, level, below=Tree.occupied_below):
    return found if (found := below(tree, level)) > level - 58 else -1


def blind_to_level_64(shape, level, above=Shape.rich_above):
    return above(shape, level) if level < 0 or shape.lowest(shape.spare, level + 1) != 64 else -1


@pytest.mark.parametrize(
    ("where", "method", "fault"),
    [(Tree, "occupied_below", short_sighted_below), (Shape, "rich_above", blind_to_level_64)],
)
def test_any_call_sees_a_fault_of_the_tallest_tree(where, method, fault, monkeypatch):
    monkeypatch.setattr(where, method, fault)
    check = violated(any_call({height: WALKS[height] for height in (33, 64)}))
    assert (check.height, check.detail.partition("(")[0]) == (64, method)


def test_a_notion_that_the_formulas_have_otherwise(monkeypatch):
    assert compare_notions().verdict is Verdict.HOLDS
    monkeypatch.setattr(Encoding, "free", lambda e, level, index: e.dead[level][index])
    assert compare_notions().detail.startswith("the free nodes of level 0: the formulas have []")


def test_a_call_or_a_branch_that_is_never_reached_is_inconclusive():
    assert "never reached: " in any_call({2: 3}).checks[0].detail
    assert table._explore_up_to(subject_of(), 3).verdict is Verdict.HOLDS
    assert table._explore_up_to(subject_of(), 1).verdict is Verdict.INCONCLUSIVE
