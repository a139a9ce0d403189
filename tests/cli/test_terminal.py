"""Every command can be read on a terminal of 80 by 24, and no stream changes what it does."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pseudo_terminal import ROWS, Terminal

from log_samples import judged
from ovsf_checks import api
from ovsf_checks.report.summary import sections, tally
from ovsf_checks.report.terminal import Screen
from ovsf_checks.run.results import Check, Report, Verdict
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.wrapping import columns_of, wrapped
from support import OVSF, ROOT, ovsf, words

ARENA = "validate --pool bytes:928 --sizes 64..512 --budget 1 --python examples/arena.py:Arena"
SERVICE = (
    "validate --pool 10.8.0.0/24 --sizes 26..30 --budget 2 --python examples/subnets.py:Subnets"
)
SUBNETS = "validate --pool 10.8.0.0/24 --profile static --log examples/subnets.csv"
TALLY = r" [\d,]+ checks? \w.*\."


@pytest.fixture(autouse=True)
def examples(in_scratch_folder):
    shutil.copytree(ROOT / "examples", "examples")


def too_wide(lines, columns=80):
    pasted = ("Replay: ", "Save it with --trace")
    return [line for line in lines if columns_of(line) > columns and not line.startswith(pasted)]


def shown_by_a_pass(command):
    lines = Terminal(command).finish(status=0)
    assert re.fullmatch(rf"Verdict: holds\.{TALLY}", lines[-1])
    assert not too_wide(lines)
    return lines


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "explore --height 4",
        f"{ARENA} --profile static --property reclaims --stale-releases",
        f"{SERVICE} --profile static --claims --restarts --threads 4",
        "replay examples/two-tanks.csv --height 6",
        "verify --only simple --only empty-tanks",
        "ratio --height 3",
        "adversary --height 4",
        "game --height 2",
        "lower-bound",
    ],
)
def test_a_pass_fits_one_screen_and_ends_with_the_verdict(command):
    lines = shown_by_a_pass(command)
    assert len(lines) < ROWS or command.startswith("replay"), "\n".join(lines)


@pytest.mark.slow
def test_a_proof_fits_one_screen_and_its_check_ends_with_the_verdict():
    assert len(shown_by_a_pass("prove --height 1 --certificate proof.json")) < ROWS
    assert "  cost: cost <= 5" in shown_by_a_pass("check proof.json")

    whole = Path("proof.json").read_text()
    Path("false.json").write_text(whole.replace('["<=","cost",5]', '["<=","cost",0]'))
    lines = Terminal("check false.json").finish(status=3)
    assert re.fullmatch(r"Verdict: inconclusive\. \d+ checks hold, 1 left open\.", lines[-1])
    assert lines[-3].startswith("Inconclusive: ") and "cost" in lines[-3]
    assert not too_wide(lines)


def test_an_adapter_is_printed_whole_and_the_server_ends_with_its_input():
    assert Terminal("adapter c").finish(status=0) == ovsf("adapter c").stdout.splitlines()
    assert Terminal("serve").finish(status=0) == [""]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "explore --height 4 --max-cost 3",
        "prove --height 2 --max-cost 1",
        f"{ARENA} --profile full",
        SUBNETS,
        "replay examples/cost-five.csv --height 9 --max-cost 4",
        "verify --only exploring --max-cost 1",
        "ratio --height 3 --max-ratio 5",
        "adversary --height 4 --algorithm lazy-empty-tanks",
        "game --height 3 --max-request-cost 1 --max-release-cost 1",
        "lower-bound --as-printed",
    ],
)
def test_a_failure_ends_with_its_cause_and_the_verdict(command):
    lines = Terminal(command).finish(status=1)
    assert re.fullmatch(rf"Verdict: violated( \(.+\))?\.{TALLY}", lines[-1])
    assert not too_wide(lines)
    assert any(line.startswith("Violated: ") for line in lines[-ROWS // 2 :])


def test_an_inconclusive_run_ends_with_its_reason_and_the_verdict():
    lines = Terminal("explore --height 4 --max-states 9 --trace t.csv").finish(status=3)
    assert lines[-3].startswith("Inconclusive: reached the limit of 9 states")
    assert re.fullmatch(r"Verdict: inconclusive\. \d+ checks left open\.", lines[-1])


@pytest.mark.parametrize(
    "command",
    [
        f"adapter {'cobol' * 20}",
        "serve --algorithm nobody",
        "check examples/cost-five.csv",
        "explore --height 3 --count something-that-is-not-one-of-the-choices",
    ],
)
def test_an_error_fits_the_terminal(command):
    lines = Terminal(command).finish(status=2)
    assert lines[0].startswith("ovsf: ") and len(lines) > 1
    assert not too_wide(lines)


def test_the_width_is_that_of_the_terminal():
    lines = Terminal("explore --height 4 --max-cost 3", columns=50).finish(status=1)
    assert not too_wide(lines, 50)
    assert lines[-1].startswith("Verdict: violated")


@pytest.mark.parametrize("width", [30, 45, 80])
@pytest.mark.parametrize(
    ("columns", "first", "second", "pool"),
    [
        ("level,index", "40,77", f"3,{77 << 37}", "--height 64"),
        ("sf,index", "4,3", "128,107", "--pool sf:256"),
        ("offset,size", "4096,4096", "4160,64", "--pool bytes:1GiB"),
        ("cidr", "2001:db8::/48", "2001:db8:0:aaaa:bbbb:cccc:dddd:0/112", "--pool 2001:db8::/48"),
    ],
)
def test_long_names_and_wide_characters_fit(columns, first, second, pool, width):
    log = f"op,id,{columns}\nrequest,{'x' * 99},{first}\nrequest,{'基地局' * 20},{second}\n"
    sizes = "--sizes 48..112" if "db8" in pool else ""
    report = judged(log, f"{pool} {sizes} --profile safe")
    lines = list(Screen(width).lines(report, None, False))
    assert lines[-1].startswith("Verdict: violated")
    assert not too_wide(lines, width)


def test_an_option_to_paste_is_never_broken():
    pattern = f"--pattern '{'(?P<op>a b) ' * 9}'"
    assert f"  {pattern}" in wrapped(f"It has sentences, so try {pattern} next", 40)


def test_verbose_gives_every_row_and_figure():
    report = api.explore("lazy", 3)
    brief, full = (list(Screen(80, verbose=v).lines(report, None, False)) for v in (False, True))
    assert sum(line.startswith("holds") for line in brief) == 1
    assert sum(line.startswith("holds") for line in full) == len(report.checks)
    assert all(check.property in "".join(brief) for check in report.checks)
    for words_of_detail in ("Witness of cost 3", "each branch ran"):
        assert words_of_detail in "".join(full) and words_of_detail not in "".join(brief)
    assert "each branch ran" in "".join(Terminal("explore --height 1 --verbose").finish(status=0))


def test_folding_never_says_that_a_property_holds_in_a_case_that_is_open():
    cost = Check("cost", "z3", 3, Verdict.HOLDS, "height 3")
    checks = [replace(cost, case=case) for case in "abcde"]
    checks.append(replace(cost, case="f", verdict=Verdict.INCONCLUSIVE, detail="gave up"))
    checks += [replace(cost, property="legal", case=case) for case in "abcdef"]
    ((_, rows),) = sections(checks)
    assert [(row.standing, row.subject, row.scopes) for row in rows] == [
        ("holds", "cost (5 of 6 cases), legal", ("z3: height 3",)),
        ("inconclusive", "cost (f)", ("z3: gave up",)),
    ]


def test_what_one_bound_adds_to_the_others_stands_beside_its_property():
    legal = Check("legal", "validate", 3, Verdict.HOLDS, "9 operations")
    ((_, (row,)),) = sections(
        [legal, replace(legal, property="cost", bound="9 operations; 1 each")]
    )
    assert (row.subject, row.scopes) == ("legal, cost (1 each)", ("validate: 9 operations",))


def test_claims_are_grouped_and_expected_failures_are_counted_apart():
    cost = Check("cost", "z3", "all", Verdict.HOLDS, "every height", claim="T1: cheap", topic="T1")
    slip = replace(cost, claim="a slip", topic="Slips", expected=Verdict.VIOLATED)
    checks = [cost, replace(slip, verdict=Verdict.VIOLATED), replace(cost, bound="height 9")]
    assert list(Screen(80).lines(Report("Claims", checks), None, False)) == [
        "Claims",
        "",
        "T1",
        "  holds    cheap [z3: every height] [z3: height 9]",
        "Slips",
        "  refuted  a slip [z3: every height]",
        "",
        "Verdict: holds. 2 checks hold, 1 fails as expected.",
    ]
    assert tally(Report("", [cost, slip])) == "1 check fails, 1 holds."


def test_long_work_has_a_bar_with_the_time_left_which_ctrl_c_wipes():
    terminal = Terminal("explore --height 6 --engine tree")
    bar = terminal.wait_for(re.compile(r"━.* \d+ s left .*exploring"))
    assert columns_of(bar) <= 80
    os.killpg(terminal.process.pid, signal.SIGINT)
    lines = terminal.finish(status=3)
    assert lines[0].startswith("Exploring") and lines[-1].startswith("Verdict: inconclusive")
    assert not terminal.screen.cursor.hidden


def test_the_time_left_follows_the_pace_of_the_present_stage(monkeypatch):
    def seconds_left(now, *how_far):
        monkeypatch.setattr(progress.time, "monotonic", lambda: now)
        progress.show("working", *how_far)
        return progress._headway.seconds_left()

    assert seconds_left(0) is None
    assert seconds_left(100, 50, 100) is None
    assert seconds_left(110, 60, 100) == 40
    assert seconds_left(120, 0, 10) is None
    assert seconds_left(122, 1, 10) == 18


def with_no_reader(command, **options):
    reading, writing = os.pipe()
    os.close(reading)
    status = subprocess.call(OVSF + words(command), stdout=writing, stderr=writing, **options)
    os.close(writing)
    return status


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "status", "files"),
    [
        ("explore --height 3 --trace t.csv --junit j.xml", 0, ["j.xml"]),
        ("explore --height 3 --max-cost 1 --json --trace t.csv --html p", 1, ["t.csv", "p"]),
        ("explore --height 2 --plugin loud.py --junit j.xml", 0, ["j.xml"]),
        ("explore --height 99", 2, []),
        ("explore --no-such-option", 2, []),
        ("explore --help", 0, []),
        ("adapter c", 0, []),
        ("serve", 0, []),
    ],
)
def test_a_closed_pipe_changes_no_status_and_loses_no_file(command, status, files):
    Path("loud.py").write_text(
        "from ovsf_specs import *\n"
        "register(Property('loud', '', lambda a, rules: print('x' * 9999, flush=True)))\n"
    )
    Path("messages").write_text(json.dumps({"op": "reset", "height": 2}) + "\n")
    with open("messages") as messages:
        assert with_no_reader(command, stdin=messages) == status
    assert all(Path(name).stat().st_size for name in files)


@pytest.mark.parametrize("module", ["typer", "ovsf_model", "ovsf_checks.report.junit"])
def test_ctrl_c_during_an_import_shows_no_traceback(module):
    program = f"""if True:
        import signal, sys
        signal.signal(signal.SIGINT, signal.default_int_handler)
        class Interrupter:
            def find_spec(self, name, *_):
                if name == {module!r}:
                    signal.raise_signal(signal.SIGINT)
        sys.meta_path.insert(0, Interrupter())
        from ovsf_checks.cli import main
        main()
    """
    command = [sys.executable, "-c", program, *words("explore --height 1 --junit j.xml")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (3, "ovsf: inconclusive: interrupted")


def test_junit_has_the_time_of_the_run_and_of_each_case():
    assert with_no_reader("explore --height 3 --junit j.xml") == 0
    root = ElementTree.parse("j.xml").getroot()
    seconds = float(root.get("time"))
    assert seconds > 0 and float(root.find("testsuite").get("time")) == seconds
    cases = [float(case.get("time")) for case in root.iter("testcase")]
    assert sum(cases) == pytest.approx(seconds, abs=0.001 * len(cases))
