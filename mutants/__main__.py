"""Runs mutants of model/, specs/ and the checker against the project's checks.

Exit status: 0 if every survivor is listed as equivalent, 1 if not, 2 if nothing could be judged.
"""

import argparse
import signal
import sys
import tempfile
from pathlib import Path

from mutants import checks
from mutants.generate import Mutant, mutants_of
from mutants.records import CAUGHT, CannotJudge, add_result, equivalents, read_results, score_table
from mutants.sandbox import Job, Sandbox, run_all

ROOT = Path(__file__).resolve().parent.parent

MUTATED = "model/*/*.py", "specs/*/*.py", "checks/*/checker/*.py"

MAX_SECONDS_WITHOUT_MUTANT = 600


def time_limits(names: list[str], boxes: list[Sandbox]) -> dict[str, float]:
    """Run each check on the code as it is, where it must be green, to see how long it may take."""
    limits = {}
    jobs = (Job(None, {name: MAX_SECONDS_WITHOUT_MUTANT}) for name in names)
    for job, result, box in run_all(jobs, boxes):
        (name,) = job.limits
        if result.outcome != "survived":
            problem = f"with no mutant, {name} is not green ({result.outcome})"
            raise CannotJudge(f"{problem}:\n{box.output()}")
        print(f"with no mutant, {name} is green in {result.seconds} s", flush=True)
        limits[name] = 1 + 3 * result.seconds
    return limits


def judge(due: list[Mutant], listed: set[str], options: argparse.Namespace) -> None:
    """Run the checks on each mutant, and put its result on file as soon as it is known."""

    def plan(mutant: Mutant) -> list[str]:
        spared = checks.DEAR if options.quick or mutant.key in listed else ()
        return [name for name in checks.plan(mutant.file) if name not in spared]

    with tempfile.TemporaryDirectory() as folder:
        boxes = [Sandbox(ROOT, Path(folder, str(n)).resolve()) for n in range(options.jobs)]
        limits = time_limits(list(dict.fromkeys(name for m in due for name in plan(m))), boxes)
        jobs = (Job(mutant, {name: limits[name] for name in plan(mutant)}) for mutant in due)
        for done, (job, result, _) in enumerate(run_all(jobs, boxes), 1):
            assert job.mutant
            add_result(options.results, job.mutant, result)
            print(f"{done} of {len(due)}: {result.outcome} {result.check}: {job.mutant.key}")


def mutants_in(named: list[Path]) -> list[Mutant]:
    """The mutants of the modules that are named, or else of all."""
    modules = [path for pattern in MUTATED for path in sorted(ROOT.glob(pattern))]
    for path in named:
        if path.resolve() not in modules:
            raise CannotJudge(f"{path} is not a module of model/, specs/ or the checker")
    files = [path.resolve() for path in named] or modules
    return [m for file in files for m in mutants_of(ROOT, file.relative_to(ROOT).as_posix())]


def is_chosen(mutant: Mutant, options: argparse.Namespace) -> bool:
    part, parts = options.share
    in_share = mutant.share(parts) == part or mutant.file.startswith(f"{options.whole}/")
    return in_share and options.match in mutant.key


def settled(listed: set[str], options: argparse.Namespace) -> set[str]:
    """The names of the mutants whose earlier results stand."""
    results = read_results(options.results)
    if options.survivors:
        survivors = {key for key, result in results.items() if result.outcome == "survived"}
        return (survivors & listed) | (results.keys() - survivors - listed)
    return set(results) if options.resume else set()


def main(options: argparse.Namespace) -> int:
    """Judge the chosen mutants, print the score, and return the exit status."""
    try:
        every = mutants_in(options.files)
        chosen = [mutant for mutant in every if is_chosen(mutant, options)]
        if not chosen:
            raise CannotJudge("there is no such mutant")
        listed = equivalents(options.equivalent)
        known = settled(listed, options)
        if due := [mutant for mutant in chosen if mutant.key not in known]:
            judge(due, listed, options)
    except (CannotJudge, KeyboardInterrupt) as error:
        print(
            f"mutants: {str(error) or 'interrupted; --resume goes on from here'}", file=sys.stderr
        )
        return 2

    results = read_results(options.results)
    outcomes = {mutant.key: results[mutant.key].outcome for mutant in chosen}
    outcomes |= {key: "equivalent" for key in listed if outcomes.get(key) == "survived"}
    seconds = sum(results[mutant.key].seconds for mutant in chosen)
    print(f"\n{score_table(chosen, outcomes)}")
    print(f"\n{len(chosen)} of {len(every)} mutants, in {seconds:.0f} processor seconds.")
    gone = set() if options.files else listed - {mutant.key for mutant in every}
    problems = [
        *(f"survived, line {m.line}: {m.key}" for m in chosen if outcomes[m.key] == "survived"),
        *(f"listed, but red: {key}" for key in sorted(listed) if outcomes.get(key) in CAUGHT),
        *(f"listed, but gone: {key}" for key in sorted(gone)),
    ]
    print(*problems, sep="\n")
    return 1 if problems else 0


def _share(text: str) -> tuple[int, int]:
    part, parts = map(int, text.split("/"))
    if not 1 <= part <= parts:
        raise ValueError
    return part, parts


def _count(text: str) -> int:
    if int(text) < 1:
        raise ValueError
    return int(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m mutants", description=__doc__)
    add = parser.add_argument
    add("files", nargs="*", type=Path, help="the modules to mutate; by default all")
    add("--share", type=_share, default="1/1", metavar="K/N", help="the Kth of N parts")
    add("--whole", choices=("model", "specs"), help="take this folder's other shares too")
    add("--match", default="", metavar="TEXT", help="only mutants with this in their name")
    add("--resume", action="store_true", help="only mutants with no earlier result")
    add("--survivors", action="store_true", help="those, and the ones that failed the last run")
    add("--quick", action="store_true", help="leave out the dearest checks")
    add("--jobs", type=_count, default=2, metavar="N", help="how many to judge at once")
    add("--results", type=Path, default=ROOT / "build/mutants.jsonl", metavar="PATH")
    add("--equivalent", type=Path, default=ROOT / "mutants/equivalent.toml", metavar="PATH")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main(parser.parse_args()))
