"""Allocators of the kinds met in real code, as their authors would validate them."""

import re
import shlex
import threading
from pathlib import Path

import pytest

import pool_allocators
import realistic_allocators as a
from ovsf_checks import Verdict, assert_valid
from ovsf_checks.report import terminal
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.hosting.inline import Inline
from ovsf_checks.validate.repertoire import Repertoire
from ovsf_checks.validate.standard import Standard, chosen_pool
from ovsf_checks.validate.validator import validate
from support import OVSF, ROOT, ovsf, ovsf_json, violated

SUBNETS = chosen_pool(None, "10.8.0.0/24", "26..30")


def arena(pool="bytes:1024", sizes="64..512", **shifts):
    return chosen_pool(None, pool, sizes, **shifts)


def run(allocator, pool, profile="static", budget=0.5, **operations):
    standard = Standard(pool, profile, repertoire=Repertoire(**operations))
    return validate(Inline(allocator), standard, budget, seed=1)


def failure(*arguments, **options):
    for budget in (0.3, 3, 20):
        report = run(*arguments, budget=budget, **options)
        if report.verdict is Verdict.VIOLATED:
            break
    return violated(report)


def named(allocator):
    Path("mine.py").write_text(
        f"import sys\nsys.path.append({str(ROOT / 'tests')!r})\n"
        f"from realistic_allocators import {allocator.__name__} as Mine\n"
    )
    return "--python mine.py:Mine"


