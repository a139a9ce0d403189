"""A program that reads a report of 18a425b finds the same in today's."""

import json

import pytest

from support import ROOT, ovsf_json

RUNS = list(map(json.loads, (ROOT / "tests/released/reports.jsonl").read_text().splitlines()))
PROSE = ("detail", "title", "queries")


def assert_within(old, new):
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new
            if key == "checks":
                by_name = {check["property"]: check for check in new[key]}
                assert_within(value, [by_name[check["property"]] for check in value])
            elif key not in PROSE:
                assert_within(value, new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_within(*pair)
    else:
        assert old == new


@pytest.mark.parametrize("run", RUNS, ids=[run["command"] for run in RUNS])
def test_every_key_keeps_its_value(run, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert_within(run["report"], ovsf_json(run["command"], status=run["status"]))
