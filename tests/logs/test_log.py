import tracemalloc
from pathlib import Path

import pytest

from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.write import writer
from ovsf_checks.run.results import Trace, Verdict
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.files import write_whole
from ovsf_checks.validate import log
from ovsf_checks.validate.standard import Standard
from support import COST_FIVE, ovsf, ovsf_json, subject_of, violated

TABLE = """op,id,level,index
request,a,1,0
request,big,2,
release,big,,
request,b,0,0
move,a,1,1
release,b,,
move,a,,0
"""


def judged(text, profile="lazy", height=2):
    Path("log").write_text(text)
    return log.validate_log(TraceFile("log", height), Standard(height, profile))


def test_a_table_with_moves():
    assert judged(TABLE).verdict is Verdict.HOLDS
    assert judged(TABLE + "reset,,,\nrequest,a,2,0\n").verdict is Verdict.HOLDS
    assert judged("op,id,level,index\n").verdict is Verdict.INCONCLUSIVE


@pytest.mark.parametrize(
    ("text", "profile", "name", "line"),
    [
        (TABLE, "static", "stays", 5),
        (TABLE.replace("move,a,1,1\n", ""), "safe", "legal", 5),
        (TABLE.replace("move,a,,0\n", ""), "lazy", "same-as-lazy", 7),
        (TABLE + "request,c,2,\nrelease,c,,\nmove,a,1,1\n", "lazy", "same-as-lazy", 10),
        (TABLE + "request,c,0,0\nreq", "safe", "legal", 9),
        (TABLE + "request,c,1,\n", "full", "bandwidth", 9),
        (TABLE + "request,c,0,4\n", "safe", "served", 9),
        ('{"op": "request", "id": 1, "level": 0, "ok": true}', "safe", "served", 1),
    ],
)
def test_names_the_first_bad_line(text, profile, name, line):
    check = violated(judged(text, profile))
    assert check.property == name
    assert f"line {line}:" in check.detail


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("op,id,level\nrequest,a,1\n", "no column index"),
        ("op,id,level,index\nmove,a,1,0\n", "line 2: a move must follow"),
        (TABLE + "release,nobody,,\n", "line 9: release of 'nobody'"),
        ('{"op": "request", "id": 1, "level": 0}', 'line 1: a log needs "ok"'),
        ('{"op": "request", "id": 1, "level": 0, "ok": true, "placed": [3]}', "list of objects"),
    ],
)
def test_a_malformed_log_is_a_wrong_input(text, message):
    with pytest.raises(UsageError, match=message):
        judged(text)


@pytest.mark.parametrize("name", ["l.csv", "l.jsonl", "l.itf.json"])
def test_written_logs_read_back(name):
    operations = [operation for _, operation in TraceFile(str(COST_FIVE), 5).operations()]
    trace = Trace("", 5, list(subject_of().steps(5, operations)), answers=True)
    write_whole(name, writer(name)(trace))
    assert ovsf_json("validate --height 5 --profile lazy --log", name)["operations"] == 7
    ovsf("validate --height 5 --profile safe --max-cost 4 --log", name, status=1)


def test_max_cost_cannot_loosen_the_lazy_profile():
    assert Standard(3, "lazy", 9).judge().rules.max_cost == 5
    assert Standard(3, "full", 9).judge().rules.max_cost == 9


def churn(rounds):
    rows = (f"request,{i},0,1\nrequest,no{i},2,\nrelease,{i},,\n" for i in range(rounds))
    return "op,id,level,index\nrequest,old,0,0\n" + "".join(rows)


@pytest.mark.slow
def test_memory_follows_the_live_requests(monkeypatch):
    monkeypatch.setattr(log, "REMEMBERED_REFUSALS", 100)
    peaks = []
    for rounds in (600, 3000):
        Path("log").write_text(churn(rounds) + "release,no0,,\n")
        tracemalloc.start()
        report = log.validate_log(TraceFile("log", 2), Standard(2, "full"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert report.verdict is Verdict.HOLDS
    assert peaks[1] < 1.3 * peaks[0]


def test_the_end_of_a_long_log_is_a_counterexample_by_itself():
    Path("log").write_text(churn(1000) + "request,late,0,0\n")
    options = "validate --height 2 --profile safe --log"
    assert ovsf_json(options, "log --trace t.jsonl", status=1)["line"] == 3003
    assert ovsf_json(options, "t.jsonl", status=1)["checks"][0]["property"] == "legal"
