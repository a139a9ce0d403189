import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import allocators
from ovsf_checks import assert_valid
from ovsf_checks.run.results import Verdict
from ovsf_checks.run.shrink import shrink
from ovsf_checks.validate.hosting.inline import Inline
from ovsf_checks.validate.hosting.targets import Command, PythonClass
from ovsf_checks.validate.searches.long_runs import RandomRuns
from ovsf_checks.validate.searches.observed import Assignments
from ovsf_checks.validate.searches.sequences import Sequences
from ovsf_checks.validate.session import Session, Standard
from ovsf_checks.validate.validator import validate
from ovsf_model import Lazy, Simple
from ovsf_specs import Operation, parse_pool
from support import FIGURES, OVSF, ROOT, need, ovsf, ovsf_json, violated, wait_for

EXAMPLES = ROOT / "examples"


def run(allocator, profile="static", height=4, budget=3, **options):
    return validate(PythonClass(allocator), Standard(height, profile), budget, seed=1, **options)


def script(on_request):
    """A command that answers resets, and does something else on anything else."""
    text = (
        "import json, os, subprocess, sys, time\n"
        "for line in sys.stdin:\n"
        "    m = json.loads(line)\n"
        "    if m['op'] == 'reset': print('{\"ok\": true}', flush=True)\n"
        f"    else: {on_request}\n"
    )
    return [sys.executable, "-u", "-c", text]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "target"),
    [
        ("lazy", ["--", *OVSF, "serve"]),
        ("lazy", ["--python", "ovsf_model:Lazy"]),
        ("lazy", ["--python", f"{EXAMPLES}/exact_lazy.py:ExactLazy"]),
        ("full", ["--python", f"{EXAMPLES}/repacker.py:Repacker"]),
    ],
)
def test_sound_allocators_pass_with_a_stated_coverage(profile, target):
    options = "validate --height 4 --budget 1 --seed 42 --profile"
    text = ovsf(options, profile, *map(Path, target)).stdout
    assert all(part in text for part in ("sequences:", "assignments:", "random:", "Seed: 42"))
    assert "prove" not in text


@pytest.mark.slow
def test_the_c_buddy_is_static_but_not_full(buddy):
    assert_valid([buddy], 5, "static", budget=1)
    result = ovsf_json("validate --height 2 --profile full --trace t.csv --", buddy, status=1)
    check = result["checks"][0]
    assert check["property"] == "bandwidth"
    assert (
        len(check["counterexample"]["operations"]) == result["coverage"]["sequences"]["depth"] + 1
    )
    ovsf("validate --height 2 --profile full --replay t.csv --", buddy, status=1)
    ovsf("validate --height 2 --profile static --replay t.csv --", buddy)
    ovsf("validate --height 2 --profile full --log t.csv", status=1)
    ovsf("replay t.csv")


@pytest.mark.slow
def test_finds_the_fault_in_ip_num():
    node = need("node")
    shutil.copytree(EXAMPLES / "ip-num", "adapter")
    subprocess.run([need("npm"), "install", "--silent", "--no-audit"], cwd="adapter", check=True)
    standard = Standard(parse_pool(None, "10.8.0.0/28"), "static")
    check = violated(validate(Command([node, "adapter/adapter.js"]), standard))
    assert check.property == "finds-free-node"
    assert [step.granted for step in check.counterexample.steps] == [True, True, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("allocator", "name", "longest"),
    [
        (allocators.AncestorUnblocked, "legal", 2),
        (allocators.DescendantUnblocked, "legal", 2),
        (allocators.NeverCoalesces, "finds-free-node", 3),
        (allocators.OffByOneWhenFull, "served", 17),
        (allocators.RefusesWithRoom, "finds-free-node", 12),
        (allocators.MovesInSecret, "legal", 8),
        (allocators.LosesACode, "finds-free-node", 10),
        (allocators.FailsLate, "finds-free-node", 1000),
        (Lazy, "stays", 2),
    ],
)
def test_real_kinds_of_fault_are_caught_and_shrunk(allocator, name, longest):
    check = violated(run(allocator))
    assert check.property == name
    assert len(check.counterexample.steps) <= longest


