"""What each predicate says where it fails, and which nodes it blames."""

import random
from functools import cache
from itertools import product

import pytest

from ovsf_checks.run.judge import Judge
from ovsf_specs import (
    PROPERTIES,
    Assignment,
    Block,
    FaultKind,
    Ledger,
    Operation,
    Rules,
    SizedRequest,
    StaleRelease,
    Step,
    parse_pool,
)


def assignment(height, text):
    """Each word is a node's level and index and, if it is partial, its request's level."""
    return Assignment.of(height, [tuple(map(int, (word + word[0])[:3])) for word in text.split()])


@pytest.mark.parametrize(
    ("name", "codes", "message", "nodes"),
    [
        ("legal", "12 120", "node (1, 2) is assigned twice", "12"),
        ("legal", "21 13", "nodes (2, 1) and (1, 3) are both assigned", "21 13"),
        ("compact", "00 13", "node (1, 2) is not dead, but (1, 3) to its right is", "12 13"),
        ("tanks", "100 11", "the partial node (1, 0) is not the last dead node", "10"),
        ("tanks", "10 110", "the partial node (1, 1) is not a left child", "11"),
        ("tanks", "00 11 120", "has a rich level between it and its request's level 0", "12"),
        ("no-mergeable", "00 11 12", "the tanks [0, 0] and [1, 1] are merge-able", "00 12"),
        ("accompanied", "100", "the partial node (1, 0) is alone", "10"),
        ("no-partial", "10 11 120", "node (1, 2) is partial", "12"),
        ("canonical", "00 11 12", "the layout is not the one", "00 10 12"),
        ("paired", "00 01 11 12", "level 1 has an assigned node and is locally rich", "12"),
        ("tanks-apart", "100 11", "the partial node (1, 0) is not the last dead node", "10"),
        (
            "tanks-apart",
            "00 110",
            "a locally rich level between it and its request's level 0",
            "11",
        ),
        ("tanks-apart", "10 110 211", "another between it and its request's level 1", "21"),
        ("lemma-1", "20 12 13", "node (1, 3) is not left of the higher node (2, 0)", "13 20"),
        (
            "lemma-3-as-printed",
            "10 11 211",
            "levels 1 to 1 are poor and node (1, 3) is not dead under the dead node (2, 1), "
            "yet leaf 6 is not captured",
            "13",
        ),
        ("lemma-3-as-printed", "10 11 211 221", "yet leaf 6 is not captured", "13"),
        ("lemma-4", "100 110", "the dead nodes of level 1 have 2 uncaptured leaves", ""),
        ("counting", "401", "no level from 3 up is rich, yet 14 leaves are uncaptured", ""),
    ],
)
def test_a_state_that_fails(name, codes, message, nodes):
    failure = PROPERTIES[name].on_state(assignment(4, codes), Rules())
    assert message in failure.message
    assert failure.nodes == tuple(tuple(map(int, node)) for node in nodes.split())


def test_fact_1_fails_if_appending_does_nothing(monkeypatch):
    monkeypatch.setattr(Assignment, "appended", lambda a, _: a)
    failure = PROPERTIES["fact-1"].on_state(assignment(4, "00"), Rules())
    assert "appending to level 0 does not flip" in failure.message


def grant(id, level, node, **others):
    return Step(Operation(id, level), True, {id: node}, **others)


def refuse(id, level):
    return Step(Operation(id, level), False, {})


def release(id):
    return Step(Operation(id), True, {})


def sized(size, node, block):
    return Step(SizedRequest("b", 1, size), True, {"b": node}, blocks={"b": Block(*block)})


def both_on(node):
    return Step(Operation("c", 0), True, {"c": node, "b": node})


BARE, HOLED = parse_pool(3, None), parse_pool(3, None, "0..2", ["0:2", "0:5"])
BYTES = parse_pool(None, "bytes:56", "8..32")
A = grant("a", 1, (1, 0))
FILLED = [A, grant("b", 0, (0, 3)), release("a"), release("b")]

