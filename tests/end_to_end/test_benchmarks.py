"""The benchmarks still run, at their smallest, and agree with the manual where they are exact."""

import subprocess
import sys

import pytest

from support import ROOT, need


def output_of(name, *arguments):
    command = [sys.executable, ROOT / f"benchmarks/{name}.py", *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_the_crowded_game_gives_the_manuals_table():
    table = output_of("crowded_game", "--levels=6")
    assert "| 6 |" in table and table in (ROOT / "docs/frugal.md").read_text()


@pytest.mark.slow
def test_the_algorithms_compare_as_the_manual_says():
    table = output_of("frugal", "--up-to=3", "--operations=100").partition("\n\n")[0]
    assert "| 3 |" in table and table in (ROOT / "docs/frugal.md").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "argument", "shown"),
    [
        ("commands", "explore --height 1", "| `ovsf explore --height 1` |"),
        ("harness", "0.5", "bare loop"),
        ("long_traces", "--operations=100", "--profile static` | 100 |"),
    ],
)
def test_a_timed_benchmark_runs(name, argument, shown):
    need("cc")
    assert shown in output_of(name, argument)
