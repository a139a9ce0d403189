"""The outcomes of mutants, on file and as a table, and the list of the equivalent ones."""

import json
import tomllib
from collections import Counter
from pathlib import Path

from mutants.generate import Mutant, short_name
from mutants.sandbox import Result

CAUGHT = "violated", "inconclusive", "error", "time-out", "import", "tests"
"""The outcomes of a mutant that does not survive."""


class CannotJudge(Exception):
    """The run cannot say anything about the mutants."""


def equivalents(path: Path) -> set[str]:
    """The names of the mutants that are listed, each with a reason, as equivalent to the code."""
    try:
        groups = tomllib.loads(path.read_text(encoding="utf-8")).get("equivalent", [])
    except (OSError, ValueError) as error:
        raise CannotJudge(f"cannot read {path}: {error}") from None
    if not all(group.get("reason") and group.get("mutants") for group in groups):
        raise CannotJudge(f"each entry of {path} needs a reason and mutants")
    return {key for group in groups for key in group["mutants"]}


def add_result(path: Path, mutant: Mutant, result: Result) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", encoding="utf-8") as file:
        print(json.dumps([mutant.key, *result]), file=file)


def read_results(path: Path) -> dict[str, Result]:
    """The latest result of each mutant. A line that an interrupt cut short is passed over."""
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    records = (json.loads(line) for line in lines if line.endswith("]"))
    return {key: Result(*rest) for key, *rest in records}


def score_table(mutants: list[Mutant], outcomes: dict[str, str]) -> str:
    """A Markdown table of how many mutants had each outcome, for each file and for all."""
    columns = *CAUGHT, "equivalent", "survived"
    counts: dict[str, Counter[str]] = {}
    for mutant in mutants:
        counts.setdefault(short_name(mutant.file), Counter())[outcomes[mutant.key]] += 1
    counts["all"] = sum(counts.values(), Counter())
    lines = [f"| File | mutants | {' | '.join(columns)} |", "|---|--:|" + "--:|" * len(columns)]
    for name, count in counts.items():
        cells = [name, count.total(), *(count[column] for column in columns)]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)