def test_shrinking_sends_only_levels_that_exist():
    def attempt(operations):
        assert all(operation.level <= 2 for operation in operations)
        return operations if sum(1 << op.level for op in operations) >= 8 else None

    leaves = [Operation(id, 0) for id in range(10, 30)]
    assert shrink(2, leaves, attempt) == [Operation(1, 2), Operation(2, 2)]


def test_the_lazy_profile_tells_lazy_from_simple():
    assert violated(run(Simple, "lazy")).property == "same-as-lazy"
    assert violated(validate(PythonClass(Lazy), Standard(4, "safe", 1))).property == "cost"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "name", "said"),
    [
        ("print('debug: hello')", "responds", "debug: hello"),
        ("print('{\"ok\": 1}')", "responds", "true or false"),
        ('print(\'{"ok": true, "placed": {}}\')', "responds", "not a list"),
        ("sys.stdout.buffer.write(b'\\xff\\n')", "responds", "not JSON"),
        ("sys.exit('out of cheese')", "responds", "| out of cheese"),
        ("time.sleep(600)", "responds", "no reply within 1 s"),
        ("sys.stdout.write('{\"ok\": false}')", "responds", "newline"),
        ("[sys.stdout.write('x' * 9999) for _ in iter(int, 1)]", "responds", "no end"),
        ("[sys.stderr.write('x' * 9999) for _ in iter(int, 1)]", "responds", "no reply"),
        ('print(\'{"ok": false}\\n{"ok": false}\')', "responds", "on reset"),
        ("print('{\"ok\": true}')", "served", "holds no node"),
        *(
            (f"print(json.dumps(dict(ok=True, placed=[dict({entry})])))", name, said)
            for entry, name, said in [
                ("id=1, level='0', index=0", "responds", "wrong type"),
                ("id=True, level=0, index=0", "responds", "wrong type"),
                ("id='1', level=0, index=0", "served", "'1' is not a live request"),
                ("id=1, level=0, index=-1", "served", "outside the tree"),
                ("id=1, level=10**30, index=0", "served", "outside the tree"),
            ]
        ),
    ],
)
def test_replies_that_are_not_the_protocols(action, name, said):
    check = violated(validate(Command(script(action)), Standard(2, "safe"), timeout=1))
    assert check.property == name
    assert said in check.detail
    assert "Hint: " in check.detail or (name == "served" and "no node" not in said)


@pytest.mark.parametrize(
    ("allocator", "said"),
    [
        (allocators.Raises, "KeyError: 'no such block'"),
        (allocators.Hangs, "no reply"),
        (allocators.Dies, "crashed"),
    ],
)
def test_a_class_cannot_take_the_harness_with_it(allocator, said):
    check = violated(run(allocator, timeout=1))
    assert (check.property, len(check.counterexample.steps)) == ("responds", 2)
    assert said in check.detail


@pytest.mark.slow
@pytest.mark.parametrize(
    "allocator", [allocators.Chatty, allocators.HiddenState, allocators.ReturnsNothing]
)
def test_noise_and_hidden_state_are_no_faults(allocator):
    cores = psutil.Process().cpu_affinity()
    assert run(allocator, height=3, budget=1).verdict is Verdict.HOLDS
    assert psutil.Process().cpu_affinity() == cores


def test_a_failure_that_a_fresh_process_does_not_repeat_is_inconclusive():
    report = run(allocators.RemembersPastReset, budget=2)
    assert report.verdict is Verdict.INCONCLUSIVE
    assert report.checks[-1].property == "deterministic"
    assert "answers differently on the same input" in report.checks[-1].detail


