import dataclasses
import pickle
import random
from itertools import combinations, product

import pytest
import z3

from ovsf_checks.run.judge import Judge
from ovsf_specs import PROPERTIES, Assignment, Ledger, Operation, Rules, Step
from ovsf_specs.assignment import Run
from ovsf_specs.encoding import Encoding
from ovsf_specs.tanks import canonical_layout

WITH_FORMULA = [name for name, prop in PROPERTIES.items() if prop.formula]


def holds(name, assignment):
    return PROPERTIES[name].on_state(assignment, Rules()) is None


def legal_codes(chance, level, index):
    if chance.random() < 0.35:
        yield level, index, level if chance.random() < 0.7 else chance.randint(0, level)
    elif level and chance.random() < 0.85:
        yield from legal_codes(chance, level - 1, 2 * index)
        yield from legal_codes(chance, level - 1, 2 * index + 1)


def samples(height):
    """Good assignments, those with one node changed or added, and legal ones at random."""
    chance = random.Random(height)
    for _ in range(150):
        counts = [0] * (height + 1)
        for level in chance.choices(range(height), k=chance.randint(0, 7)):
            counts[level] += sum(n << j for j, n in enumerate(counts)) + (1 << level) <= 1 << height
        good = canonical_layout(counts, chance.random() < 0.7)
        level = chance.randint(0, height)
        node = level, chance.randrange(1 << height - level)
        others = [code for code in good.codes() if code[:2] != node]
        yield good
        yield Assignment.of(height, [*others, (*node, chance.randint(0, level))])
        yield Assignment.of(height, legal_codes(chance, height, 0))


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_FORMULA)
def test_formula_and_predicate_agree_on_good_and_broken_assignments(name):
    seen = set()
    for height in (2, 3, 4):
        tree = Encoding.unknown(height)
        formula = PROPERTIES[name].encoded(tree)
        for assignment in samples(height):
            model = z3.Model()
            for level, index, wanted in assignment.codes():
                model.update_value(tree.serves[level][index][wanted], z3.BoolVal(True))
            assert tree.decode(model) == assignment
            by_formula = z3.is_true(model.eval(formula, model_completion=True))
            assert by_formula == holds(name, assignment), list(assignment.codes())
            seen.add(by_formula)
    assert seen == {True, False}


def chips(height, level, index):
    if level == height:
        return [1]
    parent = chips(height, level + 1, index // 2)
    return parent + [chip * (-1) ** index for chip in parent]


def orthogonal(one, other):
    """Over each symbol of the shorter code."""
    short, long = sorted((one, other), key=len)
    symbols = (long[at : at + len(short)] for at in range(0, len(long), len(short)))
    return all(sum(a * b for a, b in zip(short, part, strict=True)) == 0 for part in symbols)


@pytest.mark.parametrize(("height", "together"), [(5, 2), (3, 3)])
def test_legal_means_pairwise_orthogonal(height, together):
    nodes = [(level, i) for level in range(height + 1) for i in range(1 << height - level)]
    for chosen in combinations(nodes, together):
        pairs = combinations([chips(height, *node) for node in chosen], 2)
        assignment = Assignment.of(height, [(*node, node[0]) for node in chosen])
        assert holds("legal", assignment) == all(orthogonal(*pair) for pair in pairs)


def test_the_ledger_sees_a_clash_and_a_free_node_exactly_when_the_assignment_has_one():
    nodes = [(level, i) for level in range(4) for i in range(8 >> level)]
    for chosen in product(nodes, repeat=3):
        ledger = Ledger(3)
        for id, node in enumerate(chosen):
            ledger.apply(Step(Operation(id, node[0]), True, {id: node}))
        assignment = Assignment.of(3, [(*node, node[0]) for node in chosen])
        assert ledger.assignment() == assignment
        assert (ledger.clash is None) == holds("legal", assignment)
        for level in range(4):
            free = assignment.free(level)
            assert ledger.free_node(level) == ((level, free[0][0]) if free else None)


def test_canonical_rejects_another_layout_of_the_same_requests():
    assert holds("canonical", Assignment.of(3, [(1, 0, 1), (1, 1, 1), (1, 2, 0)]))
    assert not holds("canonical", Assignment.of(3, [(0, 0, 0), (1, 1, 1), (1, 2, 1)]))


def test_a_lemma_says_nothing_where_its_hypotheses_fail():
    unsorted = Assignment.of(2, [(1, 0, 1), (0, 2, 0)])
    assert not holds("lemma-1", unsorted)
    assert PROPERTIES["lemma-1"].check(unsorted, Rules()) is None


@pytest.mark.parametrize(
    ("name", "step", "part"),
    [
        ("served", Step(Operation("b", 0), True, {}), "holds no node"),
        ("served", Step(Operation("b", 1), True, {"b": (0, 3)}), "smaller"),
        ("served", Step(Operation("b", 0), True, {"b": (0, 4)}), "outside the tree"),
        ("served", Step(Operation("a"), True, {"a": (1, 1)}), "not a live request"),
        ("served", Step(Operation("a"), False, {}), "release of 'a' is refused"),
        ("served", Step(Operation("b", 0), True, {"b": (0, 3)}, ("a",)), "'a' is live"),
        ("legal", Step(Operation("b", 0), True, {"b": (0, 1)}), "one path"),
        ("cost", Step(Operation("b", 0), True, {"b": (0, 0), "a": (1, 1)}), "costs 2"),
        ("bandwidth", Step(Operation("b", 1), False, {}), "refused with 2 of 4"),
        ("bandwidth", Step(Operation("b", 2), True, {"b": (2, 0)}), "granted with 2 of 4"),
        ("bandwidth", Step(Operation("b", 2), False, {"a": (1, 1)}), "refusal changes"),
        ("stays", Step(Operation("b", 0), True, {"b": (0, 0), "a": (1, 1)}), "moved from"),
        ("finds-free-node", Step(Operation("b", 0), False, {}), "(0, 2) is free"),
        ("same-as-lazy", Step(Operation("b", 0), True, {"b": (0, 2)}), "LAZY has none"),
        ("defined", Step(Operation("b", 0), False, {}, fault="why"), "why"),
        ("responds", Step(Operation("b", 0), False, {}, fault="why"), "why"),
    ],
)
def test_step_predicates_name_the_part_that_fails(name, step, part):
    judge = Judge(2, [name], Rules(max_cost=1))
    assert judge.judge(Step(Operation("a", 1), True, {"a": (1, 0)})) is None
    violation = judge.judge(step)
    assert violation.property == name
    assert part in violation.failure.message


def test_an_assignment_of_plain_tuples_is_the_same_dataclass():
    named, plain = Assignment(2, (Run(0, 0, 2, 0),)), Assignment(2, ((0, 0, 2, 0),))
    assert (plain, hash(plain), repr(plain)) == (named, hash(named), repr(named))
    assert plain.runs[0].leaves == (0, 2)
    assert pickle.loads(pickle.dumps(plain)) == named != Assignment(2, ())
    assert dataclasses.replace(plain, height=3).requests() == [2, 0, 0, 0]
    assert dataclasses.replace(plain, runs=(Run(1, 0, 1, 1),)).requests() == [0, 1, 0]
    with pytest.raises(dataclasses.FrozenInstanceError):
        plain.runs = ()
