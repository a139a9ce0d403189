"""The library beyond its answers: the tree behind it, exact codes, and limits."""

import re
from dataclasses import replace

import pytest

from ovsf_checks.run.scenarios import scenarios
from ovsf_model import ALGORITHMS, Allocator, Case, Frugal, Lazy, Undefined, nodes
from ovsf_model.library import LibraryShape
from ovsf_model.tree import Tree

LAZY = ALGORITHMS["lazy"]


def test_the_tree_follows_the_shape_until_the_caller_changes_it():
    lazy = Lazy(2)
    lazy.request("a", 1)
    tree = lazy.tree
    assert (tree.node, tree.cases) == ({"a": (1, 0)}, [Case.RICH])
    lazy.request("b", 0)
    assert (lazy.tree is tree, type(lazy.state)) == (True, LibraryShape)
    assert (tree.node, tree.calls) == ({"a": (1, 1), "b": (0, 0)}, 2)
    assert tree.wanted == {"a": 1, "b": 0}
    tree.place("c", 0, (0, 1))
    assert lazy.assignment == {"a": (1, 1), "b": (0, 0), "c": (0, 1)}
    assert lazy.request("d", 0) is None
    assert lazy.state is lazy.tree is tree


def two_partial_nodes(s, r):
    s.append_rich(1, r)
    return True


def asks_for_a_node(s, r):
    s.append_rich(0, r)
    return s.dead((1, 0))


@pytest.mark.parametrize("watched", [False, True])
@pytest.mark.parametrize(
    ("serve", "node"), [(two_partial_nodes, (1, 1)), (asks_for_a_node, (0, 1))]
)
def test_what_a_shape_cannot_do_is_done_on_the_tree(serve, node, watched):
    allocator = Allocator(2, replace(LAZY, request=serve))
    tree = watched and allocator.tree
    allocator.request("a", 0)
    assert allocator.request("b", 0) == {"b": node}
    assert tree in (False, allocator.state)
    with pytest.raises(Undefined if serve is two_partial_nodes else ZeroDivisionError):
        allocator.algorithm = replace(LAZY, request=lambda s, r: serve(s, r) and 1 / 0)
        allocator.request("c", 0)
    assert list(allocator.assignment) == ["a", "b"]


@pytest.mark.parametrize(("error", "runs"), [(Undefined, 1), (AttributeError, 2)])
def test_a_failure_is_tried_on_the_tree_once_and_only_if_that_could_help(error, runs):
    calls = []

    def fail(s, _):
        calls.append(s)
        raise error

    with pytest.raises(error):
        Allocator(2, replace(LAZY, request=fail)).request("a", 0)
    assert len(calls) == runs


def test_a_node_that_outlives_its_request_is_shown_whole():
    exact = Allocator(2, replace(LAZY, release=lambda *_: None, exact_codes=True))
    exact.request("a", 1)
    assert (exact.release("a"), exact.assignment) == ({}, {"a": (1, 0)})


def test_the_printed_release_is_right_for_a_whole_node():
    printed = Allocator(2, ALGORITHMS["lazy-node-level"])
    printed.request("a", 1)
    assert (printed.release("a"), printed.assignment) == ({}, {})


def test_cases_are_numbered_as_the_kernels_bits():
    assert list(Case) == list(range(len(Case)))


def test_exact_codes_are_the_captured_leaves():
    whole, exact, partial = Lazy(6), Allocator(6, replace(LAZY, exact_codes=True)), 0
    for id, level in next(scenarios(6)):
        before, wanted = exact.assignment, whole.state.wanted
        _, told = (a.release(id) if level is None else a.request(id, level) for a in (whole, exact))
        codes = {r: (wanted[r], i << j - wanted[r]) for r, (j, i) in whole.assignment.items()}
        assert exact.assignment == codes
        assert (told or {}) == {r: code for r, code in codes.items() if before.get(r) != code}
        partial += codes != whole.assignment
    assert partial


def test_frugal_leaves_the_older_of_two_equal_requests_where_it_is():
    frugal = Frugal(2)
    assert [frugal.request(id, 0) for id in "ab"] == [{"a": (0, 0)}, {"b": (0, 1)}]


def roomy_at_first(s, r):
    if not s.rich(s.height):
        s.append_rich(0, s.free_tail(1))
    s.append_rich(1 if s.rich(s.height) else 0, r)
    return True


def test_a_request_that_keeps_its_leaves_on_another_node_is_not_told():
    exact = Allocator(2, replace(LAZY, request=roomy_at_first, exact_codes=True))
    assert [exact.request(id, 0) for id in "ab"] == [{"a": (0, 0)}, {"b": (0, 1)}]
    assert exact.placed() == {"a": (0, 0), "b": (0, 1)}


@pytest.mark.parametrize("kind", [LibraryShape, Tree])
def test_an_operation_may_make_1000_assignments(kind):
    state = kind(2)
    state.wanted["a"] = 0
    state.append_rich(0, "a")
    for _ in range(999):
        state.append_rich(0, state.free_tail(0))
    assert (state.tank_of(1), state.calls) == (-1, 1000)
    with pytest.raises(Undefined, match="not ended after 1000 assignments"):
        state.append_rich(0, state.free_tail(0))


def test_the_trees_notions_at_their_edges():
    tree = Tree(2)
    tree.place("a", 1, (1, 1))
    assert [tree.assigned_ancestor(node) for node in ((0, 2), (1, 1))] == [(1, 1), None]
    assert [tree.free((0, index)) for index in range(-1, 5)] == [0, 1, 1, 0, 0, 0]
    assert [tree.dead(node) for node in ((0, 2), (1, 0), (1, 1), (2, 0))] == [0, 0, 1, 1]
    with pytest.raises(AttributeError):
        LAZY.name = "other"


def test_the_contracts_are_checked_to_the_height_that_is_reported():
    text = "".join(f.__doc__ for f in (nodes.ancestor, nodes.leftmost_descendant, nodes.width))
    assert set(re.findall(r"<= (\d+)", text)) == {str(nodes.CHECKED_HEIGHT)}
