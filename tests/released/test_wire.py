"""With --height, the messages are those that version 0.1.0 sent; `serve` prints only replies."""

import json
import signal
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

from ovsf_checks.validate.hosting.targets import Command
from ovsf_checks.validate.searches.long_runs import RandomRuns
from ovsf_checks.validate.searches.observed import Assignments
from ovsf_checks.validate.searches.sequences import Sequences
from ovsf_checks.validate.session import Session, Standard
from released.record import POOLS
from support import ROOT, ovsf, start, wait_for

RECORDER = [Path(sys.executable), ROOT / "tests/recorder.py", "wire"]


def released(name):
    return (ROOT / f"tests/released/wire-{name}.jsonl").read_bytes()


@pytest.mark.parametrize("make", [Sequences, Assignments, partial(RandomRuns, seed=1)])
def test_each_search_starts_with_the_same_bytes(make):
    for seconds in (0.2, 5):
        Path("wire").write_bytes(b"")
        with Session(Command(list(map(str, RECORDER))), Standard(3, "full"), 5) as session:
            session.reset()
            (search := make(session, True)).run(seconds)
        if session.traffic.operations > 150:
            break
    assert Path("wire").read_bytes().startswith(released(search.name))


def test_a_replay_sends_the_same_bytes():
    rows = 'op,id,level\nrequest,UE é,1\nrequest,7,3\nrequest,"a""b",0\nrelease,7,\nrelease,UE é,\n'
    ovsf("validate --height 3 --profile full --replay - --", *RECORDER, input=rows)
    assert Path("wire").read_bytes() == released("replay")


def test_the_adversary_sends_the_same_bytes():
    ovsf("adversary --height 4 --", *RECORDER)
    assert Path("wire").read_bytes() == released("adversary")


def test_a_pool_adds_its_terms_and_accepts_levels():
    rows = "op,id,prefix\nrequest,1,28\nrelease,1,\n"
    terms = "--pool 10.8.0.0/24 --sizes 26..30"
    ovsf("validate --profile full --replay -", terms, "--", *RECORDER, input=rows)
    reset, request, release = map(json.loads, Path("wire").read_text().splitlines()[:3])
    assert reset == {"op": "reset", "height": 6, "cidr": "10.8.0.0/24"}
    assert request == {"op": "request", "id": 1, "level": 2, "prefix": 28}
    assert release == {"op": "release", "id": 1, "level": 2, "index": 0}


@pytest.mark.parametrize("name", ["levels", "codes", "bytes", "networks"])
def test_each_kind_of_pool_sends_what_the_second_release_sent(name):
    folder, terms = ROOT / "tests/released/4f3b6cd", POOLS[name][0].partition(" --reserved")[0]
    ovsf(
        "validate --profile safe", terms, "--replay", folder / f"asked-{name}.csv", "--", *RECORDER
    )
    assert Path("wire").read_bytes() == (folder / f"wire-{name}.jsonl").read_bytes()


NOISY = """
import dataclasses, os
from ovsf_model import ALGORITHMS, lazy
print("loading")
os.write(1, b"loading\\n")

def request(s, r):
    print("serving")
    return ALGORITHMS["lazy"].request(s, r)

MINE = dataclasses.replace(ALGORITHMS["lazy"], name="mine", request=request)
STUCK = dataclasses.replace(MINE, request=lambda s, r: 1 / 0)
"""


def test_serve_and_the_adversary_take_a_users_algorithm():
    Path("mine.py").write_text(NOISY)
    messages = '{"op": "reset", "height": 2}\n{"op": "request", "id": 1, "level": 1}\n'
    done = ovsf("serve --algorithm mine.py:MINE", input=messages)
    assert [json.loads(line)["ok"] for line in done.stdout.splitlines()] == [True, True]
    assert "loading" in done.stderr and "serving" in done.stderr
    done = ovsf("serve --algorithm mine.py:STUCK", input=messages, status=2)
    assert "ZeroDivisionError" in done.stdout
    ovsf("adversary --height 4 --algorithm mine.py:MINE")
    assert "defined" in ovsf("adversary --height 4 --algorithm mine.py:STUCK", status=1).stdout


STUBBORN = """
import os, signal, subprocess, time
def stall():
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    print(os.getpid(), subprocess.Popen(["sleep", "600"]).pid, file=open("pids", "w"), flush=True)
    time.sleep(600)
class Mine:
    def __init__(self, height): pass
    def request(self, id, level): stall()
"""


@pytest.mark.parametrize(
    ("command", "number", "more"),
    [
        ("validate --profile safe", signal.SIGINT, ""),
        ("validate --profile safe", signal.SIGTERM, "stall()"),
        ("adversary", signal.SIGTERM, ""),
    ],
)
def test_a_signal_ends_the_run_as_inconclusive_and_leaves_no_child(command, number, more):
    Path("mine.py").write_text(STUBBORN + more)
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    run = start(command, "--height 3 --timeout 600 --python mine.py:Mine", preexec_fn=heeding)
    wait_for(lambda: Path("pids").exists() and Path("pids").read_text())
    children = [psutil.Process(int(pid)) for pid in Path("pids").read_text().split()]
    run.send_signal(number)
    assert "interrupted" in run.communicate(timeout=60)[0]
    assert run.returncode == 3

    def gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(gone, children)), 10)
