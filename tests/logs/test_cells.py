"""A value reads the same, whatever was read before it and whichever decoder reads it."""

import json
import random

import pytest

from log_samples import saved
from ovsf_checks.logs.formats.objects import json_line
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.times import TimeColumn
from ovsf_checks.runtime.errors import UsageError


@pytest.fixture
def file():
    return TraceFile(saved("op,id,level\n"), 2).input


def test_json_values_are_those_of_the_standard_library(file):
    chance = random.Random(1)
    near_64_bits = [sign * (1 << 64) + by for sign in (1, -1) for by in (-1, 0, 1)]
    long = [chance.randrange(10 ** chance.randrange(18, 40)) for _ in range(2000)]
    odd = ["-0", "1.0", "1e2", "1e400", "NaN", '"\\ud800"', '"\udcff"', '"\\u0000"', "[1, [2]]"]
    for text in [*map(str, near_64_bits + long), *odd]:
        for ending in ("\n", "\r\n", " \n", "\r", ""):
            line = f'{{"id": {text}}}{ending}'
            assert repr(json_line(file, 1, line)) == repr(json.loads(line))


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ('{"id": 1, "id": 2}', "two keys named id"),
        ('{"id" : 1, "id": 2}', "two keys named id"),
        ('{"id": 1, "id"\t: 2}', "two keys named id"),
        ('{"event": {"id": 1, "id": 2}}', "two keys named id"),
        ('{"placed": [{"id": 1, "id": 2}]}', "two keys named id"),
        ('{"id": 1} {"id": 2}', "Extra data"),
        ("[1]", "expected a JSON object"),
    ],
)
def test_a_line_that_is_not_one_plain_object_is_refused(file, line, problem):
    with pytest.raises(UsageError, match=problem):
        json_line(file, 1, line + "\n")


@pytest.mark.parametrize("placed", ['"ab"', '["ab"]', '{"abc": 1}', '[{"id": 1, "index": 2}]', "2"])
def test_inner_keys_are_found_whatever_placed_holds(file, placed):
    row = json_line(file, 1, f'{{"event": {{"op": "free", "id": 7}}, "placed": {placed}}}\n')
    assert (row["event.op"], row["event.id"]) == ("free", 7)


TIMES = [
    f"2026-03-02T09:{minute}:{seconds}{zone}"
    for minute in ("15", "16")
    for seconds in ("07", "07.250", "07,250", "07:250", "59.999", "07.2500", "07.25")
    for zone in ("", "Z", "+01:00", "+02:00")
]


def test_a_time_is_the_same_after_any_other(file):
    alone = {text: TimeColumn(file, []).read(1, text) for text in [*TIMES, "9" * 23]}
    assert alone["2026-03-02T09:15:07.250"] - alone["2026-03-02T09:15:07"] == 250_000_000
    for before in TIMES:
        for text, time in alone.items():
            column = TimeColumn(file, [])
            column.read(1, before)
            assert column.read(2, text) == time