STEPS = [
    ("served", None, [grant("b", 1, (0, 3))], "'b' of level 1 holds the smaller (0, 3)", [(0, 3)]),
    ("served", None, [A, Step(Operation("b", 0), True, {"a": (0, 0)})], "'a' of level 1", [(0, 0)]),
    ("served", None, [grant("b", 0, (-1, 0))], "outside the tree", []),
    ("served", BARE, [grant("b", 0, (-1, 0))], "outside the tree", []),
    ("served", BYTES, [grant("b", 0, (-1, 0))], "of 8 bytes holds the smaller 0+4", []),
    ("served", BYTES, [grant("b", 0, (0, 8))], "outside the tree", []),
    ("served", BYTES, [sized(11, (1, 0), (0, 10))], "11 bytes holds the smaller 0+10", [(1, 0)]),
    ("served", BYTES, [sized(11, (1, 0), (0, 11))], None, None),
    ("served", BARE, [Step(StaleRelease("a"), False, {})], None, None),
    ("legal", BARE, [A, grant("b", 1, (1, 0))], "assigned twice: to 'a' and 'b'", [(1, 0)]),
    (
        "legal",
        BYTES,
        [grant("a", 1, (1, 1)), grant("b", 0, (0, 3))],
        "16+16 of 'a' and 24+8 of 'b' overlap",
        [(1, 1), (0, 3)],
    ),
    ("legal", BYTES, [A, grant(7, 1, (1, 0))], "twice: to 'a' and request 7", [(1, 0)]),
    ("legal", HOLED, [grant("a", 1, (1, 1))], None, None),
    ("legal", BARE, [*FILLED[:2], both_on((1, 0))], "assigned twice: to 'a' and 'c'", [(1, 0)]),
    (
        "legal",
        BARE,
        [*FILLED[:2], both_on((0, 1))],
        "of 'c' overlap: they lie on",
        [(1, 0), (0, 1)],
    ),
    ("aligned", BYTES, [sized(16, (1, 1), (19, 16))], "3 past a multiple of 16 bytes", [(1, 1)]),
    ("aligned", BYTES, [sized(16, (1, 4), (72, 16))], "8 past", []),
    ("aligned", BYTES, [sized(11, (1, 1), (16, 11))], None, None),
    ("in-pool", BYTES, [grant("a", 1, (1, 3))], "48+16, which reaches outside", [(1, 3)]),
    ("in-pool", BYTES, [grant("a", 0, (0, -1))], "reaches outside", []),
    ("in-pool", BYTES, [grant("a", 0, (0, 6)), grant("b", 0, (-1, 0)), A], None, None),
    ("in-pool", HOLED, [grant("a", 1, (1, 2))], "meets the reserved 0:5", [(1, 2)]),
    ("in-pool", BARE, [grant("a", 0, (0, 8))], None, None),
    ("in-pool", HOLED, [grant("a", 0, (0, 8))], "reaches outside the pool, height 3", []),
    ("in-pool", HOLED, [grant("a", 3, (3, 0))], "meets the reserved", [(3, 0)]),
    ("in-pool", HOLED, [grant("a", 0, (0, 2))], "meets the reserved 0:2", [(0, 2)]),
    (
        "in-pool",
        HOLED,
        [Step(Operation("b", 0), True, {"x": (0, 0), "y": (-1, 0), "b": (0, 2)})],
        "request 'b'",
        [(0, 2)],
    ),
    ("counts-free", BYTES, [A._replace(free=41)], "counts 41 bytes as free, but 40 are", []),
    ("counts-free", BYTES, [A._replace(free=40), release("a")._replace(free=56)], None, None),
    ("counts-free", parse_pool(None, "sf:8", "4"), [A._replace(free=1)], "but 2 are", []),
    ("counts-free", None, [A._replace(free=1)], None, None),
    ("ignores-stale", BARE, [A, Step(StaleRelease("b"), True, {"a": (1, 1)})], "'a'", [(1, 1)]),
    ("ignores-stale", BARE, [A, Step(StaleRelease("b"), True, {"a": (1, 0)})], None, None),
    ("stays", None, [A, Step(Operation("b"), True, {"a": (1, 1)})], "moved", [(1, 0), (1, 1)]),
    ("stays", None, [A, Step(Operation("b"), True, {"a": (1, 0)})], None, None),
    ("stays", None, [A, release("a"), grant("a", 1, (1, 1))], None, None),
    ("finds-free-node", None, [refuse("b", 3)], "(3, 0) is free", [(3, 0)]),
    ("finds-free-node", BARE, [A, Step(StaleRelease("b"), False, {})], None, None),
    ("finds-free-node", HOLED, [A, refuse("b", 1)], "(1, 3) = C(4,3) is free", [(1, 3)]),
    ("finds-free-node", HOLED, [A, refuse("b", 2), release("a")], None, None),
    ("finds-free-node", parse_pool(3, None, "1"), [refuse("b", 0)], None, None),
    ("bandwidth", None, [A, refuse("b", 2)], "level 2 (size 4) is refused with 6 of 8 leaves", []),
    ("bandwidth", BARE, [A, refuse("b", 2)], "with 6 of 8 leaves", []),
    ("bandwidth", HOLED, [A, refuse("b", 1)], "'b' (level 1) is refused, though it fits", []),
    ("bandwidth", HOLED, [grant("b", 2, (2, 0))], "is granted, though it cannot fit", []),
    ("bandwidth", HOLED, [A, grant("b", 1, (1, 3)), refuse("c", 1), refuse("c", 3)], None, None),
    ("bandwidth", parse_pool(3, None, "1"), [refuse("b", 0)], None, None),
    ("bandwidth", None, [A, refuse("b", 3)._replace(lost=("a",))], "a refusal changes", []),
    ("reclaims", BARE, [*FILLED, refuse("c", 1)], "the fresh pool granted the same", [(1, 0)]),
    ("reclaims", BARE, [*FILLED, A, refuse("c", 0)], "the fresh pool", [(0, 2)]),
    (
        "reclaims",
        BARE,
        [*FILLED, refuse("c", 0), A, grant("b", 0, (0, 3)), refuse("c", 0)],
        *[None] * 2,
    ),
    ("reclaims", BARE, [*FILLED[:3], refuse("c", 1)], None, None),
    (
        "reclaims",
        BARE,
        [*FILLED, grant("c", 2, (2, 1)), refuse("d", 0), refuse("d", 1)],
        None,
        None,
    ),
    ("reclaims", BARE, [refuse("c", 1), refuse("c", 1)], None, None),
    ("same-as-lazy", None, [grant("a", 1, (1, 2))], "starts at leaf 4; LAZY has none", [(1, 2)]),
    ("same-as-lazy", BYTES, [refuse("a", 1)], "at leaf 0, in 0+16; only in LAZY", [(1, 0)]),
    ("same-as-lazy", None, [A, grant("b", 1, (1, 1)), release("b")], None, None),
    ("shape-steps", None, [A._replace(fault="another fault")], None, None),
    (
        "shape-steps",
        None,
        [A._replace(fault="the shape and the tree differ in x", fault_kind=FaultKind.DIFFERENCE)],
        "in x",
        [],
    ),
]


