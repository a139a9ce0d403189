"""Lays out `--help`: examples first, then the options by purpose, with nothing cut off.

Typer's own layouts shorten long names in a narrow terminal, and long sentences in a pipe.
"""

import inspect
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup

from ovsf_checks.runtime.wrapping import flowed, width_of, words_of, wrapped

COMMANDS_BY_PURPOSE = {
    "Check an algorithm": "explore prove check replay",
    "Test an allocator of yours": "validate adapter serve",
    "The paper's claims, and bounds on cost": "verify ratio adversary game lower-bound",
}

OPTIONS_BY_PURPOSE = {
    "The tree or pool": "--height --all-heights --pool --sizes --reserved --header --origin",
    "What is checked": "--algorithm --python --log",
    "What must hold": "--profile --property --plugin --full --only --as-printed",
    "Costs": (
        "--max-cost --max-request-cost --max-release-cost --amortised --count --max-ratio --optimal"
    ),
    "What is sent": (
        "--no-release --stale-releases --claims --restarts --threads --seed --replay --repeat"
    ),
    "Reading a file": (
        "--column --word --pattern --by --partial --order --comment --encoding --decimal --dates "
        "--refused-at"
    ),
    "Running": (
        "--engine --solver --workers --scheduler --checkpoint --budget --timeout --max-states"
    ),
    "Output": (
        "--verbose --json --junit --html --trace --certificate --smt2 --strategy --svg --step "
        "--laps --version --help"
    ),
}

EXAMPLES = {
    "verify": {
        "Check every claim, and leave a report for CI": "--junit verify.xml",
    },
    "explore": {
        "Check LAZY in every state of a tree with 16 leaves": "--height 4",
        "Find a shortest trace on which an operation costs more than 4": "--height 5 --max-cost 4",
    },
    "prove": {
        "Prove LAZY correct in every tree": "--all-heights",
        "Prove your own algorithm, and save the proof": (
            "--all-heights --algorithm mine.py:MINE --certificate proof.json"
        ),
    },
    "check": {
        "Check what `prove --certificate proof.json` wrote": "proof.json",
    },
    "replay": {
        "Show each step, and write a page to click through": (
            "examples/cost-five.csv --height 5 --html replay.html"
        ),
    },
    "validate": {
        "Test a Python class that hands out bytes": (
            "--pool bytes:928 --sizes 64..512 --profile static --python examples/arena.py:Arena"
        ),
        "Test a program that speaks the line protocol": "--height 5 --profile lazy -- ovsf serve",
        "Judge a log of subnets": "--pool 10.8.0.0/24 --profile static --log examples/subnets.csv",
    },
    "adapter": {
        "Start an adapter for a C allocator": "c --pool bytes:4096 > adapter.c",
        "One in Go, with every operation": (
            "go --pool 10.8.0.0/24 --claims --restarts --threads 4 > adapter.go"
        ),
    },
    "serve": {
        "Answer the messages in a file as FRUGAL would": "--algorithm frugal < messages.jsonl",
    },
    "ratio": {
        "Find the dearest cycle of LAZY in a tree with 16 leaves": "--height 4",
    },
    "adversary": {
        "Play against LAZY in a tree with 64 leaves": "--height 6",
    },
    "game": {
        "Find the least costs in a tree with 8 leaves": "--height 3",
        "Decide one pair of costs": "--height 3 --max-request-cost 1 --max-release-cost 1",
    },
    "lower-bound": {
        "Check the argument": "",
        "Show where its printed text fails": "--as-printed",
    },
}
"""For each command, what an example does and its arguments."""

_USUAL_WIDTH, _WIDEST = 80, 100
_MOST_NAME_COLUMNS = 24

HelpEntries = list[tuple[str, str]]
"""The names of options or commands, each with what it does."""


def _by_purpose(
    purposes: dict[str, str], entries: dict[str, tuple[str, str]]
) -> Iterator[tuple[str, HelpEntries]]:
    """Each purpose with its entries, and last any entries that have none."""
    remaining = dict(entries)
    for purpose, names in purposes.items():
        yield purpose, [remaining.pop(name) for name in names.split() if name in remaining]
    yield "Other", list(remaining.values())


def _entry_lines(entries: HelpEntries, width: int) -> Iterator[str]:
    margin = 3 + min(max(len(name) for name, _ in entries), _MOST_NAME_COLUMNS, width // 3)
    for name, meaning in entries:
        head = f"  {name}"
        if len(head) >= margin:
            yield from wrapped(head, width)
            head = ""
        yield from flowed(head.ljust(margin), words_of(f" {meaning}"), width, margin + 1)


def _layout(
    usage: str, about: str, examples: dict[str, str], groups: Iterable[tuple[str, HelpEntries]]
) -> str:
    width = min(width_of(sys.stdout) or _USUAL_WIDTH, _WIDEST)
    lines = list(wrapped(f"Usage: {usage}", width))
    for paragraph in inspect.cleandoc(about).split("\n\n"):
        lines += ["", *flowed("", words_of(paragraph.replace("\n", " ")), width, 0)]
    lines += ["", "Examples:" if len(examples) > 1 else "Example:"]
    for effect, command in examples.items():
        lines += flowed("  #", words_of(f" {effect}"), width, 4)
        lines += _command_lines(command, width)
    for purpose, entries in groups:
        if entries:
            lines += ["", *wrapped(f"{purpose}:", width), *_entry_lines(entries, width)]
    return "\n".join(lines)


def _command_lines(command: str, width: int) -> list[str]:
    """A command, broken before its options in such a way that it can still be pasted."""
    first, *options = command.split(" --")
    *lines, last = flowed(f"  {first}", (f" --{option}" for option in options), width - 2, 4)
    return [*(f"{line} \\" for line in lines), last]


def _parameters(command: TyperCommand | TyperGroup, ctx: Any) -> Iterator[tuple[str, HelpEntries]]:
    arguments, options = [], {}
    for parameter in command.get_params(ctx):
        if record := parameter.get_help_record(ctx):
            name, meaning = record[0], " ".join(record[1].split())
            if parameter.param_type_name == "argument":
                arguments.append((parameter.metavar or name, meaning))
            else:
                options[parameter.opts[0]] = name, meaning
    yield "Arguments", arguments
    yield from _by_purpose(OPTIONS_BY_PURPOSE, options)


class HelpfulCommand(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        arguments = [p.metavar for p in self.params if p.param_type_name == "argument"]
        usage = " ".join([ctx.command_path, "[OPTIONS]", *filter(None, arguments)])
        examples = {
            effect: f"ovsf {self.name} {words}".strip()
            for effect, words in EXAMPLES[str(self.name)].items()
        }
        return _layout(usage, self.help or "", examples, _parameters(self, ctx))


class HelpfulGroup(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        commands = {
            name: (name, " ".join((command.help or "").partition("\n\n")[0].split()))
            for name, command in self.commands.items()
        }
        groups = [*_by_purpose(COMMANDS_BY_PURPOSE, commands), *_parameters(self, ctx)]
        example = {"See the options of a command, with examples": "ovsf validate --help"}
        return _layout("ovsf COMMAND [OPTIONS]", self.help or "", example, groups)
