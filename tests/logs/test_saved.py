"""What is saved reads back as what happened."""

import json
from pathlib import Path

import pytest

from log_samples import judged, result
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.write import writer
from ovsf_checks.run.results import Trace
from ovsf_checks.validate.standard import chosen_pool
from ovsf_specs import Operation, StaleRelease, Step
from support import ROOT, ovsf, ovsf_json

FORMATS = pytest.mark.parametrize("name", ["t.csv", "t.jsonl", "t.itf.json"])
RELEASED = ROOT / "tests/released"
CODES = "op,id,sf,index\nrequest,p,8,5\n"


def text(name, trace):
    return "".join(writer(name)(trace))


@FORMATS
@pytest.mark.parametrize(
    ("log", "options", "right"),
    [
        (CODES + "request,q,8,5\nmove,q,8,6\n", "--profile static", "stays"),
        (CODES + "request,q,8,5\nmove,q,8,6\n", "--profile safe", "legal"),
        (CODES + "request,q,8,\n", "--pool sf:64 --sizes 4..16", "bandwidth"),
        (CODES + "request,q,8,1\nmove,z,8,5\n", "--partial", "legal"),
        ("op,id,sf,ok,index\nrequest,p,8,1,5\nrelease,p,,0,\n", "", "served"),
        ("op,id,size,offset\nrequest,p,100,64\n", "--pool bytes:928", "aligned"),
        ("op,id,size,offset,block_size\nrequest,p,100,0,90\n", "--pool bytes:928", "served"),
        ("op,id,size,offset,free\nrequest,p,100,0,828\n", "--pool bytes:928", "counts-free"),
        ("op,id,cidr\nrequest,p,10.0.1.0/26\n", "--pool 10.0.0.0/24", "in-pool"),
    ],
)
def test_a_saved_failure_fails_again(name, log, options, right):
    (check,) = judged(log, options).failures()
    assert check.property == right
    assert result(text(name, check.counterexample), options).startswith(right)


@FORMATS
def test_sizes_and_stale_releases_are_kept(name):
    pool = chosen_pool(None, "bytes:928", "16..512")
    operations = [pool.request(1, 100), Operation(1), StaleRelease(1)]
    steps = [Step(op, True, {} if op.level is None else {1: (3, 0)}) for op in operations]
    Path(name).write_text(text(name, Trace("", pool.height, steps, answers=True, pool=pool)))
    read = [operation for _, operation in TraceFile(name, pool).operations()]
    assert [(op, op.size, op.stale) for op in read] == [(o, o.size, o.stale) for o in operations]


@FORMATS
def test_a_crash_is_never_read_back_as_a_refusal(name):
    steps = [Step(Operation(1, 5), True, {1: (5, 0)}), Step(Operation(2, 0), False, {}, fault="x")]
    saved = text(name, Trace("", 5, steps, answers=True))
    assert result(saved).startswith("responds")


def test_a_crash_on_reset_is_saved_too():
    Path("a.py").write_text("class A:\n    def __init__(self, height): raise SystemExit(3)\n")
    options = "validate --height 2 --profile safe"
    ovsf(options, "--python a.py:A --trace t.csv", status=1)
    assert result(Path("t.csv").read_text(), "--height 2").startswith("responds")
    ovsf(options, "--python a.py:A --replay t.csv", status=1)


def test_a_failure_under_a_pool_replays():
    Path("a.py").write_text(
        "class A:\n"
        "    def __init__(self, size): pass\n"
        "    def request(self, id, size): return {id: 8 if size == 100 else 0}\n"
        "    def release(self, id): return {}\n"
    )
    Path("in.csv").write_text("op,id,size\nrequest,p,100\n")
    options = "validate --pool bytes:512 --profile safe --python a.py:A --replay"
    first = ovsf_json(options, "in.csv --trace t.itf.json", status=1)["checks"][0]
    assert first["property"] == "aligned"
    assert first["counterexample"]["operations"][0]["size"] == 100
    assert first["counterexample"]["assignment"][0]["offset"] == 8
    assert ovsf_json(options, "t.itf.json", status=1)["checks"][0] == first


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("refusal.csv", "bandwidth at 3"),
        ("refusal.jsonl", "bandwidth at 3"),
        ("refusal.itf.json", "bandwidth at 4"),
        ("crash.itf.json", "responds at 4"),
    ],
)
def test_files_of_the_released_version_open(name, right):
    assert result((RELEASED / name).read_bytes(), "--height 2") == right
    assert len(list(TraceFile(str(RELEASED / name)).operations())) == 2


@pytest.mark.parametrize("indent", [None, 2, "\t"])
@pytest.mark.parametrize(("name", "right"), [("refusal", "bandwidth"), ("crash", "responds")])
def test_itf_in_any_layout_and_order(indent, name, right):
    original = (RELEASED / f"{name}.itf.json").read_text()
    backwards = json.loads(original, object_pairs_hook=lambda pairs: dict(pairs[::-1]))
    assert result(json.dumps(backwards, indent=indent), "--height 2").startswith(right)
