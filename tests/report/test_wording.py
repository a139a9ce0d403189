"""A report puts the answer where it is seen, in the user's terms."""

import json
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import pytest

from log_samples import judged
from ovsf_checks.report import terminal
from ovsf_checks.report.as_json import as_json
from ovsf_checks.report.junit import junit
from ovsf_checks.report.page import page
from ovsf_checks.run.results import Check, Report, Trace, Verdict
from ovsf_specs import Failure, Operation, Step

CLASH = "op,id,sf,index\nrequest,phone-31,32,7\nrequest,phone-58,32,7\n"


def shown(report):
    return "\n".join(terminal.lines(report, None, False))


def on_the_page(report):
    return unescape("".join(page(report)).partition("<body>")[2].partition("<script>")[0])


def test_the_page_starts_with_the_answer_and_ends_with_the_figures():
    text = on_the_page(judged(CLASH, "--height 8"))
    parts = ("Verdict: violated", "line 3", "C(32,7)", "phone-31 & phone-58", "Replay: ovsf")
    places = [text.index(part) for part in (*parts, "stopped at", "2 grants", "Columns used")]
    assert places == sorted(places)
    assert text.count("stopped at") == 1


def test_the_terminal_starts_with_the_figures_and_ends_with_the_answer():
    text = shown(judged(CLASH, "--height 8"))
    figures = ("stopped at", "2 grants", "Columns used")
    failure = ("C(32, 7)", "At the end", "<phone-31 & phone-58", "log, line 3", "Replay: ovsf")
    places = [text.index(part) for part in (*figures, *failure, "Verdict: violated (legal)")]
    assert places == sorted(places)
    assert text.count("stopped at") == 1


@pytest.mark.parametrize("render", [shown, on_the_page])
def test_a_pool_is_drawn_in_its_own_terms(render):
    log = "op,id,cidr\nrequest,office,10.3.0.0/28\nrequest,campus,10.3.0.0/25\n"
    text = render(judged(log, "--pool 10.3.0.0/24 --reserved 10.3.0.240/28"))
    assert all(
        part in text for part in ("request campus, /25", "10.3.0.0/25", "since step 1", "reserved")
    )
    assert not any(word in text for word in ("level", "tank", "dead", "partial", "one path"))


@pytest.mark.parametrize("render", [shown, on_the_page])
def test_an_arena_says_how_its_blocks_are_written(render):
    log = "op,id,offset,size\nrequest,a,72,56\nrequest,b,8,120\n"
    text = render(judged(log, "--pool bytes:1024 --header 8 --profile safe"))
    assert "72+56 of 'a' and 8+120 of 'b' overlap" in text
    assert "A+N is N bytes from offset A. Each block is drawn with its header of 8 bytes." in text


def test_both_holders_are_drawn_in_a_crowded_tree():
    rows = "".join(f"request,{i},0,{3 * i}\n" for i in range(300))
    log = f"op,id,level,index\nrequest,small,0,2000\n{rows}request,large,10,1\n"
    picture = shown(judged(log, "--height 32")).partition("At the end")[2]
    assert "<small>" in picture and "<large=" in picture
    assert max(map(len, picture.partition("Replay")[0].splitlines())) < 200


def test_names_from_a_log_stay_text():
    name = "<img src=x>\x1b[31m\n::error::"
    row = {"op": "request", "id": name, "sf": 8, "index": 0, name: 1, "cell": name}
    report = judged(f"{json.dumps(row)}\n{json.dumps(row | {'id': 2})}\n", "--by cell")
    for text in (shown(report), "".join(page(report)), junit(report)):
        assert "\x1b" not in text and "\n::error::" not in text
    assert "<img" not in "".join(page(report))
    assert "<img" in "".join(ElementTree.fromstring(junit(report)).itertext())


def test_a_name_from_a_file_is_not_explained_as_the_built_in_property():
    report = Report("", [Check("cost", "z3", 3, Verdict.HOLDS, "height 3")])
    assert "no operation costs more" in on_the_page(report)
    assert "no operation costs more" not in on_the_page(replace(report, has_own_names=True))


def test_junit_names_are_unique():
    check = Check("cost", "z3", 9, Verdict.HOLDS, "height 9", claim="Theorem 1")
    checks = [check, check, replace(check, height="all"), replace(check, claim="Other")]
    cases = ElementTree.fromstring(junit(Report("", checks))).iter("testcase")
    names = [case.get("name") for case in cases]
    assert len(set(names)) == 4 and names[-1] == "Other"


def test_a_broken_induction_is_shown_once_and_stays_readable_at_height_64():
    start = {1: (0, 0, 0), 2: (20, 1, 20), 3: (40, 1, 33), 4: (62, 1, 62)}
    step = Step(Operation(5, 0), True, {5: (0, 1)})
    state = Trace("The state", 64, [step], Failure("a gap", ((0, 1),)), start=start)
    check = Check("legal", "z3", "all", Verdict.INCONCLUSIVE, "all", "open", induction=state)
    report = Report("", [check, replace(check, property="compact")])
    for text in (shown(report), on_the_page(report)):
        assert text.count("No way to reach this state is known") == 1
        assert "level 40: node 1, asked for level 33" in text
        assert "Inconclusive: open" not in text
    lines = shown(report).splitlines()
    assert len(lines) < 50 and max(map(len, lines)) <= 120
    found = as_json(report)["checks"][1]["induction"]
    assert found["start"][2] == {"id": 3, "level": 40, "index": 1, "request_level": 33}
    assert found["operations"] == [{"op": "request", "id": 5, "level": 0}]
