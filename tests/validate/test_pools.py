"""Sound and faulty allocators, in each kind of pool."""

import re
import shlex
import tracemalloc
from pathlib import Path

import pytest

import pool_allocators as a
from ovsf_checks import Verdict, assert_valid
from ovsf_checks.bounds.adversary import against_target
from ovsf_checks.validate.hosting.inline import Inline
from ovsf_checks.validate.hosting.targets import PythonClass
from ovsf_checks.validate.searches.large import Filling
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard, chosen_pool
from ovsf_checks.validate.validator import validate
from pool_allocators import KINDS, POOLS, made
from support import ROOT, ovsf, ovsf_json, violated

COUNTED = ["sf", "bytes", "ipv4", "ipv6"]
"""With --height, a reply has no count."""
ADDRESSED = ["bytes", "ipv4", "ipv6"]
"""A code cannot be misaligned."""


def pool_of(kind, **changes):
    return chosen_pool(**{"height": None} | POOLS[kind] | changes)


def run(allocator, pool, profile="static", budget=20, **options):
    """A faulty one ends the run early, whatever the budget."""
    return validate(Inline(allocator), Standard(pool, profile, **options), budget, seed=1)


def holds(allocator, pool, profile="static", **options):
    report = run(allocator, pool, profile, 0.3, **options)
    if report.verdict is Verdict.INCONCLUSIVE:  # on a busy machine
        report = run(allocator, pool, profile, 3, **options)
    assert report.verdict is Verdict.HOLDS, report.checks[0].detail
    return report


def flags(kind):
    return pool_of(kind).flags()


def saved(behaviour, kind):
    """As --python names it."""
    Path("mine.py").write_text(
        f"import sys\nsys.path.append({str(ROOT / 'tests')!r})\nimport pool_allocators as a\n"
        f"Mine = a.made(a.{behaviour.__name__}, {kind!r})\n"
    )
    return "--python mine.py:Mine"


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("behaviour", "profile"), [(a.Sound, "static"), (a.AtRandom, "static"), (a.Repacking, "full")]
)
def test_sound_allocators_hold(behaviour, profile, kind):
    options = {"properties": ["reclaims"], "stale": True}
    report = holds(made(behaviour, kind), pool_of(kind), profile, **options)
    names = {check.property for check in report.checks}
    assert names >= {"aligned", "in-pool", "reclaims", "ignores-stale"}
    assert ("counts-free" in names) == (kind in COUNTED)
    assert report.data["fullest"] == 1
    assert any("answers vary" in note for note in report.notes) == (behaviour is a.AtRandom)


FAULTS = [
    (a.RefusesASize, KINDS, "static", {}, "finds-free-node"),
    (a.PastTheEnd, KINDS, "safe", {}, "in-pool"),
    (a.IgnoresReserved, KINDS, "safe", {}, "in-pool"),
    (a.OneLate, ADDRESSED, "safe", {}, "aligned"),
    (a.ForgetsToCount, COUNTED, "safe", {}, "counts-free"),
    (a.CountsTwice, COUNTED, "safe", {"stale": True}, "counts-free"),
    (a.FreesWhatCovers, KINDS, "safe", {"stale": True}, "legal"),
    (a.NeverReleases, KINDS, "static", {"properties": ["reclaims"]}, "reclaims"),
    (a.LosesSmallBlocks, KINDS, "safe", {"properties": ["reclaims"]}, "reclaims"),
    (a.Sound, KINDS, "full", {}, "bandwidth"),
    (a.Repacking, KINDS, "static", {}, "stays"),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("behaviour", "kind", "profile", "options", "name"),
    [(behaviour, kind, *rest) for behaviour, kinds, *rest in FAULTS for kind in kinds],
)
def test_each_fault_is_caught_by_its_name(behaviour, kind, profile, options, name):
    for budget in (0.3, 2, 20):
        report = run(made(behaviour, kind), pool_of(kind), profile, budget, **options)
        if report.verdict is Verdict.VIOLATED:
            break
    check = violated(report)
    assert check.property == name
    assert len(check.counterexample.steps) < 50
    assert "by design" not in check.detail


