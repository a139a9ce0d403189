import json
import os
import pty
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from itf_py import trace_from_json

from ovsf_checks.runtime.files import write_whole
from support import COST_FIVE, OVSF, ovsf, ovsf_json, start, words

VALIDATE = "validate --height 3 --budget 1 --python ovsf_model:Lazy --profile"
HOSTILE = "<img src=x onerror=alert(1)>&[bold]\x1b[31m\u202e\n::error::"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("explore --height 3", 0),
        ("explore --height 3 --max-cost 2", 1),
        ("explore --height 3 --max-states 5", 3),
        ("prove --height 1", 0),
        ("prove --height 2 --max-cost 1", 1),
        (f"{VALIDATE} lazy", 0),
        (f"{VALIDATE} static", 1),
    ],
)
def test_every_report_tells_the_same_story(command, status):
    result = ovsf_json(command, "--junit r.xml --html r.html --trace r.itf.json", status=status)
    assert result["format"] == 1
    assert f"Verdict: {result['verdict']}" in Path("r.html").read_text()
    cases = ElementTree.parse("r.xml").findall(".//testcase")
    tags = [[child.tag for child in case if child.tag != "system-out"] for case in cases]
    expected = {"holds": [], "violated": ["failure"], "inconclusive": ["error"]}
    assert tags == [expected[check["verdict"]] for check in result["checks"]]
    assert all(check["bound"] for check in result["checks"])
    assert Path("r.itf.json").exists() == (status == 1)
    if status == 1:
        wanted = result["checks"][0]["counterexample"]
        trace = trace_from_json(json.loads(Path("r.itf.json").read_text()))
        _, *states = (state.values for state in trace.states)
        assert all(sorted(state) == sorted(trace.vars) for state in states)
        assert [(s["op"], s["id"]) for s in states] == [
            (op["op"], op["id"]) for op in wanted["operations"]
        ]
        assert dict(states[-1]["assignment"]) == {
            node["id"]: (node["level"], node["index"]) for node in wanted["assignment"]
        }


def test_itf_has_no_bare_integers():
    ovsf("replay --height 5 --trace t.itf.json", COST_FIVE)

    def bare(value):
        if isinstance(value, dict):
            return any(bare(item) for key, item in value.items() if key != "#meta")
        return any(map(bare, value)) if isinstance(value, list) else type(value) is int

    assert not bare(json.loads(Path("t.itf.json").read_text()))
    assert ovsf_json("replay t.itf.json")["costs"][-1] == 5


def test_an_id_stays_text_in_the_terminal_junit_and_svg():
    trace = json.dumps({"op": "request", "id": HOSTILE, "level": 2})
    command = "replay - --height 2 --max-cost 0 --junit r.xml --svg s.svg"
    text = ovsf(command, input=trace, status=1).stdout
    assert "[bold]\\x1b[31m\\u202e\\n::error::" in text
    assert "\x1b" not in text
    assert "<img" in ElementTree.parse("r.xml").find(".//failure").text
    drawn = ElementTree.parse("s.svg")
    assert not drawn.findall(".//{*}img")
    assert "<img" in "".join(drawn.getroot().itertext())


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_colour_on_a_terminal_unless_no_color(no_color, coloured):
    ours, theirs = pty.openpty()
    env = {"TERM": "xterm", "NO_COLOR": no_color}
    subprocess.run([*OVSF, *words("explore --height 0 --property cost")], stdout=theirs, env=env)
    output = os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    assert b"holds" in output
    assert (b"\x1b[32m" in output) == coloured


@pytest.mark.slow
@pytest.mark.parametrize(
    "option",
    ["--html no/r.html", "--junit .", "--trace t.txt", "--html r --junit r", "--checkpoint no/c"],
)
def test_a_bad_path_is_refused_before_the_run(option):
    assert option.split()[-1] in ovsf("explore --height 9", option, status=2).stderr
    assert not list(Path().iterdir())


def test_an_output_never_replaces_the_input():
    Path("t.csv").write_text(COST_FIVE.read_text())
    ovsf("replay t.csv --height 5 --trace ./t.csv", status=2)
    assert Path("t.csv").read_text() == COST_FIVE.read_text()


def test_a_file_is_written_whole_or_not_at_all():
    def breaks():
        yield "half"
        raise KeyboardInterrupt

    Path("r").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_whole("r", breaks())
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("r", "old")]


def test_a_closed_pipe_does_not_change_the_exit_status():
    run = start("explore --height 4")
    run.stdout.close()
    assert run.wait() == 0
    assert run.stderr.read() == ""


def test_closed_streams_do_not_change_the_exit_status():
    closing = ["sh", "-c", '"$@" <&- >&- 2>&-', "sh"]
    assert subprocess.run([*closing, *OVSF, *words("explore --height 2")]).returncode == 0


def test_the_picture_in_the_manual_is_current():
    ovsf("replay --height 5 --svg s.svg --step 6", COST_FIVE)
    assert Path("s.svg").read_text() == (COST_FIVE.parent.parent / "docs/step.svg").read_text()
    ovsf("replay --height 5 --svg s.svg --step 8", COST_FIVE, status=2)
