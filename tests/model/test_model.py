import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from ovsf_checks.run.judge import perform
from ovsf_model import ALGORITHMS, Allocator, InvalidOperation, Lazy, Simple, Undefined
from ovsf_model.tree import Tree
from ovsf_specs import Operation
from support import subject_of


def test_reports_what_moved():
    lazy = Lazy(2)
    assert lazy.request("a", 1) == {"a": (1, 0)}
    assert lazy.request("b", 0) == {"b": (0, 0), "a": (1, 1)}
    assert lazy.request("c", 1) is None
    assert lazy.release("b") == {"a": (1, 0)}
    assert lazy.assignment == {"a": (1, 0)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda lazy: lazy.request("a", 0), "already live"),
        (lambda lazy: lazy.release("b"), "not live"),
        (lambda lazy: lazy.request("b", 4), "from 0 to 3"),
        (lambda lazy: lazy.request("b", -1), "from 0 to 3"),
        (lambda lazy: lazy.request("b", 1.0), "whole number"),
        (lambda lazy: lazy.request("b", True), "whole number"),
        (lambda _: Lazy(65), "from 0 to 64"),
    ],
)
def test_bad_calls_change_nothing(call, message):
    lazy = Lazy(3)
    lazy.request("a", 1)
    with pytest.raises(InvalidOperation, match=message):
        call(lazy)
    assert lazy.assignment == {"a": (1, 0)}
    assert lazy.request("b", 1) == {"b": (1, 1)}


def test_height_30_can_be_filled_to_the_last_leaf():
    lazy = Lazy(30)
    for id, level in enumerate([*reversed(range(30)), 0]):
        assert len(lazy.request(id, level)) <= 5
    assert lazy.request("one more", 0) is None


def test_simple_keeps_a_sorted_layout_with_no_partial_node():
    simple = Simple(3)
    for id, level in enumerate([2, 1, 0]):
        simple.request(id, level)
    assert simple.assignment == {2: (0, 0), 1: (1, 1), 0: (2, 1)}
    assert simple.release(2) == {1: (1, 0)}


def test_a_failed_procedure_is_undone():
    allocator = Allocator(2, ALGORITHMS["lazy-empty-tanks"])
    with pytest.raises(Undefined):
        allocator.request(1, 0)
    assert allocator.assignment == {}
    assert allocator.request(1, 2) == {1: (2, 0)}


@pytest.mark.parametrize(
    "call",
    [
        lambda tree: tree.append_rich(0, "new"),
        lambda tree: tree.append_poor(1, "new"),
        lambda tree: tree.append_rich(1, "old"),
        lambda tree: tree.free_tail(0),
        lambda tree: tree.reassign("new", "old"),
        lambda tree: tree.fill_hole(1),
        lambda tree: tree.merge(1, 1),
        lambda tree: tree.bottom(0),
        lambda tree: tree.rich(-1),
    ],
)
def test_no_procedure_is_a_silent_no_op(call):
    tree = Tree(2)
    tree.place("old", 1, (1, 0))
    with pytest.raises(Undefined):
        call(tree)


class ModelMachine(RuleBasedStateMachine):
    """Random operations against every predicate."""

    @initialize(height=st.integers(0, 12), name=st.sampled_from(["lazy", "lazy", "simple"]))
    def plant(self, height, name):
        subject = subject_of(name, max_cost=5 if name == "lazy" else height + 1)
        self.allocator, self.judge, self.ids = (
            Allocator(height, subject.algorithm),
            subject.judge(height),
            0,
        )

    def step(self, operation):
        assert self.judge.judge(perform(self.allocator, operation)) is None
        assert self.allocator.assignment == {r: c[:2] for r, c in self.judge.ledger.held.items()}

    @rule(levels=st.lists(st.integers(0, 12), min_size=1, max_size=4))
    def request(self, levels):
        for level in levels:
            self.ids += 1
            self.step(Operation(self.ids, level % (self.allocator.height + 1)))

    @precondition(lambda self: self.allocator.assignment)
    @rule(data=st.data())
    def release(self, data):
        self.step(Operation(data.draw(st.sampled_from(sorted(self.allocator.assignment)))))


TestModelMachine = ModelMachine.TestCase
TestModelMachine.settings = settings(max_examples=60, stateful_step_count=60)
