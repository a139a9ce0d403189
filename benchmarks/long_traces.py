"""`replay` and `validate --log` on a million operations, and on a tenth of that.

python benchmarks/long_traces.py [--operations N]
"""

import argparse
import csv
import json
import random
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from datetime import datetime, timedelta
from pathlib import Path

from commands import measure

from ovsf_model import Lazy

HEIGHT = 9
CODES = 256
COMMANDS = (
    f"replay lazy.jsonl --height {HEIGHT}",
    f"replay lazy.jsonl --height {HEIGHT} --json",
    f"validate --log lazy.jsonl --height {HEIGHT} --profile full",
    f"validate --log codes.csv --pool sf:{CODES} --profile static",
    f"validate --log codes.jsonl --pool sf:{CODES} --profile static",
)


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
                if ok:
                    live.append(id)
            nodes = [{"id": r, "level": node[0], "index": node[1]} for r, node in placed.items()]
            print(json.dumps(message | {"ok": ok, "placed": nodes}), file=file)


def timed_rows(operations: int) -> Iterator[dict[str, object]]:
    """The rows, in time order, of an allocator that hands out leaves and never moves one."""
    chance, now = random.Random(1), datetime(2026, 3, 2)
    free, live = list(range(CODES)), list[tuple[str, int]]()
    for number in range(operations):
        now += timedelta(milliseconds=chance.randrange(300))
        time = now.isoformat(timespec="milliseconds")
        if live and (not free or chance.random() < 0.48):
            id, code = live.pop(chance.randrange(len(live)))
            free.append(code)
            yield {"time": time, "op": "release", "id": id}
        else:
            id, code = f"ue{number}", free.pop(chance.randrange(len(free)))
            live.append((id, code))
            yield {"time": time, "op": "request", "id": id, "sf": CODES, "code": code}


def write_timed_logs(operations: int) -> None:
    with open("codes.csv", "w", newline="") as table, open("codes.jsonl", "w") as objects:
        writer = csv.DictWriter(table, ["time", "op", "id", "sf", "code"])
        writer.writeheader()
        for row in timed_rows(operations):
            writer.writerow(row)
            print(json.dumps(row), file=objects)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=1_000_000)
    most = parser.parse_args().operations
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for operations in (most // 10, most):
            write_log(Path("lazy.jsonl"), operations)
            write_timed_logs(operations)
            for command in COMMANDS:
                print(f"| `{command}` | {operations:,} | {measure(command.split())} |", flush=True)


if __name__ == "__main__":
    main()
