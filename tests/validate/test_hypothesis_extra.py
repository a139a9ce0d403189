import subprocess
import sys
from functools import partial

import pytest
from hypothesis import HealthCheck, Phase, find, given, settings
from hypothesis.database import InMemoryExampleDatabase
from hypothesis.stateful import run_state_machine_as_test

import pool_allocators as a
import realistic_allocators as real
from ovsf_checks.hypothesis import assignments, operations, state_machine
from ovsf_model import Lazy
from ovsf_specs import PROPERTIES, Rules
from pool_allocators import POOLS, made

QUICK = settings(max_examples=25, stateful_step_count=15, report_multiple_bugs=False)
THOROUGH = settings(QUICK, max_examples=500, phases=[Phase.generate])
EVERYTHING = {"profile": "static", "properties": ["reclaims"], "stale_releases": True}


@pytest.mark.parametrize("kind", ["levels", "bytes", "ipv6"])
def test_the_machine_passes_a_sound_allocator(kind):
    machine = state_machine(made(a.Sound, kind), **EVERYTHING, **POOLS[kind])
    run_state_machine_as_test(machine, settings=QUICK)


@pytest.mark.parametrize(
    ("behaviour", "options", "name"),
    [
        (a.OneLate, {}, "aligned"),
        (a.PastTheEnd, {}, "in-pool"),
        (a.CountsTwice, {"stale_releases": True}, "counts-free"),
        (a.NeverReleases, {"properties": ["reclaims"]}, "reclaims"),
    ],
)
def test_the_machine_names_the_property_that_fails(behaviour, options, name):
    machine = state_machine(made(behaviour, "bytes"), profile="safe", **options, **POOLS["bytes"])
    with pytest.raises(AssertionError, match=f"Violated: {name}"):
        run_state_machine_as_test(machine, settings=THOROUGH)


@pytest.mark.parametrize("wrap", [lambda factory: factory, partial])
def test_a_machine_that_passes_leaves_the_saved_failure_of_another(wrap):
    database, any_pace = InMemoryExampleDatabase(), list(HealthCheck)
    saving = settings(QUICK, derandomize=False, database=database, suppress_health_check=any_pace)

    def run(behaviour, examples, *phases):
        machine = state_machine(wrap(made(behaviour, "bytes")), profile="safe", **POOLS["bytes"])
        chosen = settings(saving, max_examples=examples, phases=phases)
        run_state_machine_as_test(machine, settings=chosen)

    with pytest.raises(AssertionError, match="Violated: aligned"):
        run(a.OneLate, 500, Phase.generate)
    run(a.Sound, 2, Phase.reuse, Phase.generate)
    with pytest.raises(Exception, match="Violated: aligned"):  # with nothing saved, it would skip
        run(a.OneLate, 2, Phase.reuse)


@QUICK
@given(operations(pool="10.8.0.0/24", sizes="26..30"))
def test_operations_are_in_the_pools_terms_and_release_only_what_was_requested(calls):
    live = set()
    for id, size in calls:
        assert id in live if size is None else id not in live and 26 <= size <= 30
        live ^= {id}


@QUICK
@given(assignments(Lazy, 4, "lazy"))
def test_assignments_are_those_that_the_allocator_reaches(reached):
    assert {code[:2] for code in reached.assignment.codes()} == {
        *reached.allocator.assignment.values()
    }
    assert PROPERTIES["compact"].check(reached.assignment, Rules()) is None


def test_assignments_include_full_ones_and_are_judged_on_the_way():
    find(assignments(Lazy, 2), lambda r: len(r.allocator.assignment) == 4, settings=THOROUGH)
    with pytest.raises(AssertionError, match="Violated: aligned"):
        find(assignments(made(a.OneLate, "ipv4"), **POOLS["ipv4"]), lambda r: r.calls)


def test_without_hypothesis_the_extra_is_named():
    code = "import sys; sys.modules['hypothesis'] = None; import ovsf_checks.hypothesis"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install '.[hypothesis]'" in done.stderr


ARENA = {"pool": "bytes:1024", "sizes": "64..512"}
SUBNETS = {"pool": "10.8.0.0/24", "sizes": "26..30"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "sound", "faulty", "name"),
    [
        (ARENA | {"header": 8}, real.Headed, real.NoRoomForHeader, "(aligned|legal|in-pool)"),
        (ARENA | {"origin": 200}, real.Tabled, real.EndIgnoresTables, "in-pool"),
        (ARENA | {"pool": "bytes:1024@0x20004000"}, real.Addressed, real.BaseMasked, "legal"),
        (ARENA | {"pool": "bytes:200..1024"}, real.Plain, real.RoundsLengthUp, "in-pool"),
        ({"pool": "pages:16"}, real.Zone, real.NumbersBlocks, "(aligned|legal)"),
        (SUBNETS | {"claims": True}, real.Service, real.ChecksFirstAddress, "legal"),
        (SUBNETS | {"restarts": True}, real.Service, real.ForgetsSmallOnes, "legal"),
    ],
)
def test_the_machine_takes_arenas_claims_and_restarts(options, sound, faulty, name):
    run_state_machine_as_test(state_machine(sound, profile="static", **options), settings=QUICK)
    with pytest.raises(AssertionError, match=f"Violated: {name}"):
        run_state_machine_as_test(
            state_machine(faulty, profile="safe", **options), settings=THOROUGH
        )


def test_assignments_come_from_many_lengths():
    states = assignments(real.Headed, pool="bytes:200..1024", sizes="64..512", header=8)
    find(states, lambda r: r.calls and r.allocator.length == 513, settings=THOROUGH)