@pytest.mark.slow
def test_testing_nothing_is_inconclusive():
    refuses = Command(script("print('{\"ok\": false}')"))
    assert validate(refuses, Standard(2, "safe"), 1).verdict is Verdict.INCONCLUSIVE
    assert run(Lazy, "lazy", budget=1e-9).verdict is Verdict.INCONCLUSIVE


@pytest.mark.slow
def test_a_slow_reset_does_not_starve_a_search():
    class Slow(Lazy):
        def __init__(self, height):
            time.sleep(0.05)
            super().__init__(height)

    assert validate(Inline(Slow), Standard(12, "full"), 3).data["coverage"]["sequences"]["depth"]


def test_the_walk_tries_every_transition_with_few_replays():
    with Session(PythonClass(Lazy), Standard(4, "safe"), 5) as session:
        search = Assignments(session, releases=True)
        search.run(600)
    assert search.fixed_point
    assert (search.finished, search.tried) == FIGURES[4][:2]
    assert search.operations < 3 * search.tried


def test_sequences_merge_nothing():
    with Session(PythonClass(Lazy), Standard(1, "safe"), 5) as session:
        search = Sequences(session, releases=False)
        search.run(1)
    assert search.sequences == 2**search.depth > 2


def test_a_seed_reproduces_the_runs():
    def failing_run(seed):
        with Session(PythonClass(allocators.FailsLate), Standard(4, "static"), 5) as session:
            with pytest.raises(Exception, match="finds-free-node") as caught:
                RandomRuns(session, True, seed).run(600)
            return caught.value.steps

    assert failing_run(7) == failing_run(7) != failing_run(8)


def test_no_child_outlives_the_run():
    action = (
        "open('pids', 'a').write(f'{os.getpid()} {subprocess.Popen([\"sleep\", \"600\"]).pid} ')"
    )
    Path("a.py").write_text(script(action)[-1])
    ovsf(
        "validate --height 2 --profile safe --timeout 1 --", Path(sys.executable), "a.py", status=1
    )

    def gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(gone(int(pid)) for pid in Path("pids").read_text().split()), 10)


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("-- ./missing", "cannot start ./missing"),
        ("--python missing.py:A", "no Python file"),
        ("--python no_such_module:A", "ModuleNotFoundError"),
        ("--python ovsf_model:Eager", "no class Eager"),
        ("--python ovsf_model", "MODULE:CLASS"),
        ("--python broken.py:A", "SyntaxError"),
    ],
)
def test_a_target_that_cannot_start_is_a_wrong_call(target, cause):
    Path("broken.py").write_text("class A(")
    assert cause in ovsf("validate --height 2 --profile safe", target, status=2).stderr


def test_one_call_for_pytest_fails_with_the_counterexample():
    class Local(allocators.AncestorUnblocked):
        pass

    with pytest.raises(AssertionError, match=r"(?s)1\. request 1, level 0.*Violated: legal"):
        assert_valid(Local, 3, "safe")
    with pytest.raises(AssertionError, match="budget ran out"):
        assert_valid(Lazy, 3, "safe", budget=1e-9)


def test_serve_speaks_the_protocol_and_survives_bad_messages():
    messages = [
        {"op": "reset", "height": 2},
        {"op": "request", "id": 1, "level": 1},
        {"op": "request", "id": 2, "level": 2},
        {"op": "release", "id": 1},
    ]
    lines = [json.dumps(message) + "\n" for message in messages]
    replies = [
        {"ok": True},
        {"ok": True, "placed": [{"id": 1, "level": 1, "index": 0}]},
        {"ok": False},
        {"ok": True, "placed": []},
    ]
    assert list(map(json.loads, ovsf("serve", input="".join(lines)).stdout.splitlines())) == replies
    mixed = "".join([lines[1], lines[0], "junk\n", lines[3], lines[1]])
    *answers, last = map(json.loads, ovsf("serve", input=mixed, status=2).stdout.splitlines())
    assert ["error" in answer for answer in answers] == [True, False, True, True]
    assert last == replies[1]
