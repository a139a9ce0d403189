import json
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

from ovsf_checks.explore.engines import explore_with
from ovsf_checks.explore.search import explore
from ovsf_checks.lang.smt import solver_server
from ovsf_checks.run.results import Verdict
from support import FIGURES, figures, ovsf, ovsf_json, start, subject_of, violated, wait_for


@pytest.mark.parametrize("height", FIGURES)
def test_lazy_holds_with_the_expected_figures(height):
    """Height 6 takes the default engine. The test of the ratio searches it on the tree."""
    report = explore_with(None, subject_of(), height)
    assert report.verdict is Verdict.HOLDS
    assert figures(report.data) == FIGURES[height]
    assert list(report.traces[0].steps)[-1].cost == FIGURES[height][3]
    assert height < 3 or all(report.data["cases"].values())


def test_simple_holds_but_does_not_keep_tanks_apart():
    assert figures(explore(subject_of("simple"), 4).data)[:3] == FIGURES[4][:3]
    assert explore(subject_of("simple"), 4).verdict is Verdict.HOLDS
    assert violated(explore(subject_of("simple", ("no-mergeable",)), 4)).property == "no-mergeable"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "name", "length"),
    [
        ("--height 2 --max-cost 1", "cost", 2),
        ("--height 5 --max-cost 4", "cost", 6),
        ("--height 5 --count calls", "cost", 6),
        ("--height 2 --algorithm lazy-empty-tanks", "defined", 1),
        ("--height 3 --algorithm lazy-node-level", "served", 4),
        ("--height 3 --algorithm lazy-node-level --property cost", "served", 4),
        ("--height 3 --property lemma-3-as-printed", "lemma-3-as-printed", 3),
    ],
)
def test_counterexamples_are_short_and_their_command_replays_them(options, name, length):
    first, *others = ovsf_json("explore", options, status=1)["checks"]
    assert (first["property"], first["verdict"]) == (name, "violated")
    assert len(first["counterexample"]["operations"]) == length
    assert all(check["verdict"] == "inconclusive" for check in others)

    text = ovsf("explore", options, status=1).stdout
    assert "Before the last step" in text
    command = text.partition("Replay: ")[2].splitlines()[0]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    again = subprocess.run(command, shell=True, capture_output=True, text=True, env={"PATH": path})
    assert again.returncode == 1
    assert f"Violated: {name}: {first['detail']}" in again.stdout


def test_a_limit_is_inconclusive_and_says_how_far_it_got():
    result = ovsf_json("explore --height 5 --max-states 100", status=3)
    assert result["states"] == 100
    assert {check["verdict"] for check in result["checks"]} == {"inconclusive"}
    ovsf("explore --height 2 --max-states 9", status=3)
    ovsf("explore --height 2 --max-states 10")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "number", "unit"),
    [
        ("explore --height 8 --engine tree", signal.SIGINT, "states"),
        ("explore --height 8 --engine tree", signal.SIGTERM, "states"),
        ("prove --all-heights", signal.SIGINT, "path"),
    ],
)
def test_a_long_run_shows_plain_progress_and_can_be_interrupted(command, number, unit):
    def default_signals():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    sooner = "from ovsf_checks.runtime import progress; progress.LINE_EVERY = 0.5"
    run = start(command, "--json", after=sooner, preexec_fn=default_signals)
    line = next(line for line in run.stderr if unit in line)
    run.send_signal(number)
    result = json.loads(run.communicate()[0])
    assert "\x1b" not in line and "\r" not in line
    assert run.returncode == 3
    assert result.get("states") or result["queries"]
    assert result["checks"][0]["detail"] == "interrupted"


@pytest.mark.parametrize("command", ["verify", "prove --height 12 --solver cvc5"])
def test_a_signal_leaves_no_solver_behind(command):
    run = start(command, "--json")
    children = partial(psutil.Process(run.pid).children, recursive=True)
    wait_for(lambda: any(solver_server.__name__ in " ".join(c.cmdline()) for c in children()))
    started = children()
    run.terminate()
    assert json.loads(run.communicate()[0])["verdict"] == "inconclusive"
    assert run.returncode == 3
    wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in started), 10)


def test_a_signal_while_a_users_file_loads_is_inconclusive():
    Path("slow.py").write_text("import time; print('loading', flush=True); time.sleep(999)")
    run = start("explore --height 1 --plugin slow.py")
    assert run.stderr.readline() == "loading\n"
    run.terminate()
    assert run.communicate()[1] == "ovsf: inconclusive: interrupted\n"
    assert run.returncode == 3


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("explore --height 3 --algorithm lazzy", "Did you mean lazy?"),
        ("explore --height 3 --property stays", "no property 'stays'"),
        ("explore --height -1", "heights from 0"),
        ("explore --height 10", "heights from 0 to 9"),
        ("explore --height 3 --engine tree --checkpoint c", "--engine compiled"),
        ("prove", "--all-heights"),
        ("prove --height 99", "heights from 0"),
        ("prove --height 2 --timeout nan", "above 0"),
        ("adversary --height 1", "heights from 2"),
        ("validate --height 3 --profile safe", "give one of"),
        ("validate --height 3 --profile fast -- true", "no profile 'fast'"),
    ],
)
def test_wrong_calls_name_the_cause(command, cause):
    done = ovsf(command, status=2)
    assert cause in done.stderr
    assert done.stdout == ""
