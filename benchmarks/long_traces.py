"""`replay` and `validate --log` on a million operations, and on a tenth of that.

python benchmarks/long_traces.py [--operations N]
"""

import argparse
import json
import random
import tempfile
from pathlib import Path

from commands import measure

from ovsf_model import Lazy

HEIGHT = 9
COMMANDS = "replay", "replay --json", "validate --profile full --log"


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=1_000_000)
    most = parser.parse_args().operations
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.jsonl")
        for operations in (most // 10, most):
            write_log(log, operations)
            for command in COMMANDS:
                measured = measure([*command.split(), str(log), "--height", str(HEIGHT)])
                print(f"| `{command}` | {operations:,} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