def replay_command(text):
    return shlex.split(re.search("^Replay: ovsf (.*)", text, re.M)[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("allocator", "pool", "hint"),
    [
        (a.Headed, arena(), "--sizes 64..512 --header 8"),
        (a.Headed, arena(sizes=None), "--sizes 64..1024 --header 8"),
        (a.Tabled, arena(), "--sizes 64..512 --origin 200"),
        (a.Tabled, arena("bytes:512..2048", "64..1024"), "--sizes 64..1024 --origin 200"),
        (a.Tabled, arena("bytes:16MiB"), "--sizes 64..512 --origin 200"),
        (a.FromTheEnd, arena("bytes:1000"), "--sizes 64..512 --origin -24"),
        (a.Addressed, arena(), "--pool bytes:1024@0x20004000 --sizes 64..512"),
        (a.Plain, arena(header=8), "--sizes 64..512, without --header"),
    ],
)
def test_the_hint_names_the_options_under_which_a_sound_arena_passes(allocator, pool, hint):
    assert failure(allocator, pool).detail.endswith(f"passes a short run with {hint}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("allocator", "options"),
    [
        (a.Headed, "--pool bytes:1024 --sizes 64..512 --header 8"),
        (a.FromTheEnd, "--pool bytes:1000 --sizes 64..512 --origin -0x18"),
    ],
)
def test_the_command_takes_an_arenas_terms(allocator, options):
    ovsf("validate --profile static --budget 0.5", options, named(allocator))


@pytest.mark.slow
def test_one_call_takes_the_same_options():
    assert_valid(a.Headed, None, "static", pool="bytes:1024", sizes="64..512", header=8, budget=0.5)
    with pytest.raises(AssertionError, match=r"(?s)Violated: legal.*--claims --restarts"):
        options = {"claims": True, "restarts": True, "threads": 2}
        assert_valid(a.ChecksFirstAddress, None, "safe", pool="10.8.0.0/30", budget=2, **options)


class HeadedAndCareless(a.Headed, pool_allocators.RefusesASize):
    pass


@pytest.mark.parametrize("allocator", [HeadedAndCareless, a.OneByteShort])
def test_no_hint_is_given_that_the_allocator_fails_under(allocator):
    assert "--header 8" not in failure(allocator, arena()).detail


class Drops(a.Plain):
    """When it splits a block for the smallest size, it forgets the other half."""

    def take(self, wanted):
        start = super().take(wanted)
        if start is not None and wanted == 64:
            self.holes[64].discard(start ^ 64)
        return start


@pytest.mark.parametrize(
    "allocator",
    [
        pool_allocators.made(pool_allocators.NeverReleases, "bytes"),
        pool_allocators.made(pool_allocators.LosesSmallBlocks, "bytes"),
        Drops,
    ],
)
@pytest.mark.parametrize("sizes", [None, "64..512"])
def test_no_hint_hides_a_leak(allocator, sizes):
    detail = failure(allocator, arena(sizes=sizes)).detail
    assert "It loses blocks" in detail
    assert not re.search("--sizes|--reserved", detail)


@pytest.mark.slow
def test_a_failure_names_its_length_and_its_command_repeats_it():
    options = "validate --profile static --sizes 64..512", named(a.RoundsLengthToAPower)
    ovsf(*options, "--pool bytes:4096 --budget 0.3")
    text = ovsf(*options, "--pool bytes:2000..4096 --budget 2 --trace t.jsonl", status=1).stdout
    assert "Violated: in-pool" in text and "It happened at the length 2000." in text
    assert "bytes:2000" in replay_command(text)
    assert "Violated: in-pool" in ovsf(*replay_command(text), status=1).stdout


@pytest.mark.slow
def test_a_grant_of_the_null_pointer_is_not_saved_as_a_refusal():
    terms = "validate --profile safe --pool bytes:1024@0x20004000 --sizes 64..512"
    ovsf(terms, named(a.BaseLostOnReuse), "--trace t.csv", status=1)
    ovsf(terms, named(a.BaseLostOnReuse), "--replay t.csv", status=1)
    ovsf(terms, "--log t.csv", status=2)


def test_a_replay_in_a_range_goes_through_its_lengths():
    Path("t.csv").write_text("op,id,size\nrequest,1,512\nrequest,2,512\nrequest,3,64\n")
    options = "validate --profile static --sizes 64..512 --pool bytes:256..2048 --replay t.csv"
    ovsf(options, named(a.Plain))
    text = ovsf(options, named(a.RoundsLengthUp), status=1).stdout
    assert int(re.search(r"at the length (\d+)", text)[1]) % 64


class Zoned(a.Plain):
    def request(self, id, size, zone):
        return super().request(id, size)


class Quota(a.Plain):
    def request(self, id, size):
        return None if len(self.held) == 3 else super().request(id, size)


@pytest.mark.parametrize(
    ("allocator", "profile", "said"),
    [
        (a.Unaligned, "safe", "Out of scope: this allocator packs blocks with no alignment"),
        (a.Growing, "safe", "meant to grow, or to draw on several pools, it is out of scope"),
        (Zoned, "safe", "Out of scope: a request has an id and a size, and no constraint"),
        (Quota, "static", "such as a zone or a quota, it is out of scope"),
    ],
)
def test_an_allocator_that_is_out_of_scope_is_told_so(allocator, profile, said):
    assert said in failure(allocator, arena(), profile).detail


class Choosy(pool_allocators.RefusesASize, a.Plain):
    pass


class UnalignedAndOverlapping(a.Unaligned):
    def request(self, id, size):
        return super().request(id, max(size - 1, 1))


@pytest.mark.parametrize(
    ("allocator", "profile"),
    [
        (UnalignedAndOverlapping, "safe"),
        (a.RoundsLengthUp, "safe"),
        (a.Plain, "full"),
        (Choosy, "static"),
    ],
)
def test_a_faulty_one_gets_no_such_excuse(allocator, profile):
    assert "scope" not in failure(allocator, arena("bytes:1000"), profile).detail


def test_a_second_pool_is_a_wrong_call():
    pools = "--pool 10.8.0.0/24 --pool 10.9.0.0/24"
    assert "several pools" in ovsf("validate --profile safe", pools, "-- true", status=2).stderr
    with pytest.raises(UsageError, match="several pools"):
        assert_valid(a.Service, profile="safe", pool=["10.8.0.0/24", "10.9.0.0/24"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--pool sf:8 --header 8", "--header needs a pool of bytes"),
        ("--pool bytes:64 --header 64", "less than the pool"),
        ("--pool bytes:64 --header eight", "--header"),
        ("--pool bytes:64 --origin 64", "before the end"),
        ("--height 3 --origin 8", "--origin needs"),
        ("--pool bytes:64..", "expected a number"),
        ("--pool bytes:64@here", "expected a number"),
        ("--height 3 --threads 0", "from 1 to 64"),
    ],
)
def test_options_that_make_no_sense_name_the_cause(options, cause):
    assert cause in ovsf("validate --profile safe", options, "-- true", status=2).stderr


@pytest.mark.parametrize(("option", "call"), [("--claims", "claim("), ("--restarts", "restart(")])
def test_a_class_that_lacks_a_call_is_a_wrong_call(option, call):
    options = "validate --pool bytes:1024 --profile safe", option, named(a.Plain)
    assert f"needs a method {call}" in ovsf(*options, status=2).stderr


def test_an_exception_is_the_headline_with_its_file_and_line():
    Path("mine.py").write_text(
        "class Mine:\n"
        "    def __init__(self, length): self.free = {}\n"
        "    def request(self, id, size):\n"
        "        return self.free[size]\n"
    )
    text = ovsf("validate --pool bytes:64 --profile safe --python mine.py:Mine", status=1).stdout
    assert "\nViolated: responds: KeyError: 1 (mine.py, line 4, in request)\n" in text
    assert "exited" not in text


@pytest.mark.slow
def test_a_race_is_counted_and_its_answers_are_shown():
    options = "validate --pool 10.8.0.0/24 --sizes 26..30 --profile safe --threads 4"
    result = ovsf_json(options, named(a.Unlocked), status=1)
    check = result["checks"][0]
    assert f"fails {result['failed_replays']} of {result['replays']} replays" in check["detail"]
    assert re.search(r"No order of the 2 .*leaves:\n  request \d, /\d+: gets", check["detail"])
    (batch,) = check["counterexample"]["operations"]
    assert [operation["op"] for operation in batch["ops"]] == ["request", "request"]


class ReadsWhileOthersWrite(a.Service):
    def request(self, id, prefix):
        before = self.free
        if self.free != before:
            raise RuntimeError("changed meanwhile")
        return super().request(id, prefix)


def test_an_exception_in_one_thread_shows_the_calls_of_its_batch():
    check = failure(ReadsWhileOthersWrite, SUBNETS, threads=2)
    assert check.detail.startswith("RuntimeError: changed meanwhile (")
    assert re.search(r"2 at once \(.*request \d", "\n".join(terminal.counterexample(check)))


def test_a_fault_that_needs_no_threads_is_not_called_a_race():
    check = failure(a.ChecksFirstAddress, SUBNETS, claims=True, threads=4)
    assert not any(step.parts for step in check.counterexample.steps)
    assert "replays" not in check.detail


def locked(allocator):
    class Locked(allocator):
        lock = threading.RLock()

        def request(self, id, size):
            with self.lock:
                return super().request(id, size)

        def release(self, id):
            with self.lock:
                return super().release(id)

    return Locked


@pytest.mark.slow
@pytest.mark.parametrize("threads", [3, 64])
@pytest.mark.parametrize(
    ("behaviour", "profile"),
    [(pool_allocators.AtRandom, "static"), (pool_allocators.Repacking, "full")],
)
def test_no_schedule_blames_one_that_places_at_random_or_moves(behaviour, profile, threads):
    allocator = locked(pool_allocators.made(behaviour, "bytes", kept=0))
    report = run(allocator, arena(), profile, threads=threads)
    assert report.verdict is not Verdict.VIOLATED
    assert report.data["batches"] > 0


@pytest.mark.slow
def test_the_reference_model_serves_a_batch_and_has_no_claims():
    options = "validate --height 3 --profile full --budget 0.5"
    ovsf(options, "--threads 3 --", *map(Path, OVSF), "serve")
    assert '"claim"' in ovsf(options, "--claims --", *map(Path, OVSF), "serve", status=2).stderr


@pytest.mark.slow
def test_a_property_that_nothing_tested_is_not_said_to_hold():
    def names(report):
        return [check.property for check in report.checks if check.verdict is Verdict.HOLDS]

    uncounted = run(a.Service, SUBNETS)
    assert uncounted.verdict is Verdict.HOLDS and "counts-free" not in names(uncounted)
    assert "Not tested: counts-free (no count of free space was given)." in uncounted.notes
    assert "counts-free" in names(run(a.Counting, SUBNETS))
    asked = validate(Inline(a.Service), Standard(SUBNETS, "static", None, ["counts-free"]), 0.3)
    assert asked.verdict is Verdict.INCONCLUSIVE and "counts-free" not in names(asked)


def test_a_replay_leaves_out_what_its_trace_does_not_test():
    Path("t.csv").write_text("op,id,prefix\nrequest,1,28\n")
    options = "--profile static --property reclaims --stale-releases --replay t.csv"
    result = ovsf_json("validate --pool 10.8.0.0/24", options, named(a.Service))
    assert not {"reclaims", "ignores-stale"} & {check["property"] for check in result["checks"]}


def test_refusing_every_claim_is_safe_but_tests_nothing():
    class NoClaims(a.Service):
        def claim(self, id, prefix, cidr):
            return None

    report = run(NoClaims, SUBNETS, "safe", claims=True)
    assert report.verdict is Verdict.INCONCLUSIVE
    assert "refused every claim" in report.checks[0].detail
    assert failure(NoClaims, SUBNETS, claims=True).property == "finds-free-node"


@pytest.mark.slow
@pytest.mark.parametrize("file", ["t.csv", "t.jsonl", "t.itf.json"])
@pytest.mark.parametrize(
    ("allocator", "option", "name", "shown", "most"),
    [
        (a.GivesAnother, "--claims", "served", "claim 2, 10.8.0.", 2),
        (a.ForgetsSmallOnes, "--restarts", "legal", "restart", 3),
        (a.Unlocked, "--threads 4", "legal", "2 at once", 1),
    ],
)
def test_a_failure_is_shrunk_drawn_saved_and_replayed(allocator, option, name, shown, most, file):
    terms = "validate --pool 10.8.0.0/24 --sizes 26..30 --profile static --seed 1 --budget 3"
    text = ovsf(terms, option, named(allocator), "--html p.html --trace", file, status=1).stdout
    assert f"Violated: {name}" in text and shown in text and shown in Path("p.html").read_text()
    assert len(re.findall(r"(?m)^  \d+\. ", text)) <= most
    assert f"Violated: {name}" in ovsf(*replay_command(text), status=1).stdout
    assert f"Violated: {name}" in ovsf(terms, "--log", file, status=1).stdout


@pytest.mark.parametrize(
    ("rows", "option"),
    [
        ("claim,1,28,10.8.0.16/28,,8", "--claims"),
        ("restart,,,,,8", "--restarts"),
        ("request,1,28,,1,8\nrequest,2,28,,1,8", "--threads 2"),
    ],
)
def test_a_replay_sends_an_operation_only_with_its_option(rows, option):
    Path("t.csv").write_text(f"op,id,prefix,claimed,batch,height\n{rows}\n")
    command = "validate --pool 10.8.0.0/24 --profile static --replay t.csv", named(a.Service)
    assert f"only with {option}" in ovsf(*command, status=2).stderr
    ovsf(*command, option)


@pytest.mark.slow
def test_each_call_of_a_batch_has_the_whole_timeout():
    Path("t.csv").write_text(
        "op,id,prefix,batch\n" + "".join(f"request,{n},28,1\n" for n in "1234")
    )
    Path("mine.py").write_text(
        f"import sys, time\nsys.path.append({str(ROOT / 'tests')!r})\n"
        "from realistic_allocators import Service\n"
        "class Mine(Service):\n"
        "    def mark(self, *block): return time.sleep(0.3) or super().mark(*block)\n"
    )
    options = "--threads 4 --timeout 0.9 --replay t.csv --column batch=batch --python mine.py:Mine"
    assert "4 at once" in ovsf("validate --pool 10.8.0.0/24 --profile static", options).stdout
