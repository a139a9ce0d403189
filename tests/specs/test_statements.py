"""The terms in which the specs are written, at the edges that no true statement leans on."""

from itertools import combinations, pairwise, product
from types import SimpleNamespace

import pytest
import z3

from ovsf_specs import (
    PROPERTIES,
    Assignment,
    Ledger,
    Operation,
    Property,
    Rules,
    Step,
    lower_bound,
    register,
)
from ovsf_specs.encoding import Encoding, any_of
from ovsf_specs.game import ANY, Costs
from ovsf_specs.levelwise import Reading, failing_levels, is_shape, readable
from ovsf_specs.property import Transition, new_names_only
from ovsf_specs.spans import union
from ovsf_specs.steps import spent
from ovsf_specs.tanks import canonical_layout, canonical_tanks


def test_readable_means_neighbours_with_only_the_last_one_partial():
    for row in product((None, 0, 1, 2), repeat=4):
        codes = [(2, index, wanted) for index, wanted in enumerate(row) if wanted is not None]
        expected = all(a[1] + 1 == b[1] and a[2] == 2 for a, b in pairwise(codes))
        assert readable(Assignment.of(4, codes)) == expected, row


def test_the_numbers_that_describe_a_level():
    def level_1(count, tail):
        return SimpleNamespace(count=lambda _: count, tail=lambda _: tail, occupied=lambda _: count)

    pairs = product(range(-1, 2), range(-1, 3))
    assert [pair for pair in pairs if is_shape(level_1(*pair), 1)] == [(0, 1), (1, 0), (1, 1)]


def test_a_reading_beyond_the_tree():
    s = Reading(Assignment.of(2, [(1, 0, 0)]))
    assert [(s.first(j), s.count(j), s.end(j), s.tail(j)) for j in (-1, 3)] == [
        (0, 0, 0, -1),
        (0, 0, 0, 3),
    ]
    assert (s.size(-1), s.ancestor(1, 5, 0), s.idle(-1)) == (1, 5, 0)
    for start in range(-2, 5):
        assert s.lowest(lambda _: True, start) == min(max(start, 0), 3)
        assert s.highest(lambda _: True, start) == max(min(start, 2), -1)
        assert (s.lowest(lambda _: False, start), s.highest(lambda _: False, start)) == (3, -1)
    assert (s.lowest(lambda j: j in (-1, 3, 4), -1), s.highest(lambda j: j < 0, 2)) == (3, -1)
    assert s.highest(lambda j: j == -2, 2) == -1


def test_a_property_takes_anothers_place_only_outside_a_users_import(monkeypatch):
    monkeypatch.setitem(PROPERTIES, "cost", PROPERTIES["cost"])
    with new_names_only(), pytest.raises(ValueError, match="already a property named 'cost'"):
        register(Property("cost", "other"))
    assert register(Property("cost", "other")) is PROPERTIES["cost"]


def test_the_default_bound_is_the_papers():
    assert (Rules().bound(False), Rules().bound(True)) == (5, 5)


def test_each_kind_of_operation_has_its_own_bound():
    rules = Rules(max_request_cost=2, max_release_cost=3)
    assert (rules.bound(releasing=False), rules.bound(releasing=True)) == (2, 3)


def test_by_default_there_are_tanks_and_no_step_repeats_an_opening():
    assert Reading(Assignment(2, ())).keeps_tanks
    assert not Transition(None, None, 0, Rules(), None).repeats_opening


def test_a_code_costs_nothing_while_its_first_leaf_stays():
    ledger, costs = Ledger(3), []
    ledger.apply(Step(Operation("a", 0), True, {"a": (0, 4)}))
    for node in (2, 1), (1, 2), (0, 4), (0, 2), (1, 2):
        ledger.apply(step := Step(Operation("b"), True, {"a": node}))
        costs.append(spent(step, ledger, "codes"))
    assert costs == [0, 0, 0, 1, 1]


def test_canonical_tanks_at_both_ends_of_the_digits():
    assert list(canonical_tanks(0b10, [1, 1])) == [(1, 1)]
    assert list(canonical_tanks(0b11, [1, 1])) == [(0, 1)]


def test_spans_that_touch_are_one():
    assert union([(2, 3), (0, 2), (4, 5)]) == [(0, 3), (4, 5)]


def test_a_request_under_a_partial_root_has_asked():
    s = Reading(Assignment.of(2, [(2, 0, 0)]))
    assert [s.asked(level) for level in range(3)] == [True, False, False]


@pytest.mark.parametrize(
    ("firsts", "ends", "failing"),
    [
        ((0, 2, 1), (3, 2, 1), None),
        ((-1, 2, 1), (3, 2, 1), (0,)),
        ((0, 1, 1), (3, 2, 1), (0,)),
        ((0, 2, 2), (3, 4, 2), (2,)),
    ],
)
def test_levels_are_legal_if_they_start_in_the_tree_and_do_not_overlap(firsts, ends, failing):
    s = SimpleNamespace(height=2, first=firsts.__getitem__, end=ends.__getitem__)
    assert failing_levels(PROPERTIES["legal"].levelwise, s) == failing


