"""A program that reads a report of a release finds the same in today's.

The runs of 4f3b6cd read the traces, logs and checkpoints that it wrote; see `record.py`.
"""

import json
import shutil

import pytest

from support import ROOT, ovsf_json

FIRST, SECOND = ROOT / "tests/released", ROOT / "tests/released/4f3b6cd"
PROSE = ("detail", "title")
EFFORT = ("queries", "paths")
"""How much a search did before it stopped, which depends on the order that it works in."""


def each_run_in(folder):
    lines = (folder / "reports.jsonl").read_text().splitlines()
    return pytest.mark.parametrize("run", list(map(json.loads, lines)), ids=lambda r: r["command"])


def name_of(check):
    return check["property"], check.get("claim") if check["engine"] == "game" else None


def assert_within(old, new):
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new
            if key == "checks":
                by_name = {name_of(check): check for check in new[key]}
                assert_within(value, [by_name[name_of(check)] for check in value])
            elif key not in (*PROSE, *EFFORT):
                assert_within(value, new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_within(*pair)
    else:
        assert old == new


@each_run_in(FIRST)
def test_every_key_keeps_its_value(run, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert_within(run["report"], ovsf_json(run["command"], status=run["status"]))


@pytest.mark.slow
@each_run_in(SECOND)
def test_files_of_the_second_release_give_the_reports_that_they_gave(run):
    shutil.copytree(SECOND, ".", dirs_exist_ok=True)
    for check in run["report"]["checks"]:
        del check["bound"]  # a sentence, whose figures are in keys of their own
    assert_within(run["report"], ovsf_json(run["command"], status=run["status"]))
