"""The short way through a long trace gives just what the reader gives, errors included."""

import random

import pytest

from log_samples import saved
from ovsf_checks.logs import records, shortcut
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.runtime.errors import UsageError

FORMS = [
    ("op,id,level\n", "request,{},1\n", "release,{},\n"),
    ("T;Event;UE;SF;Code\r\n", "9:00; alloc; u{};SF2;1\r\n", "9:01; free; u{};;\r\n"),
    ("", '{"op": "request", "id": {}, "level": 1}\n', '{"op": "release", "id": {}}\n'),
    (
        "",
        '{"level":"INFO","event":"request","id":"u{}","sf":2,"height":2}\n',
        '{"event":"release","id":"u{}","ok":true,"placed":[{"id":1,"level":0,"index":0}]}\n',
    ),
]
DAMAGE = [*"\"',;#/{}[]:0 3-.%\\\n\u00e9", "", "C(2,1)", '"op":"free",', '"level":2,', "// x\n"]


def outcome():
    found = []
    try:
        file = TraceFile("log", 2)
        found += file.operations()
        return found, file.counts, file.skipped, file.columns.names
    except UsageError as error:
        return found, str(error)


@pytest.mark.parametrize("form", FORMS)
def test_damaged_traces_are_read_alike_both_ways(form, monkeypatch):
    monkeypatch.setattr(records, "SAMPLE", 2)
    header, *pair = form
    rows = [row.replace("{}", str(id)) for id in range(8, 12) for row in pair]
    chance = random.Random(0)
    for _ in range(400):
        text = "".join(rows[4:])
        at = chance.randrange(len(text))
        text = text[:at] + chance.choice(DAMAGE) + text[at + chance.randrange(3) :]
        saved(header + "".join(rows[:4]) + text)
        short = outcome()
        with monkeypatch.context() as patch:
            patch.setattr(shortcut, "is_open", lambda file: False)
            assert outcome() == short, text


@pytest.mark.parametrize("form", FORMS)
def test_plain_lines_pass_the_reader_by(form):
    header, *pair = form
    rows = [row.replace("{}", str(id)) for id in range(500) for row in pair]
    file, kinds = TraceFile(saved(header + "".join(rows)), 2), []
    kind = file.kind
    file.kind = lambda *arguments: kinds.append(1) or kind(*arguments)
    assert len(list(file.operations())) == 1000
    assert len(kinds) == records.SAMPLE + 2
