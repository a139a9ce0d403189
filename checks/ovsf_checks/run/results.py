"""What every engine returns, and all that the reports read."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, Protocol

from ovsf_specs import Code, Failure, Id, Ledger, Pool, Request, Step

Height = int | Literal["all"]

TRACE = "<trace>"
"""Stands for the trace file in `Trace.command`."""


class Verdict(StrEnum):
    """What a check found. Whatever is neither shown to hold nor seen to fail is inconclusive."""

    HOLDS = "holds"
    VIOLATED = "violated"
    INCONCLUSIVE = "inconclusive"

    @property
    def exit_status(self) -> int:
        return {"holds": 0, "violated": 1, "inconclusive": 3}[self]

    @staticmethod
    def worst(verdicts: Iterable["Verdict"]) -> "Verdict":
        """The verdict on several things together. On none at all it is inconclusive."""
        seen = set(verdicts)
        if Verdict.VIOLATED in seen:
            return Verdict.VIOLATED
        return Verdict.HOLDS if seen == {Verdict.HOLDS} else Verdict.INCONCLUSIVE


class Steps(Protocol):
    """The steps of a trace: a list, or something that makes them anew each time that it is read."""

    def __iter__(self) -> Iterator[Step]: ...

    def __len__(self) -> int: ...


@dataclass(frozen=True)
class Trace:
    """A run that a report shows: a counterexample, a witness or a replay."""

    title: str
    height: int
    steps: Steps
    failure: Failure | None = None
    """What is wrong with the last step or state."""
    command: tuple[str, ...] = ()
    """The command that replays it."""
    start: Mapping[Id, Code] = field(default_factory=dict)
    """The assignment before the first step, if that is not the empty tree."""
    answers: bool = False
    """Whether the answers are somebody else's, and so worth saving with the operations."""
    pool: Pool | None = None
    """The terms in which it speaks, if it is not the model's."""
    end: Mapping[Id, Code] | None = None
    """The assignment after the last step, where that is known without going through them."""

    def setup(self) -> list[Step]:
        """The steps that lead from the empty tree to the assignment at the start."""
        return [
            Step(Request(id, wanted), True, {id: (level, index)})
            for id, (level, index, wanted) in self.start.items()
        ]

    def ledger(self) -> Ledger:
        """A ledger of the state before the first step."""
        ledger = Ledger(self.height, self.pool)
        for step in self.setup():
            ledger.apply(step)
        return ledger

    def final(self) -> Ledger:
        """A ledger of the state after the last step."""
        ledger = self.ledger()
        for step in self.steps:
            ledger.apply(step)
        return ledger


@dataclass(frozen=True)
class Check:
    """The verdict of one engine on one property. It is a row of the report."""

    property: str
    engine: str
    height: Height | None
    verdict: Verdict
    bound: str
    """What the verdict covers, such as the height and the number of states.

    What follows a semicolon is true of this property alone, and not of the whole run.
    """
    detail: str = ""
    """Why the verdict is not `holds`."""
    counterexample: Trace | None = None
    case: str | None = None
    claim: str | None = None
    expected: Verdict = Verdict.HOLDS
    induction: Trace | None = None
    """A state and an operation that break an induction, though no trace to the state is known."""
    topic: str | None = None
    """The heading under which its row is shown, such as the theorem that it is a part of."""

    def title(self) -> str:
        return self.claim or (f"{self.property} ({self.case})" if self.case else self.property)

    def outcome(self) -> Verdict:
        """The verdict on the expectation: it holds if the check came out as expected."""
        if self.verdict is Verdict.INCONCLUSIVE:
            return self.verdict
        return Verdict.HOLDS if self.verdict is self.expected else Verdict.VIOLATED


@dataclass
class Report:
    """All that one command found."""

    title: str
    checks: list[Check]
    notes: list[str] = field(default_factory=list)
    """Figures and remarks, a line each."""
    data: dict[str, object] = field(default_factory=dict)
    """The same figures, for JSON."""
    traces: list[Trace] = field(default_factory=list)
    """Runs worth seeing that are no counterexamples."""
    product: Trace | None = None
    """The trace that the command was asked for, if it makes one."""
    details: list[str] = field(default_factory=list)
    """More lines like the notes, which the terminal shows only with `--verbose`."""
    has_own_names: bool = False
    """Whether a file named the checks, so that `cost` need not mean the built-in property."""
    certificate: str | None = field(default=None, repr=False)
    """The proof as `ovsf check` reads it, if that was asked for and the verdict is "holds"."""

    @property
    def verdict(self) -> Verdict:
        return Verdict.worst(check.outcome() for check in self.checks)

    def failures(self) -> list[Check]:
        """The unexpected violations, with one check for each counterexample."""
        firsts: dict[int, Check] = {}
        for check in self.checks:
            if check.outcome() is Verdict.VIOLATED and check.counterexample:
                firsts.setdefault(id(check.counterexample), check)
        return list(firsts.values())

    def main_trace(self) -> Trace | None:
        """The trace that `--trace` saves: the first counterexample, or else the product."""
        failures = self.failures()
        return failures[0].counterexample if failures else self.product


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
