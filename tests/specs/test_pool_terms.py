"""Pools as `specs/` has them: what they read, their limits, and how they name a block."""

import re

import pytest

from ovsf_specs import (
    Block,
    Operation,
    PoolError,
    SizedRequest,
    StaleRelease,
    Step,
    parse_pool,
    pool_from_json,
)


def pool(text, sizes=None, *reserved):
    return parse_pool(*((text, None) if isinstance(text, int) else (None, text)), sizes, reserved)


TREE, CODES = pool(3), pool("sf:16", "2..8")
BYTES, NETWORK = pool("bytes:928", "33..400"), pool("10.8.0.0/24", "26..30")


@pytest.mark.parametrize(
    ("given", "height", "leaf", "levels", "holes", "capacity"),
    [
        ((0,), 0, 0, [0], [], [1]),
        ((2, "1", "0:0"), 2, 0, [1], [(0, 0)], [3, 2, 0]),
        ((2, None, "1:1", "0:1"), 2, 0, [0, 1, 2], [(0, 1), (1, 1)], [1, 0, 0]),
        (("sf:8", "SF4..2", "C(8,7)"), 2, 1, [0, 1], [(0, 3)], [3, 2, 0]),
        (("sf:4", None, "Cch,2,1"), 2, 0, [0, 1, 2], [(1, 1)], [2, 2, 0]),
        (("bytes:1",), 0, 0, [0], [], [1]),
        (("bytes:100", "17..128", "1+1"), 2, 5, [0, 1, 2], [(0, 0), (0, 3)], [2, 0, 0]),
        (("bytes:0x1000", "1 KiB", "1k+1024b"), 2, 10, [0], [(0, 1)], [3, 2, 0]),
        (("10.0.0.4/30", None, "10.0.0.7"), 2, 0, [0, 1, 2], [(0, 3)], [3, 2, 0]),
        (("2001:db8::/32", "/33"), 1, 95, [0], [], [2, 2]),
    ],
)
def test_how_a_pool_lies_in_its_tree(given, height, leaf, levels, holes, capacity):
    made = pool(*given)
    assert (made.height, made.leaf, list(made.levels)) == (height, leaf, levels)
    assert (made.holes, made.capacity, made.bare) == (holes, capacity, given == (0,))
    assert pool_from_json(made.as_json()) == made != TREE
    assert made not in (None, *{pool(1), TREE})


def test_the_tallest_pools_have_64_levels():
    tallest = [pool(64), pool(f"sf:{2**64}"), pool("bytes:16EiB"), pool("::/0", "64")]
    assert [made.height for made in tallest] == [64] * 4


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((-1,), "heights from 0 to 64, not -1"),
        ((65,), "heights from 0 to 64, not 65"),
        ((None,), "give --height or --pool"),
        (("sf:0",), "power of two"),
        (("sf:12",), "power of two"),
        ((f"sf:{2**65}",), "power of two, up to 2^64"),
        (("sf:x",), "--pool 'sf:x': expected a spreading factor"),
        (("bytes:0",), "from 1 to 2^64 bytes"),
        ((f"bytes:{2**64 + 1}",), "from 1 to 2^64 bytes"),
        (("bytes:many",), "expected a number of bytes"),
        (("::/0", "65"), "has 65 levels"),
        (("nothing",), "2001:db8::/32, or sf:256 or bytes:4096"),
        (("10.0.0.1/24",), "its network is 10.0.0.0/24"),
        ((3, "0..1..2"), "--sizes '0..1..2': give one size"),
        ((3, "1.."), "give one size"),
        ((3, "4"), "level 4 is not from 0 to the height, 3"),
        (("sf:8", "3"), "sf 3 is not a power of two"),
        (("sf:8", "16"), "sf 16 is not a power of two up to 8"),
        (("bytes:100", "129"), "larger than bytes:100"),
        (("bytes:100", "0"), "0 bytes is empty"),
        (("bytes:100", "128"), "no room for even its smallest block"),
        (("10.0.0.0/24", "23"), "/23 is not from /24 to /32"),
        (("10.0.0.0/24", "33"), "/33 is not from"),
        ((3, None, "0:8"), "--reserved '0:8': it reaches outside"),
        (("bytes:100", None, "64"), "expected OFFSET+SIZE"),
        (("10.0.0.4/30", None, "10.0.0.3"), "reaches outside"),
        (("10.0.0.4/30", None, "::/128"), "it is IPv6"),
    ],
)
def test_a_pool_that_makes_no_sense(given, message):
    with pytest.raises(PoolError, match=re.escape(message)):
        pool(*given)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({}, '"height" is missing'),
        ({"height": True}, '"height" has the wrong type'),
        ({"pool": 3}, "must be text"),
        ({"height": 3, "sizes": 1}, "must be text"),
        ({"height": 3, "reserved": "0:0"}, "must be text"),
        ({"height": 3, "reserved": [0]}, "must be text"),
    ],
)
def test_a_saved_pool_that_makes_no_sense(record, message):
    with pytest.raises(PoolError, match=message):
        pool_from_json(record)