@pytest.mark.parametrize("behaviour", [a.NeverReleases, a.FreesWhatCovers])
def test_these_faults_show_only_when_asked_for(behaviour):
    holds(made(behaviour, "bytes"), pool_of("bytes"), "safe")


def test_a_stale_release_may_move_nothing():
    class Shuffles(a.Sound):
        def release(self, id):
            if id in self.held:
                return super().release(id)
            return {other: 768 for other, (_, size) in self.held.items() if size == 128}

    report = run(made(Shuffles, "bytes"), pool_of("bytes"), "safe", 1, stale=True)
    assert violated(report).property in ("ignores-stale", "legal")


def test_bytes_are_asked_for_on_either_side_of_a_power_of_two():
    asked = set()

    class Noting(a.Sound):
        def request(self, id, size):
            asked.add(size)
            return super().request(id, size)

    holds(made(Noting, "bytes"), pool_of("bytes"))
    assert {64, 65, 127, 128, 129, 511, 512} < asked <= set(range(64, 513))
    check = violated(run(made(a.RoundsDown, "bytes", kept=0), pool_of("bytes", reserved=[])))
    assert any(step.operation.size for step in check.counterexample.steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "changes", "given", "hint"),
    [
        ("levels", {}, {}, "--sizes 1..4 --reserved 1:0"),
        ("sf", {"free_space": None}, {}, "--sizes 4..256 --reserved 'C(128,0)'"),
        ("sf", {"least": 16, "most": 16, "kept": 0}, {}, "--sizes 16"),
        ("sf", {"free_space": None}, {"sizes": "4..256"}, "--sizes 4..256 --reserved 'C(128,0)'"),
        ("bytes", {"kept": 0}, {}, "--sizes 64..512"),
        ("bytes", {"free_space": None}, {}, "--sizes 64..256 --reserved 0+64"),
        ("ipv4", {}, {}, "--sizes 26..30 --reserved 10.8.0.0/30"),
        ("ipv6", {}, {"sizes": "58..66"}, "--sizes 60..64 --reserved 2001:db8::/63"),
    ],
)
def test_a_refusal_in_an_empty_pool_suggests_terms_that_fit(kind, changes, given, hint):
    allocator = made(a.Sound, kind, **changes)
    pool = pool_of(kind, **{"sizes": None, "reserved": []} | given)
    detail = violated(run(allocator, pool, budget=2)).detail
    assert detail.endswith(f"use {hint}")
    _, sizes, *reserved = shlex.split(hint)
    holds(allocator, pool_of(kind, sizes=sizes, reserved=reserved[1::2]))


def test_an_arena_of_768_bytes_holds():
    holds(made(a.Sound, "bytes", kept=0), chosen_pool(None, "bytes:768", "64..512"))


@pytest.mark.slow
@pytest.mark.parametrize("most", [1 << 16, 1 << 24])
@pytest.mark.parametrize(
    ("behaviour", "name"), [(a.FreesWhatCovers, "legal"), (a.NeverMergesSmall, "finds-free-node")]
)
def test_faults_among_small_blocks_are_found_in_a_large_pool(behaviour, name, most):
    allocator, pool = made(behaviour, "bytes", most=most), "bytes:16MiB"
    report = run(allocator, chosen_pool(None, pool, f"64..{most}", "0+64"), budget=5, stale=True)
    assert violated(report).property == name


def test_a_table_of_4096_blocks_overflows():
    allocator = made(a.SmallTable, "levels", least=1, most=1 << 13, kept=0)
    session = Session(PythonClass(allocator), Standard(13, "safe"), 5)
    with session, pytest.raises(Failed) as caught:
        Filling(session, True, 1).run(60)
    assert (caught.value.violation.property, len(caught.value.steps)) == ("responds", 4097)


