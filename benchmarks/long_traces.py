"""`replay` and `validate --log` on a million operations, beside a tenth of that.

python benchmarks/long_traces.py
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ovsf_model import Lazy

HEIGHT = 9


def write_log(path: Path, operations: int) -> None:
    """A log of LAZY in a nearly full tree. It is a trace too."""
    chance, lazy, live = random.Random(1), Lazy(HEIGHT), list[int]()
    with path.open("w") as file:
        for id in range(operations):
            if live and chance.random() < 0.45:
                leaving = live.pop(chance.randrange(len(live)))
                message, placed = {"op": "release", "id": leaving}, lazy.release(leaving)
                ok = True
            else:
                level = min(int(chance.expovariate(0.5)), HEIGHT)
                answer = lazy.request(id, level)
                message = {"op": "request", "id": id, "level": level}
                ok, placed = answer is not None, answer or {}
                live += [id] * ok
            nodes = [{"id": r, "level": node[0], "index": node[1]} for r, node in placed.items()]
            print(json.dumps(message | {"ok": ok, "placed": nodes}), file=file)


def measure(*arguments: str) -> tuple[float, int]:
    """Seconds and peak megabytes."""
    command = [sys.executable, "-m", "ovsf_checks", *arguments, "--height", str(HEIGHT), "--json"]
    started = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed")
    return time.perf_counter() - started, usage.ru_maxrss // 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.jsonl"), Path(folder, "long.jsonl")
        write_log(short, 100_000)
        write_log(long, 1_000_000)
        for command in (["replay"], ["validate", "--profile", "full", "--log"]):
            (few, small), (many, large) = (measure(*command, str(path)) for path in (short, long))
            print(
                f"{command[0]}: {few:.1f} s and {small} MB for 100,000; {many:.1f} s and "
                f"{large} MB for 1,000,000, which is {many / few:.1f} times as long"
            )


if __name__ == "__main__":
    main()
