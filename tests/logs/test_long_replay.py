"""A second core changes no report."""

import pickle
from pathlib import Path

import pytest

from ovsf_checks.logs import judging, replay
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.report.as_json import as_json
from ovsf_checks.run.scenarios import scenarios
from ovsf_checks.runtime.errors import UsageError
from support import COST_FIVE, subject_of


def outcome(subject, path):
    try:
        return as_json(replay.replay(subject, TraceFile(str(path), 5)))
    except UsageError as error:
        return str(error)


@pytest.fixture
def answers(monkeypatch):
    """Those of the second process."""
    given = []

    def judged_aside(*arguments):
        given.append(judging.judged_aside(*arguments))
        return given[-1]

    monkeypatch.setattr(replay, "judged_aside", judged_aside)
    monkeypatch.setattr(replay, "all_cores", lambda: 2)
    return given


def long_trace(ending=""):
    rows = ["op,id,level"]
    for number, operations in zip(range(30), scenarios(5), strict=False):
        rows += [f"{o.kind},{o.id},{'' if o.level is None else o.level}" for o in operations]
        live = {o.id: o.level for o in operations}
        rows += [f"release,{id}," for id, level in live.items() if level is not None]
        rows += [f"request,é{number},5", f"release,é{number},"]
    Path("t.csv").write_text("\n".join(rows) + f"\n{ending}", encoding="utf-8")
    return "t.csv"


@pytest.mark.parametrize(
    ("subject", "ending", "vouched"),
    [
        (subject_of(), "request,last,2\n", True),
        (subject_of(count="codes"), "", True),
        (subject_of(max_cost=2), "", False),
        (subject_of(properties=("no-partial",)), "", False),
        (subject_of("lazy-node-level"), "", False),
        (subject_of(), "release,nobody,\n", False),
        (subject_of(max_cost=2), "nonsense,1,1\n", False),
    ],
)
def test_the_same_report_on_one_core_and_on_two(monkeypatch, answers, subject, ending, vouched):
    alone = outcome(subject, long_trace(ending))
    assert not answers
    monkeypatch.setattr(replay, "ASIDE_FROM", 0)
    assert outcome(subject, "t.csv") == alone
    assert any(answers) == vouched == (isinstance(alone, dict) and alone["verdict"] == "holds")


@pytest.mark.parametrize("program", ["pass", "raise SystemExit(1)", "print('holds')"])
def test_a_second_process_that_fails_vouches_for_nothing(monkeypatch, answers, program):
    monkeypatch.setattr(replay, "ASIDE_FROM", 0)
    monkeypatch.setattr(judging, "_START", program)
    assert outcome(subject_of(max_cost=4), COST_FIVE)["verdict"] == "violated"
    assert answers == [None]


def test_a_subject_claims_the_same_in_a_worker():
    subject = subject_of()
    assert subject.names == pickle.loads(pickle.dumps(subject)).names