@pytest.mark.parametrize(
    ("kind", "pool", "sizes"),
    [("ipv6", "2001:db8::/32", "32..64"), ("bytes", "bytes:1GiB", "64..1GiB")],
)
def test_a_huge_pool_costs_no_memory_and_says_how_full_it_got(kind, pool, sizes):
    tracemalloc.start()
    try:
        report = holds(made(a.Sound, kind, most=1 << 128, kept=0), chosen_pool(None, pool, sizes))
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    blocks = report.data["coverage"]["filling"]["blocks"]
    assert 0 < blocks <= report.data["most_live"]
    assert any(f"{blocks:,} of the" in note for note in report.notes)


@pytest.mark.slow
def test_a_fault_that_comes_by_chance_is_shrunk_counted_and_replayed():
    target = *flags("bytes"), "--profile safe", saved(a.RandomAndCareless, "bytes")
    result = ovsf_json("validate --budget 2 --trace t.jsonl", *target, status=1)
    check = result["checks"][0]
    length, rate = len(check["counterexample"]["operations"]), result["failed_replays"]
    assert (check["property"], rate > 0, length < 20) == ("legal", True, True)
    assert f"fails {rate} of {result['replays']} replays" in check["detail"]
    again = ovsf_json("validate --replay t.jsonl --repeat 1000", *target, status=1)
    assert 0 < again["failed_replays"] < again["replays"] == 1000


def test_a_trace_is_called_shrunk_only_if_it_is_shorter():
    class FailsAtTheSixth(a.AtRandom):
        def request(self, id, amount):
            return None if len(self.held) == 5 else super().request(id, amount)

    pool = chosen_pool(None, "sf:256", "256")
    report = validate(
        Inline(made(FailsAtTheSixth, "sf", kept=0)), Standard(pool, "static"), 2, releases=False
    )
    assert len(violated(report).counterexample.steps) == 6
    assert not any("Shrunk" in note for note in report.notes)
    assert "fails 100 of 100 replays" in violated(report).detail


@pytest.mark.slow
@pytest.mark.parametrize(
    ("behaviour", "kind", "extra", "file", "word"),
    [
        (a.OneLate, "ipv6", "", "t.csv", "2001:db8:0:2::1/64"),
        (a.FreesWhatCovers, "bytes", "--stale-releases", "t.jsonl", "bytes"),
        (a.NeverReleases, "sf", "--property reclaims", "t.itf.json", "SF 4"),
    ],
)
def test_a_failure_speaks_in_the_pools_terms_and_replays(behaviour, kind, extra, file, word):
    target = *flags(kind), extra, saved(behaviour, kind)
    text = ovsf(
        f"validate --profile safe --budget 2 --trace {file} --html p.html", *target, status=1
    ).stdout
    assert word in text and word in Path("p.html").read_text() and "level" not in text
    _, *replay = shlex.split(re.search("^Replay: (.*)", text, re.M)[1])
    name = re.search("^Violated: [a-z-]+", text, re.M)[0]
    assert name in ovsf(*replay, status=1).stdout


@pytest.mark.parametrize(
    ("bounds", "verdict"),
    [
        ({"max_release_cost": 0}, Verdict.HOLDS),
        ({"max_request_cost": 1}, Verdict.VIOLATED),
        ({"max_cost": 0, "max_request_cost": 100, "count": "codes"}, Verdict.HOLDS),
    ],
)
def test_each_kind_of_operation_has_its_own_bound(bounds, verdict):
    allocator, pool = made(a.Repacking, "bytes"), pool_of("bytes")
    if verdict is Verdict.HOLDS:
        assert "cost" in [
            check.property for check in holds(allocator, pool, "full", **bounds).checks
        ]
    else:
        check = violated(run(allocator, pool, "full", 2, **bounds))
        assert check.property == "cost"
        assert "--max-request-cost 1" in " ".join(check.counterexample.command)


