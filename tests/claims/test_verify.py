import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ovsf_checks.claims import table, verify
from ovsf_checks.explore.search import explore
from ovsf_checks.report.junit import junit
from ovsf_checks.run.results import Report, Verdict
from support import ROOT, ovsf_json, subject_of


def runs(*names):
    return [run for run in table.table(subject_of(), "z3", None, False) if run.name in names]


@pytest.mark.slow
def test_the_wheel_verifies_every_claim_from_another_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--outdir", "dist", ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = Path("dist").iterdir()
    zipfile.ZipFile(wheel).extractall("site")
    env = {"PYTHONPATH": str(tmp_path / "site")}
    result = ovsf_json("verify --junit r.xml --html r.html", env=env)

    checks = result["checks"]
    findings = [check for check in checks if check["verdict"] != "holds"]
    assert [(c["verdict"], c["expected"]) for c in findings] == [("violated", "violated")] * 11
    controls = [check for check in findings if check["claim"].startswith("Control: ")]
    assert len(controls) == 5
    assert all(c["counterexample"]["operations"] for c in findings if c["property"] != "tall")
    cost = [(c["engine"], c["height"]) for c in checks if c.get("claim", "").endswith("at most 5")]
    assert cost == [("z3", "all"), ("z3", 9), ("explore", 5)]
    assert {"ratio", "lower-bound", "contract of ancestor"} <= {c["property"] for c in checks}
    suite = ElementTree.parse("r.xml").getroot()
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == [
        str(len(checks)),
        "0",
        "0",
    ]
    assert Path("r.html").read_text().count("refuted</td>") == 11


@pytest.mark.slow
def test_a_failing_claim_fails_the_run():
    options = "--max-cost 0 --junit r.xml --html r.html --trace t.itf.json"
    assert (
        ovsf_json("verify --only exploring --only height-9", options, status=1)["verdict"]
        == "violated"
    )
    assert ElementTree.parse("r.xml").getroot().get("failures") == "2"
    assert "Verdict: violated" in Path("r.html").read_text()
    assert json.loads(Path("t.itf.json").read_text())["states"]


def test_a_printed_reading_that_stops_failing_fails_the_run():
    (run,) = runs("empty-tanks")
    report = verify.verify([replace(run, job=partial(explore, subject_of(), 2))])
    assert report.verdict is Verdict.VIOLATED
    assert "unexpectedly holds" in junit(report)


def test_a_finding_must_fail_in_the_expected_way():
    (run,) = runs("calls")
    checks = list(verify.rows(run, explore(subject_of("lazy-empty-tanks"), 2)))
    assert Report("", checks).verdict is Verdict.VIOLATED


@pytest.mark.parametrize("job", [partial(os._exit, 0), partial(Report, "", [])])
def test_a_lost_worker_or_no_check_is_inconclusive(job):
    report = verify.verify([replace(run, job=job) for run in runs("ratio", "contracts")])
    assert [check.verdict for check in report.checks] == [Verdict.INCONCLUSIVE] * 2


def test_a_row_needs_every_one_of_its_properties():
    (run,) = runs("exploring")
    checks = list(verify.rows(run, explore(subject_of(properties=("legal", "cost")), 2)))
    assert [check.verdict for check in checks[:2]] == [Verdict.INCONCLUSIVE, Verdict.HOLDS]
