"""The validator against the C buddy allocator, in each kind of pool, beside a bare loop.

python benchmarks/harness.py [SECONDS]
"""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from ovsf_checks import assert_valid

SOURCE = Path(__file__).resolve().parent.parent / "examples" / "buddy.c"
ROUNDS = 5
"""The pools take turns, so that a busy moment does not fall on one alone."""

# Each pool has 32 leaves. The allocator is rebuilt to print its block in the pool's own terms.
ENTRY = r"\"level\": %d, \"index\": %d", "level, node - (1 << (height - level))"
START = "(node << level) - 32"
POOLS = {
    (None, None): ENTRY,
    ("sf:32", None): (r"\"sf\": %d, \"index\": %d", "32 >> level, node - (32 >> level)"),
    ("bytes:2048", "64..2048"): (r"\"offset\": %d", f"64 * ({START})"),
    ("10.8.0.0/27", None): (r"\"cidr\": \"10.8.0.%d/%d\"", f"{START}, 32 - level"),
    ("2001:db8::/59", "59..64"): (r"\"cidr\": \"2001:db8:0:%x::/%d\"", f"{START}, 64 - level"),
}


def built(program: Path, entry: tuple[str, str]) -> Path:
    """Compile the allocator, with this format and these arguments for printing a block."""
    text = SOURCE.read_text()
    for old, new in zip(ENTRY, entry, strict=True):
        assert text.count(old) == 1
        text = text.replace(old, new)
    subprocess.run(["cc", "-O2", "-o", program, "-xc", "-"], input=text.encode(), check=True)
    return program


def bare(program: Path, seconds: float) -> float:
    """Messages a second, for a plain client that only decodes each reply."""
    messages = [
        {"op": "reset", "height": 5},
        *({"op": op, "id": id, "level": 0} for op in ("request", "release") for id in range(32)),
    ]
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdin and child.stdout
        count, started = 0, time.perf_counter()
        while time.perf_counter() - started < seconds:
            for message in messages:
                child.stdin.write(json.dumps(message).encode() + b"\n")
                child.stdin.flush()
                reply = json.loads(child.stdout.readline())
                assert reply["ok"]
                count += 1
    return count / (time.perf_counter() - started)


def checked(program: Path, pool: str | None, sizes: str | None, seconds: float) -> int:
    """How many operations the validator checks in a second."""
    height, started = None if pool else 5, time.perf_counter()
    report = assert_valid([program], height, "static", pool=pool, sizes=sizes, budget=seconds)
    operations = report.data["operations"]
    assert isinstance(operations, int)
    return round(operations / (time.perf_counter() - started))


def main(seconds: float) -> None:
    rates: Counter[str | None] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        programs = [built(Path(folder, str(at)), entry) for at, entry in enumerate(POOLS.values())]
        for _ in range(ROUNDS):
            for (pool, sizes), program in zip(POOLS, programs, strict=True):
                rates[pool] += checked(program, pool, sizes, seconds / ROUNDS) // ROUNDS
        peer = bare(programs[0], seconds)
    by_height = rates.pop(None)
    print(f"validate: {by_height:,} checked operations a second")
    for pool, rate in rates.items():
        print(f"--pool {pool}: {rate:,} a second; {rate / by_height:.0%} of that with --height")
    print(f"bare loop: {peer:,.0f} messages a second; ratio {by_height / peer:.2f}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 10)
