"""The validator against the C buddy allocator, beside a bare loop that checks nothing.

python benchmarks/harness.py
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from ovsf_checks import assert_valid

SOURCE = Path(__file__).resolve().parent.parent / "examples" / "buddy.c"
SECONDS = 10


def bare(program: Path) -> float:
    """Messages a second, for a plain client that only decodes each reply."""
    messages = [
        {"op": "reset", "height": 5},
        *({"op": op, "id": id, "level": 0} for op in ("request", "release") for id in range(32)),
    ]
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdin and child.stdout
        count, started = 0, time.perf_counter()
        while time.perf_counter() - started < SECONDS:
            for message in messages:
                child.stdin.write(json.dumps(message).encode() + b"\n")
                child.stdin.flush()
                count += json.loads(child.stdout.readline())["ok"]
    return count / (time.perf_counter() - started)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "buddy")
        subprocess.run(["cc", "-O2", "-o", program, SOURCE], check=True)
        started = time.perf_counter()
        operations = assert_valid([program], 5, "static", budget=SECONDS).data["operations"]
        assert isinstance(operations, int)
        checked = operations / (time.perf_counter() - started)
        peer = bare(program)
    print(f"validate: {checked:,.0f} checked operations a second")
    print(f"bare loop: {peer:,.0f} messages a second; ratio {checked / peer:.2f}")


if __name__ == "__main__":
    main()
