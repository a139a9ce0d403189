"""The mutation tool: the mutants that it makes, and what it calls each ending."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from mutants import checks
from mutants.generate import mutants_of
from mutants.records import equivalents
from support import ROOT

TEXT = """\
class A:
    def f(self, x: int | None) -> int | None:
        self.y = x
        z = x < 2
        z = x < 2
"""


def test_a_mutant_has_one_edit_and_a_name_that_outlasts_a_shift():
    Path("model").mkdir()
    Path("model/a.py").write_text(TEXT)
    made = {m.key.removeprefix("model/a.py A.f: "): m for m in mutants_of(Path(), "model/a.py")}
    edits = "z = x «< → <=» 2", "z = x < «2 → 3»", "z = x < «2 → 1»"
    assert list(made) == ["«self.y = x → pass»", *edits, *(f"{edit} (2)" for edit in edits)]
    assert made[edits[0]].source == TEXT.replace("<", "<=", 1)
    Path("model/a.py").write_text(f"import os\n\n{TEXT}")
    assert [m.key for m in mutants_of(Path(), "model/a.py")] == [m.key for m in made.values()]


def test_every_file_has_checks_and_every_share_has_mutants():
    files = [path.relative_to(ROOT).as_posix() for path in ROOT.glob("[ms]*/ovsf_*/*.py")]
    tests = {name.split()[0] for file in files for name in checks.plan(file) if "/" in name}
    assert tests and all((ROOT / test).exists() for test in tests)
    assert equivalents(ROOT / "mutants/equivalent.toml")
    assert {mutant.share(3) for mutant in mutants_of(ROOT, "model/ovsf_model/lazy.py")} == {1, 2, 3}


DRIVER = """
import argparse, sys
from pathlib import Path
from mutants import __main__ as tool, checks
from mutants.generate import Mutant

FILE = "model/ovsf_model/simple.py"
TEXT = (tool.ROOT / FILE).read_text()
EDITS = {
    "violated": TEXT.replace("s.fill_hole(z)", "pass"),
    "import": TEXT + "1 / 0",
    "time-out": TEXT + "def request(s, r):\\n    while True: pass",
    "inconclusive": TEXT + "def request(s, r):\\n    raise KeyboardInterrupt",
    "survived": TEXT + "pass",
}
tool.mutants_of = lambda *_: [Mutant(FILE, "", key, 1, text) for key, text in EDITS.items()]
checks.plan = lambda _: [sys.argv[1]]
options = argparse.Namespace(
    files=[Path(tool.ROOT, FILE)], share=(1, 1), match="", resume=True, survivors=False, jobs=1,
    whole=None, quick=False, results=Path("results.jsonl"), equivalent=Path("equivalent.toml"),
)
sys.exit(tool.main(options))
"""


def run(check, *listed):
    entries = (f"[[equivalent]]\nreason = 'why'\nmutants = ['{key}']\n" for key in listed)
    Path("equivalent.toml").write_text("".join(entries))
    script = f"import sys; sys.path.append({str(ROOT)!r}){DRIVER}"
    done = subprocess.run([sys.executable, "-c", script, check], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.slow
def test_each_ending_is_counted_apart_and_only_an_explained_survivor_passes():
    status, said = run("verify:no-such-run")
    assert (status, "with no mutant, verify:no-such-run is not green" in said) == (2, True)
    status, said = run("explore:simple")
    assert (status, "survived, line 1: survived" in said) == (1, True)
    records = list(map(json.loads, Path("results.jsonl").read_text().splitlines()))
    assert [key for key, *_ in records] == [outcome for _, outcome, *_ in records]
    assert len(records) == 5
    status, said = run("explore:simple", "survived")
    assert (status, "| all | 5 | 1 | 1 | 0 | 1 | 1 | 0 | 1 | 0 |" in said) == (0, True)
    assert "with no mutant" not in said
    assert run("explore:simple", "survived", "violated")[0] == 1
