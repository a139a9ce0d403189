import csv
import json
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from log_samples import saved
from ovsf_checks.logs.formats.objects import MAX_OBJECT_LENGTH
from ovsf_checks.logs.lines import MAX_LINE_LENGTH
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.reading import ReadingOptions
from ovsf_checks.logs.replay import replay
from ovsf_checks.logs.write import writer
from ovsf_checks.run.results import Trace
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.files import write_whole
from ovsf_specs import Operation, Step
from support import COST_FIVE, ovsf, ovsf_json, subject_of

PLAIN = "op,id,level\nrequest,zoë,1\nrequest,7,0\nrelease,zoë,\n"
MEANT = [Operation("zoë", 1), Operation(7, 0), Operation("zoë")]


def read(path, height=2, encoding=None):
    return [operation for _, operation in TraceFile(path, height, encoding).operations()]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "   "),
        PLAIN.replace("\n", "\n\n,,\n"),
        PLAIN.replace("op,id,level", "OP,Id,Level").replace("request", "Request"),
        "Request log,,\n\n" + PLAIN,
        "sep=;\n" + PLAIN.replace(",", ";"),
        'note,level,id,op\n"a, b",1.0,zoë,request\n,0,"7",request\nx,,zoë,release',
        "op,id,sf\nrequest,zoë,2\nrequest,7,4\nrelease,zoë\n",
        PLAIN.replace(",1", ",1.00E+00"),
        "op,id,sf\nrequest,zoë,SF2\nrequest,7,SF4\nrelease,zoë,\n",
        "Clock,Event,UE,SF\n9:00,request,zoë,2\n9:01,request,7,4\n9:02,release,zoë,\n",
        PLAIN.replace("request", "alloc").replace("release", "free"),
        '[{"op": "request", "id": "zoë", "level": 1}, {"op": "request", "id": 7, "level": 0},'
        '{"op": "release", "id": "zoë"}]',
        '{"at": 1, "level": "DEBUG", "op": "request", "id": "zoë", "sf": 2}\n'
        '{"level": "INFO", "op": "request", "id": 7, "sf": 4}\n{"op": "release", "id": "zoë"}',
        b"Caf\xe9 log\n" + PLAIN.encode(),
        '{"op": "reset", "height": 2}\n{"op": "request", "id": "zoë", "level": 1}\n\n'
        '{"OP": "Request", "id": 7, "sf": 4, "ok": false}\n{"op": "release", "id": "zoë"}',
    ],
)
def test_reads_a_trace_as_people_save_it(content):
    assert read(saved(content)) == MEANT


@pytest.mark.parametrize(
    "content",
    [
        "op,id,sf\nalloc,p,SF2\nfree,p,\n",
        "Time,Event,UE,SF\n9:30,request,p,2\n9:31,release,p,\n",
        '[{"op": "request", "id": "p", "level": 1}, {"op": "release", "id": "p"}]',
        '{"level": "WARN", "op": "request", "id": "p", "sf": 2}\n{"op": "release", "id": "p"}',
    ],
)
def test_a_trace_may_have_names_and_words_of_its_own(content):
    assert read(saved(content)) == [Operation("p", 1), Operation("p")]


def test_a_legacy_code_page_is_never_guessed():
    with pytest.raises(UsageError, match=r"line 2.*--encoding"):
        read(saved(PLAIN.encode("cp1252")))
    assert read("log", encoding="cp1252") == MEANT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("request,a,1\n", "line 1: expected"),
        ("request,a,1\n" + PLAIN, "line 1: an operation above the header"),
        ("request a 1\nop id level\n", "line 1: an operation above the header"),
        ('INFO {"op": "release", "id": 1}\n{"op": "reset"}', "line 1: expected"),
        ('op id level x\nrequest a 1 "oops\nrequest b 0 y\n', "line 2: a quote opens"),
        ('x,id,level,op\n"oops,a,1,request\n,b,0,request\n', "line 2: a quote opens"),
        ('op,id,level,"x\nrequest,a,1,"\nrequest,b,0\n', "line 1: a quote opens"),
        ("op,id,level,level\n", "two columns named level"),
        (PLAIN + "grab,c,1\n", "line 5: op must be"),
        (PLAIN + "request,c,3\n", "line 5: level 3"),
        (PLAIN + "request,c,1.5\n", "line 5: level must be a whole number"),
        (PLAIN + "request,c,\n", "line 5: a request needs a level"),
        (PLAIN + "request,,1\n", "line 5: id must be"),
        (PLAIN + "request,c,1,0\n", "line 5: 4 cells"),
        (PLAIN + "request,7,1\n", "line 5: request 7 is already live"),
        (PLAIN + "release,zoë,\n", "line 5: release of 'zoë', which is not live"),
        ('op,id,level,x\nrequest,a,1,"oops\nrequest,b,0,\n', "line 2: a quote opens"),
        ("op,id,sf\nrequest,a,3\n", "line 2: sf 3 is not a power of two"),
        ("op,id,level,sf\nrequest,a,0,2\n", "line 2: sf 2 is level 1"),
        ('{"op": "reset", "height": 3}\n', "line 1: the height is 3"),
        ('{"op": "request", "id": true, "level": 0}', "line 1: id must be"),
        ('{"op": "request", "id": 1, "level": 0}\n{"op": ', "line 2: not JSON"),
        ('{"op": "request", "id": 1, "level": 0}\n{"op": "reset"}', "line 2: a trace can have"),
        pytest.param('{"op": ' + "[" * 100_000, "line 1: the JSON is nested", id="deep"),
        ('[{"op": "request"}]', "line 1: id must be"),
        ('[\n{"op": "reset"},\n3]', "line 3: expected a JSON object"),
        ('{"vars": [], "states": [{"x": 1}]}', "not one that ovsf wrote"),
        pytest.param("word\n" * 20_000, "within 10,000 lines", id="titles"),
        pytest.param(
            '[{"x": "' + "x" * 2 * MAX_OBJECT_LENGTH, "object is longer than", id="object"
        ),
        pytest.param(PLAIN + "x" * (MAX_LINE_LENGTH + 1), "line 5: longer than", id="long"),
        (b"PK\x03\x04", "save it as CSV"),
        (PLAIN.encode("utf-16")[:-1], "damaged text"),
    ],
)
def test_bad_input_names_the_cause_and_the_line(content, message):
    with pytest.raises(UsageError, match=message):
        replay(subject_of(), TraceFile(saved(content), 2))


