"""Commands as whole processes: a table of docs/performance.md.

python benchmarks/commands.py [COMMAND ...]

It needs the extra `cvc5`.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import chdir
from typing import NamedTuple

COMMANDS = (
    "prove --all-heights",
    "prove --all-heights --certificate proof.json",
    "check proof.json",
    "check proof.json --solver cvc5",
    "prove --height 9",
    "explore --height 5",
    "ratio --height 6",
    "verify",
)


class Measured(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: int
    """The peak of the largest process."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s | {self.processor_seconds:.1f} s | {self.megabytes} MB"


def measure(arguments: Sequence[str]) -> Measured:
    """Run `ovsf`, which must exit with status 0."""
    started, nowhere = time.perf_counter(), subprocess.DEVNULL
    command = [sys.executable, "-m", "ovsf_checks", *arguments]
    child = subprocess.Popen(command, stdout=nowhere, stderr=nowhere)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"ovsf {' '.join(arguments)} did not hold")
    seconds = time.perf_counter() - started
    return Measured(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        print("| Command | Takes | Processor time | Peak memory |")
        for words in sys.argv[1:] or COMMANDS:
            print(f"| `ovsf {words}` | {measure(words.split())} |", flush=True)
