"""`ovsf explore` as a whole process, against SPIN's search.

python benchmarks/explorer.py [--spin HEIGHT] [--height-9]

At height 8, SPIN needs about 6 GB.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from ovsf_checks.explore.compiled.counting import total_states

MODEL = Path(__file__).resolve().with_name("lazy.pml")
FLAGS = ["-O2", "-w", "-DSAFETY", "-DNOREDUCE", "-DNOFAIR", "-DNOBOUNDCHECK", "-DNOCOMP"]
"""Each of these makes SPIN faster on this model."""


class Timed(NamedTuple):
    figures: list[object]
    seconds: float
    megabytes: int


def run_spin(height: int) -> tuple[int, float]:
    """The states that SPIN finds, and its seconds. Its hash table and stack are sized to fit."""
    states = total_states(height)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["spin", f"-DH={height}", "-a", str(MODEL)], cwd=folder, check=True)
        subprocess.run(["cc", *FLAGS, "-o", "pan", "pan.c"], cwd=folder, check=True)
        search = ["./pan", "-n", f"-m{states + 10}", f"-w{states.bit_length() + 1}"]
        started = time.perf_counter()
        output = subprocess.check_output(search, cwd=folder, text=True)
        seconds = time.perf_counter() - started
    stored = re.search(r"(\d+) states, stored", output)
    if not stored or "errors: 0" not in output or "too small" in output:
        sys.exit(f"SPIN did not finish cleanly:\n{output}")
    return int(stored[1]), seconds


def run_ovsf(height: int) -> Timed:
    command = [sys.executable, "-m", "ovsf_checks", "explore", f"--height={height}", "--json"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status or (result := json.loads(output))["states"] != total_states(height):
        sys.exit(f"height {height} did not hold with {total_states(height):,} states: {output!r}")
    figures = [result[key] for key in ("states", "operations", "edges", "largest_cost", "cases")]
    return Timed(figures, seconds, usage.ru_maxrss // 1024)


def show(what: str, ours: Timed, peer: str = "", seconds: float = 0) -> None:
    against = (
        f"; {peer} {seconds:.1f} s, {seconds / ours.seconds:.1f} times as long" if peer else ""
    )
    print(f"{what}: {ours.seconds:.2f} s, {ours.megabytes} MB{against}", flush=True)


def main(spin: int, height_9: bool) -> None:
    if spin and not (shutil.which("spin") and shutil.which("cc")):
        sys.exit("this needs spin and a C compiler, or --spin 0")
    show("height 8, with an empty cache", run_ovsf(8))
    for height in (6, 7):
        show(f"height {height}", run_ovsf(height))
    if spin:
        ours, (states, seconds) = run_ovsf(spin), run_spin(spin)
        if states != ours.figures[0]:
            sys.exit(f"the state counts differ: {ours.figures[0]} and {states}")
        show(f"height {spin}", ours, "SPIN", seconds)
    if height_9:
        tallest = run_ovsf(9)
        show(f"height 9, {tallest.figures[:4]}", tallest)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spin", type=int, choices=range(9), default=8, help="0 leaves it out")
    parser.add_argument("--height-9", action="store_true")
    with tempfile.TemporaryDirectory() as os.environ["OVSF_CACHE"]:
        main(**vars(parser.parse_args()))