def test_heights_past_the_limit_are_refused_at_once():
    with pytest.raises(UsageError, match="from 0 to 64"):
        TraceFile(saved('{"op": "reset", "height": 1000000000}'))
    with pytest.raises(UsageError, match="add --height"):
        TraceFile(saved(PLAIN))


IDS = st.integers(-(10**20), 10**20) | st.text(
    st.characters(exclude_categories=["Cs"]) | st.sampled_from("='\" 1,;\n\r\t#-"), min_size=1
)


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl", "t.itf.json"])
@given(ids=st.lists(IDS, min_size=1, max_size=3))
def test_what_is_written_reads_back_unchanged(tmp_path_factory, name, ids):
    path = str(tmp_path_factory.getbasetemp() / name)
    operations = [Operation(id, level) for id in ids for level in (1, None)]
    trace = Trace("", 3, [Step(operation, False, {}) for operation in operations])
    write_whole(path, writer(path)(trace), sync=False)
    assert read(path, None) == operations


def test_a_spreadsheet_takes_written_ids_as_text():
    ids = ["=1+1", "+x", "-x", "@x", "\t=x"]
    trace = "".join(json.dumps({"op": "request", "id": id, "level": 0}) + "\n" for id in ids)
    ovsf("replay - --height 3 --trace out.csv", input=trace)
    with open("out.csv", newline="") as file:
        assert [row["id"] for row in csv.DictReader(file)] == [f"'{id}" for id in ids]
    assert {node["id"] for node in ovsf_json("replay out.csv")["assignment"]} == set(ids)


def test_replay_shows_steps_costs_and_the_assignment():
    trace = "op,id,level\nrequest,a,1\nrequest,b,2\nrelease,b,\nrequest,b,0\n"
    result = ovsf_json("replay - --height 2", input=trace)
    assert result["costs"] == [1, None, 0, 2]
    assert sorted(result["assignment"], key=str) == [
        {"id": "a", "level": 1, "index": 1},
        {"id": "b", "level": 0, "index": 0},
    ]
    assert "a -> (1, 1) = C(2, 1)" in ovsf("replay - --height 2", input=trace).stdout


def test_replay_judges_and_an_empty_trace_is_inconclusive():
    ovsf("replay --height 5 --max-cost 4", COST_FIVE, status=1)
    ovsf("replay --height 64", COST_FIVE)
    ovsf("replay - --height 5", input="op,id,level\n", status=3)


def test_an_array_on_one_line_may_be_longer_than_a_line():
    rows = [{"op": "request", "id": id, "level": 0, "x": "#" * 999} for id in range(1200)]
    assert read(saved(json.dumps(rows))) == [Operation(id, 0) for id in range(1200)]


def test_replay_keeps_trees_apart_and_may_start_late():
    text = "cell,op,id,level\n1,take,a,2\n2,release,z,\n2,take,a,2\n1,take,b,0\n"
    options = "replay --height 2 --by cell --partial --word request=take"
    result = ovsf_json(options, saved(text))
    assert result["costs"] == [1, 0, 1, None]
    assert [entry["tree"] for entry in result["assignment"]] == [1, 2]
    assert result["read"]["columns"]["by"] == "cell"
    reading = ReadingOptions(words=["request=take"], by="cell", partial=True)
    assert replay(subject_of(max_cost=0), TraceFile("log", 2, None, reading)).data["line"] == 2


def test_a_subject_claims_the_same_in_a_worker():
    subject = subject_of()
    assert subject.names == pickle.loads(pickle.dumps(subject)).names