def test_a_tank_needs_poor_levels_under_it_in_any_legal_assignment():
    lower = [(0, 0, 0), (0, 1, 0), (0, 5, 0), (1, 1, 1), (1, 3, 1), (1, 4, 1), (2, 1, 2)]
    for codes in (found for n in range(4) for found in combinations(lower, n)):
        for bottom, index in product(range(3), (0, 2)):
            a = Assignment.of(5, [*codes, (3, index, bottom)])
            is_tank = a.ends[3] == index + 1 and not any(map(a.rich, range(bottom, 3)))
            assert ((bottom, 3) in a.tanks) == is_tank, (codes, bottom, index)


def test_no_node_of_an_encoding_serves_two_requests():
    tree = Encoding.unknown(2)
    for node in tree.serves[1][0], tree.serves[2][0]:
        assert z3.Solver().check(tree.one_request_each(), *node[:2]) == z3.unsat


def test_one_term_is_joined_with_nothing():
    assert any_of([z3.Bool("p")]).sexpr() == "p"


def test_a_node_below_the_leaves_has_a_cost_too():
    ledger, step = Ledger(2), Step(Operation("a", 0), True, {"a": (-1, 0)})
    ledger.apply(step)
    assert spent(step, ledger, "codes") == 1


def test_a_canonical_layout_is_of_the_counts_tree():
    assert canonical_layout([1, 1, 0], False) == Assignment.of(2, [(0, 0, 0), (1, 1, 1)])


def test_costs_as_text():
    assert str(Costs(2, ANY)) == "(2, any)"


def halves(left, right):
    return ("0" * left).ljust(16, ".") + ("0" * right).ljust(16, ".")


def test_the_adversary_wants_a_quarter_of_the_leaves_in_each_half():
    for left, right in product(range(7, 10), repeat=2):
        layout = halves(left, right)
        assert lower_bound.opening_is_over(layout) == (min(left, right) >= 8)
        assert lower_bound.printed_release(layout) == (0 if left > 8 else 16 if right > 8 else None)
        failure = lower_bound.printed_balance(layout)
        assert (failure is None) == (left == right == 8)
        assert not failure or f"{left} and {right} leaf codes in the halves, not 8" in failure[0]


def test_a_later_round_keeps_either_of_each_two_neighbours():
    marked = {layout[:4] for layout in lower_bound.markings("0000".ljust(16, "."), 1)}
    assert marked == {"0x0x", "0xx0", "x00x", "x0x0"}


def at(term, **values):
    pairs = [(z3.Real(name), z3.RealVal(value)) for name, value in values.items()]
    return z3.is_true(z3.simplify(z3.substitute(term, *pairs)))


@pytest.mark.parametrize("h", range(2, 8))
def test_the_arithmetic_speaks_of_every_tree(h):
    """A premise that is too narrow would still be proved."""
    cases, n = {lemma.name: lemma.cases for lemma in lower_bound.arithmetic()}, 2**h
    ((premise, enough),) = cases["opening-length"]
    assert all(at(premise, n=n, left=n / a, right=n / b) for a, b in ((2, 4), (4, 2)))
    for left, right in product((n / 4 - 0.1, n / 4), repeat=2):
        assert at(enough, n=n, left=left, right=right) == (left == right == n / 4)
    (base, _), (step, _) = cases["sum"]
    assert (at(base, n=n), at(step, n=n)) == (h == 2, True)
    assert all(at(cases["least-ratio"][0][0], n=n, h=h, r=r) for r in (0, 3 * n // 4))
    (base, start), (step, after), (premise, close) = cases["limit"]
    assert at(base, n=n, h=h) == (h == 4)
    for near in (h * h - 0.5, h * h):
        assert at(start, n=near, h=h) == at(after, n=near / 2, h=h - 1) == (near == h * h)
    assert h < 4 or all(at(term, n=h * h, h=h) for term in (step, premise))
    assert [at(close, n=n, h=4) for n in (12, 12.1, 10**9)] == [False, True, True]  # 1/4 at 12


@pytest.mark.parametrize("held", [[], [(0, 0)], [(0, 2), (1, 2), (0, 7)], [(0, 1), (2, 1)]])
def test_a_node_is_free_if_it_is_in_the_tree_and_shares_no_leaf_with_a_held_one(held):
    def leaves(level, index):
        return set(range(index << level, (index + 1) << level))

    ledger = Ledger(3)
    for node in held:
        ledger.apply(Step(Operation(node, node[0]), True, {node: node}))
    spare = leaves(3, 0).difference(*(leaves(*node) for node in held))
    for level in range(4):
        nodes = [(level, index) for index in range(-1, 9)]
        free = [node for node in nodes if leaves(*node) <= spare]
        assert list(filter(ledger.is_free, nodes)) == free
        assert ledger.free_node(level) == min(free, default=None)
    assert len(ledger.assignment().ends) == 4