@pytest.mark.parametrize(("name", "pool", "steps", "message", "nodes"), STEPS)
def test_the_last_step_fails_or_none_does(name, pool, steps, message, nodes):
    judge = Judge(pool.height if pool else 3, [name], Rules(), pool)
    *earlier, last = map(judge.judge, steps)
    assert (any(earlier), last is None) == (False, message is None)
    if last:
        assert message in last.failure.message
        assert list(last.failure.nodes) == nodes


def leaves(level, index):
    return set(range(index << level, index + 1 << level))


@cache
def can_place(levels, room):
    """By trying every node."""
    if not levels:
        return True
    nodes = (leaves(levels[0], index) for index in range(8))
    return any(node <= room and can_place(levels[1:], room - node) for node in nodes)


@pytest.mark.parametrize("leaving", ["small", "large"])
@pytest.mark.parametrize("is_asked_early", [False, True])
def test_the_ledger_goes_on_after_blocks_that_start_together(leaving, is_asked_early):
    nodes, ledger = {"small": (0, 4), "large": (2, 1), "apart": (0, 0)}, Ledger(3)
    if is_asked_early:
        assert ledger.runs() == ()
    for id, node in nodes.items():
        ledger.apply(Step(Operation(id, node[0]), True, {id: node}))
    assert ledger.clash == ((0, 4), (2, 1))
    ledger.apply(Step(Operation(leaving), True, {}))
    del nodes[leaving]
    assert ledger.is_free((0, 5)) == (leaving == "large")
    assert not ledger.is_free((0, 4))
    assert ledger.assignment() == Assignment.of(3, [(*node, node[0]) for node in nodes.values()])


