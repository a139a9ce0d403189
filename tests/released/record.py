"""Has a release write the files that the tests keep of it.

    RELEASE/.venv/bin/python tests/released/record.py FOLDER

FOLDER holds the user's file `users.py`. What is written there is never edited afterwards.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
FORMATS = "csv", "jsonl", "itf.json"

# By name: the pool, the column that gives a size, and the three sizes that are asked for.
POOLS = {
    "levels": ("--height 3", "level", (1, 0, 0)),
    "codes": ("--pool sf:16 --sizes 2..16 --reserved C(16,15)", "sf", (4, 8, 8)),
    "bytes": ("--pool bytes:928 --sizes 64..512", "size", (100, 64, 60)),
    "networks": ("--pool 10.8.0.0/24 --sizes 26..30", "prefix", (26, 28, 27)),
    "crashes": ("--height 3", "level", (1, 0, 0)),
}
CHECKPOINTS = {
    "half": "--height 7 --max-states 300000",
    "finished": "--height 6",
    "simple": "--height 6 --algorithm simple --max-cost 9 --count codes --max-states 9000",
    "lemmas": "--height 6 --property lemma-1 --property cost --max-states 9000",
    "users": "--height 6 --algorithm users.py:MENDED --max-states 9000",
}
OTHER_RUNS = [
    "explore --height 3 --algorithm frugal",
    "explore --height 4 --algorithm users.py:HASTY",
    "explore --height 7 --max-cost 4",
    "explore --height 3 --algorithm simple --count calls --max-release-cost 1",
    "prove --height 2 --property cost --max-cost 1",
    "ratio --height 2 --algorithm frugal --count codes",
    "adversary --height 3 --algorithm simple",
    "game --height 3",
    "game --height 3 --max-request-cost 1 --max-release-cost 0",
]


def ovsf(command, *more):
    words = [sys.executable, "-B", "-m", "ovsf_checks", *command.split(), *more]
    return subprocess.run(words, capture_output=True, text=True)


def write_traces():
    """Yields the commands that read them."""
    for ending in FORMATS:
        ovsf(f"explore --height 4 --max-cost 3 --trace trace.{ending}")
        yield f"replay trace.{ending} --max-cost 3"


def write_logs():
    """Yields the commands that read them. The messages of each run are kept too."""
    for name, (pool, column, sizes) in POOLS.items():
        rows = [f"op,id,{column}", f"request,7,{sizes[0]}", f"request,=UE é,{sizes[1]}"]
        rows += ["release,7,", f"request,007x,{sizes[2]}", ""]
        Path(f"asked-{name}.csv").write_text("\n".join(rows))
        validate = f"validate {pool} --profile static"
        hosted = f"{validate} --python users.py:{name.title()}"
        for ending in FORMATS:
            ovsf(f"{hosted} --replay asked-{name}.csv --trace log-{name}.{ending}")
            yield f"{validate} --log log-{name}.{ending}"
        yield f"{hosted} --replay log-{name}.csv"
        if name != "crashes":
            server = sys.executable, HERE.parent / "recorder.py", f"wire-{name}.jsonl"
            Path(server[-1]).unlink(missing_ok=True)
            terms = pool.partition(" --reserved")[0]
            ovsf(f"validate {terms} --profile safe --replay asked-{name}.csv --", *server)


def write_checkpoints():
    """Yields the commands that finish them."""
    for name, options in CHECKPOINTS.items():
        Path(f"checkpoint-{name}.json").unlink(missing_ok=True)
        ovsf(f"explore {options} --checkpoint checkpoint-{name}.json")
        yield f"explore {options.partition(' --max-states')[0]} --checkpoint checkpoint-{name}.json"


def write_reports(commands):
    with open("reports.jsonl", "w") as reports:
        for command in commands:
            checkpoints = {path: path.read_bytes() for path in Path().glob("checkpoint-*.json")}
            done = ovsf(command, "--json")
            for path, unfinished in checkpoints.items():
                path.write_bytes(unfinished)
            run = {"command": command, "status": done.returncode, "report": json.loads(done.stdout)}
            print(json.dumps(run), file=reports)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    Path("surface.json").write_bytes(subprocess.check_output([sys.executable, HERE / "surface.py"]))
    write_reports([*write_traces(), *write_logs(), *write_checkpoints(), *OTHER_RUNS])