def test_codes_count_only_what_changes_its_leaves():
    Path("t.csv").write_text("op,id,level\nrequest,1,0\nrequest,2,0\n")
    Path("a.py").write_text(
        "class Narrows:\n"
        "    def __init__(self, height): pass\n"
        "    def request(self, id, level):\n"
        "        return {1: (1, 0)} if id == 1 else {1: (0, 0), 2: (0, 1)}\n"
    )
    command = "validate --height 3 --profile full --python a.py:Narrows --replay t.csv"
    ovsf(command, "--max-request-cost 1", status=1)
    ovsf(command, "--max-request-cost 1 --count codes")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--pool 10.8.0.1/24", "host bits"),
        ("--pool 10.8.0.0/24 --reserved 10.9.0.0/30", "outside the pool"),
        ("--pool bytes:928 --reserved 900+64", "outside the pool"),
        ("--pool bytes:928 --sizes 64..", "one size, or a range"),
        ("--pool sf:100", "power of two"),
        ("--pool sf:4 --reserved C(1,0)", "no room"),
        ("--pool ::/0", "the limit is 64"),
        ("--pool sf:8 --height 3", "not both"),
        ("--pool sf:8 --no-release --property reclaims", "need releases"),
        ("--pool sf:8 --count calls", "changes or codes"),
    ],
)
def test_terms_that_make_no_sense_name_the_cause(options, cause):
    assert cause in ovsf("validate --profile safe", options, "-- true", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("example", ["arena", "umts", "netaddr_splitter", "subnets"])
def test_an_example_holds_by_its_own_command(example):
    head = (ROOT / f"examples/{example}.py").read_text().replace("\\\n", "")
    command = re.search("^ovsf (.*)", head, re.M)[1].replace("examples/", f"{ROOT}/examples/")
    assert "--pool" in command
    ovsf(*shlex.split(command), "--budget 1")


def test_one_call_takes_a_pool():
    with pytest.raises(AssertionError, match=r"(?s)misaligned.*Violated: aligned"):
        assert_valid(made(a.OneLate, "ipv4"), profile="static", **POOLS["ipv4"])


@pytest.mark.parametrize("kind", KINDS)
def test_the_adversary_plays_around_what_is_reserved(kind):
    report = against_target(Inline(made(a.Repacking, kind)), pool_of(kind), 5)
    assert report.verdict is Verdict.HOLDS
    assert report.data["ratio"] >= report.data["bound"] > 1
    assert all(op.level is None or pool_of(kind).serves(op) for op, *_ in report.product.steps)
    refusing = against_target(Inline(made(a.Sound, kind)), pool_of(kind), 5)
    assert violated(refusing).property == "bandwidth"


def test_the_adversary_forces_the_same_in_a_full_pool_as_in_its_tree():
    by_height = ovsf_json("adversary --height 5")
    in_pool = ovsf_json("adversary --pool bytes:2048 --sizes 64..2048 --trace t.jsonl")
    assert all(in_pool[key] == by_height[key] for key in ("online", "offline", "bound"))
    assert sum(ovsf_json("replay t.jsonl")["costs"]) == in_pool["online"]
    assert "full tree" in ovsf("adversary --pool bytes:928", status=2).stderr
    assert "one length" in ovsf("adversary --pool bytes:512..1024", status=2).stderr
    assert "two sizes" in ovsf("adversary --pool sf:256 --sizes 16", status=2).stderr


def test_a_plugins_property_is_checked_and_replayed():
    Path("few.py").write_text(
        "from ovsf_specs import Failure, Property, register\n"
        "few = lambda t: Failure('too many') if len(t.after.held) > 1 else None\n"
        "register(Property('few', 'at most one block', on_step=few))\n"
    )
    options = "--plugin few.py --property few"
    text = ovsf("validate", *flags("sf"), options, saved(a.Sound, "sf"), status=1).stdout
    assert "Violated: few: too many" in text and f"{options} --replay" in text