@pytest.mark.parametrize("seed", range(12))
def test_the_ledger_against_sets_of_leaves(seed):
    chance, nodes = random.Random(seed), [(j, i) for j in range(4) for i in range(8 >> j)]
    reserved = chance.sample(range(8), seed % 3)
    ledger, held = Ledger(3, parse_pool(3, None, None, [f"0:{i}" for i in reserved])), {}
    usable = frozenset(range(8)) - set(reserved)
    for id in range(30):
        room = usable.difference(*(leaves(*code[:2]) for code in held.values()))
        free = [node for node in nodes if leaves(*node) <= room]
        wanted = [code[2] for code in held.values()]
        assert (ledger.held, ledger.taken) == (held, len(usable - room))
        assert ledger.free == len(usable) - sum(1 << level for level in wanted)
        assert ledger.assignment() == Assignment.of(3, held.values())
        for level in range(4):
            assert ledger.free_node(level) == next((n for n in free if n[0] == level), None)
            assert ledger.can_place(level) == can_place((level, *sorted(wanted)[::-1]), usable)
        holes = ledger.pool.holes
        starts = {index << level for level, index, *_ in (*held.values(), *holes)}
        assert set(filter(ledger.starts_at, range(9))) == starts
        ledger, before = ledger.copy(), ledger
        if free and chance.random() < 0.6:
            node = chance.choice(free)
            held[id] = *node, chance.choice((node[0], 0))
            ledger.apply(grant(id, held[id][2], node))
        elif held:
            del held[leaving := chance.choice(list(held))]
            ledger.apply(release(leaving))
        assert len(before.held) == len(wanted)
    around = product(range(-1, 5), range(-1, 9))
    assert list(filter(ledger.contains, around)) == nodes


def test_the_ledger_holds_no_node_outside_the_tree():
    for node in (1, 4), (3, 1), (0, -1), (4, 0):
        ledger = Ledger(3)
        ledger.apply(grant("a", 0, node))
        assert (ledger.held, ledger.wanted) == ({}, {"a": 0})


def test_the_ledger_on_the_tallest_tree():
    ledger = Ledger(64)
    for step in grant("a", 64, (64, 0)), grant("b", 0, (0, 2**64 - 1)), grant("c", 0, (0, 0)):
        ledger.apply(step)
    assert ledger.clash == ledger.copy().clash == ((64, 0), (0, 2**64 - 1))


@pytest.mark.parametrize(("pool", "unit"), [(BYTES, "moved blocks"), (BARE, "changed nodes")])
def test_a_cost_is_counted_in_the_words_of_the_pool(pool, unit):
    judge = Judge(pool.height, ["cost"], Rules(max_cost=0), pool)
    assert f"costs 1 new or {unit}" in judge.judge(A).failure.message