def test_a_pool_as_words_and_as_flags():
    with pytest.raises(PoolError, match="not both"):
        parse_pool(3, "sf:8")
    three = pool(3, None, "0:0", "0:1", "0:2")
    assert (str(three), TREE.as_json()) == ("height 3, 0:0 0:1 0:2 reserved", {"height": 3})
    assert str(pool(3, "0", "0:0", "0:1", "0:2", "0:3")) == "height 3, sizes 0, 4 reserved"
    assert str(CODES) == "pool sf:16, sizes 2..8"
    assert [made.argument for made in (TREE, CODES, BYTES, NETWORK)] == [3, 16, 928, "10.8.0.0/24"]
    assert CODES.flags() == ("--pool", "sf:16", "--sizes", "2..8")
    assert pool(3, None, "1:1").flags() == ("--height", "3", "--reserved", "1:1")


@pytest.mark.parametrize(
    ("made", "amount", "level", "size_name", "served"),
    [
        (TREE, 0, 0, "level 0", True),
        (TREE, 3, 3, "level 3", True),
        (CODES, 8, 0, "SF 8", True),
        (CODES, 2, 2, "SF 2", True),
        (CODES, 1, 3, "SF 1", False),
        (BYTES, 1, 0, "1 byte", False),
        (BYTES, 33, 0, "33 bytes", True),
        (BYTES, 128, 1, "128 bytes", True),
        (BYTES, 400, 3, "400 bytes", True),
        (BYTES, 401, 3, "401 bytes", False),
        (NETWORK, 30, 0, "/30", True),
        (NETWORK, 24, 6, "/24", False),
        (pool("10.8.0.0/24"), 32, 0, "/32", True),
    ],
)
def test_requests(made, amount, level, size_name, served):
    request = made.request("a", amount).renamed("b")
    assert (request, made.amount(request), request.kind) == (("b", level), amount, "request")
    assert (made.size_name(request), made.serves(request)) == (size_name, served)
    assert isinstance(request, SizedRequest) == (made is BYTES and amount != 128)


def test_the_sizes_that_are_asked_for():
    assert [BYTES.amounts(j) for j in (0, 1, 3)] == [[64, 33, 63], [128, 65, 127], [400, 257, 399]]
    assert (CODES.amounts(1), NETWORK.amounts(2)) == ([4], [28])
    with pytest.raises(PoolError, match="SF 16 is below the smallest block"):
        CODES.request("a", 16)
    with pytest.raises(PoolError, match="level -1 is not"):
        TREE.request("a", -1)


@pytest.mark.parametrize(
    ("made", "entry", "node", "block", "name"),
    [
        (TREE, {"level": 0, "index": 5}, (0, 5), None, "(0, 5) = C(8,5)"),
        (TREE, {"level": 3, "index": 0}, (3, 0), None, "(3, 0) = C(1,0)"),
        (TREE, {"level": 4, "index": 0}, (4, 0), None, "(4, 0)"),
        (TREE, {"level": -1, "index": 0}, (-1, 0), None, "(-1, 0)"),
        (CODES, {"sf": 4, "index": 3}, (1, 3), None, "C(4,3)"),
        (CODES, {"sf": 1, "index": 0}, (3, 0), None, "C(1,0)"),
        (CODES, {"sf": 2**131, "index": 0}, (-128, 0), None, f"C({2**131},0)"),
        (CODES, {"level": -129, "index": 2}, (-129, 2), None, "(-129, 2)"),
        (CODES, {"level": 4, "index": 2}, (4, 2), None, "(4, 2)"),
        (BYTES, {"offset": 384, "size": 128}, (1, 3), None, "384+128"),
        (BYTES, {"offset": 385, "size": 128}, (1, 3), (385, 128), "385+128"),
        (BYTES, {"offset": 64, "size": 5}, (0, 1), (64, 5), "64+5"),
        (BYTES, {"offset": 0, "size": 2**128}, (122, 0), None, f"0+{2**128}"),
        (BYTES, {"level": 123, "index": 1}, (123, 1), None, "(123, 1)"),
        (BYTES, {"level": -7, "index": 1}, (-7, 1), None, "(-7, 1)"),
        (BYTES, {"offset": 2**261, "size": 64}, (0, 2**255), None, f"{2**261}+64"),
        (BYTES, {"level": 0, "index": 2**256}, (0, 2**256), None, f"(0, {2**256})"),
        (NETWORK, {"cidr": "10.8.0.48/28"}, (2, 3), None, "10.8.0.48/28"),
        (NETWORK, {"cidr": "10.8.0.49/28"}, (2, 3), (49, 16), "10.8.0.49/28"),
        (NETWORK, {"cidr": "10.8.0.1/32"}, (-2, 1), None, "10.8.0.1/32"),
        (NETWORK, {"cidr": "0.0.0.0/24"}, (6, -0x0A0800), None, "0.0.0.0/24"),
        (NETWORK, {"cidr": "255.255.255.255/32"}, (-2, 0xF5F7FFFF), None, "255.255.255.255/32"),
        (NETWORK, {"level": -2, "index": 0xF5F80000}, (-2, 0xF5F80000), None, "(-2, 4126670848)"),
        (NETWORK, {"level": -2, "index": -0xA080001}, (-2, -0xA080001), None, "(-2, -168296449)"),
        (NETWORK, {"level": 31, "index": 0}, (31, 0), None, "(31, 0)"),
        (pool("0.0.0.0/0", "2"), {"cidr": "0.0.0.0/0"}, (2, 0), None, "0.0.0.0/0"),
    ],
)
def test_an_entry_is_read_named_and_written_back(made, entry, node, block, name):
    block = block and Block(*block)
    assert made.locate(entry, 0) == (node, block)
    assert (made.name(node, block), made.entry(node, block)) == (name, entry)


