"""What several test files share."""

import inspect
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from textwrap import dedent

import pytest

import warm_start
from ovsf_checks.run.results import Verdict
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import load_module
from ovsf_checks.runtime.importing import imported_for_one_run

ROOT = Path(__file__).resolve().parent.parent
OVSF = [sys.executable, "-m", "ovsf_checks"]
COST_FIVE = ROOT / "examples/cost-five.csv"

# height: states, operations, shape edges, largest cost. From independent prototypes.
FIGURES = {
    0: (2, 3, 2, 1),
    1: (4, 12, 6, 1),
    2: (10, 49, 22, 2),
    3: (36, 274, 114, 3),
    4: (202, 2_367, 874, 4),
    5: (1_828, 33_408, 10_270, 5),
    6: (27_338, 800_045, 191_934, 5),
}


def subject_of(*settings, own=None, **more):
    """The arguments are those of `Settings`, and perhaps an algorithm at hand."""
    return Subject.of(Settings(*settings, **more), own)


def need(*tools):
    path = next(filter(None, map(shutil.which, tools)), None)
    if path is None:
        pytest.skip(f"{tools[0]} is not installed")
    return path


def words(*arguments):
    """Strings are split at spaces; anything else is one word."""
    return [w for a in arguments for w in (a.split() if isinstance(a, str) else [str(a)])]


def ovsf(*arguments, status=0, env=None, input=None):
    """Run the command. With `env` or `input` it starts cold, and otherwise from a fork."""
    if env is None and input is None:
        done = warm_start.run(words(*arguments))
    else:
        done = subprocess.run(
            OVSF + words(*arguments),
            capture_output=True,
            encoding="utf-8",
            env=os.environ | (env or {}),
            input=input,
        )
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    assert "Traceback" not in done.stderr
    return done


def ovsf_json(command, *arguments, **options):
    name, *rest = words(command)
    return json.loads(ovsf(name, "--json", *rest, *arguments, **options).stdout)


def start(*arguments, after=None, **options):
    """Start the command, perhaps `after` a line of Python has run in its process."""
    program = [sys.executable, "-c", f"{after}; from ovsf_checks.cli import main; main()"]
    command = (program if after else OVSF) + words(*arguments)
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, **options)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def figures(data):
    return data["states"], data["operations"], data["edges"], data["largest_cost"]


def violated(report):
    """The one violated check of a report."""
    (check,) = [check for check in report.checks if check.verdict is Verdict.VIOLATED]
    assert report.verdict is Verdict.VIOLATED
    return check


def edited(*edits):
    """The environment in which `ovsf` runs on a copy of the source, with (file, old, new) edits."""
    for folder in ("model", "specs", "checks"):
        shutil.copytree(ROOT / folder, Path("edited", folder))
    for file, old, new in edits:
        (path,) = Path("edited").rglob(file)
        text = path.read_text()
        assert text.count(old) == 1
        path.write_text(text.replace(old, new))
    folders = (Path("edited", folder).resolve() for folder in ("model", "specs", "checks"))
    return {"PYTHONPATH": os.pathsep.join(map(str, folders))}


def plant(monkeypatch, owner, name, old, new):
    """Edit the text of one function or method, in this process."""
    function = getattr(owner, name)
    text, names = dedent(inspect.getsource(function)), dict(function.__globals__)
    assert text.count(old) == 1
    exec(text.replace(old, new), names)
    monkeypatch.setattr(owner, name, names[name])


def user_module(text, name="mine.py"):
    """Write a user's file, after the imports that they all need, and load it."""
    head = "from dataclasses import replace; from ovsf_model import *; from ovsf_model import lazy"
    Path(name).write_text(f"{head}; LAZY = ALGORITHMS['lazy']\n{dedent(text).strip()}\n")
    with imported_for_one_run():
        return load_module(name)