def test_other_ways_to_write_an_entry():
    assert BYTES.locate({"offset": 256, "index": 9}, 1) == ((1, 2), None)
    assert CODES.locate({"sf": 4, "level": 0, "index": 1}, 0) == ((1, 1), None)
    assert NETWORK.locate({"cidr": "10.8.0.2", "index": 9}, 0) == ((-2, 2), None)
    assert NETWORK.locate({"cidr": "10.8.0.9/255.255.255.248"}, 0) == ((1, 1), (9, 8))


@pytest.mark.parametrize(
    ("made", "entry", "message"),
    [
        (CODES, {"index": 0}, '"sf" is missing'),
        (CODES, {"sf": 0, "index": 0}, "sf 0 is not a power of two"),
        (CODES, {"sf": 6, "index": 0}, "sf 6 is not a power of two"),
        (BYTES, {}, '"offset" is missing'),
        (NETWORK, {}, '"cidr" is missing'),
        (NETWORK, {"cidr": 1}, '"cidr" has the wrong type'),
        (NETWORK, {"cidr": "10.8.0.0/33"}, "is not a network"),
        (NETWORK, {"cidr": "x" * 99}, f"'{'x' * 60}' is not a network"),
        (NETWORK, {"cidr": "::/" + "0" * 99}, f"'::/{'0' * 57}' is not an IPv4 network"),
    ],
)
def test_an_entry_that_makes_no_sense(made, entry, message):
    with pytest.raises(PoolError, match=message):
        made.locate(entry, 0)


def test_what_is_reserved_and_what_is_free():
    made = pool("bytes:64", "4", "0+1", "10+5", "40+8")
    met = {start: made.reserved_in(Block(start, 2)) for start in (0, 1, 8, 9, 14, 15, 39, 48)}
    assert {start: block for start, block in met.items() if block} == {
        0: (0, 1),
        9: (10, 5),
        14: (10, 5),
        39: (40, 8),
    }
    assert pool(3, None, "0:5").reserved_in(Block(0, 4)) is None
    assert (made.free_counts(3), CODES.free_counts(3)) == ((38,), (5, 10))
    assert (made.room, pool("sf:8", None, "C(8,0)").free_counts(0)) == (
        [(1, 2), (4, 10), (12, 16)],
        (7, 7),
    )
    assert pool("bytes:16", "4", "0+1", "5+1").room == [(2, 4)]
    assert TREE.spelled_span((3, 8)) == ["0:3", "2:1"]
    assert made.spelled_span((10, 15)) == ["10+5"]
    assert TREE.spelled_span((1, 8)) == ["0:1", "1:1", "2:1"]
    assert CODES.spelled_span((4, 10)) == ["C(4,1)", "C(8,4)"]


def test_operations_and_steps():
    release, stale = Operation("a"), StaleRelease("a").renamed("b")
    assert (release.kind, release.size, release.stale, stale.stale) == (
        "release",
        None,
        False,
        True,
    )
    step = Step(release, True, {"b": (0, 0)}, blocks={"b": Block(1, 1)})
    assert (step.cost, step.calls, step.block("b"), step.block("c")) == (1, 0, (1, 1), None)
    assert step._replace(granted=False).cost is None
