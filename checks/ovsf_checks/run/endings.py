"""The three ways in which a search or a run can end, and the verdicts that follow from each.

A run that is `Completed` shows that its properties hold, within its bound. One that ends in a
`Finding` shows that one property is violated. One that is `Stopped` shows nothing: its properties
are inconclusive, and so are the other properties of a run that ended in a finding.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, assert_never

from ovsf_checks.run.results import Check, Trace, Verdict


@dataclass(frozen=True)
class Completed:
    """The run came to its end, and no property failed."""


@dataclass(frozen=True)
class Stopped:
    """The run ended early, or without testing anything."""

    reason: str


@dataclass(frozen=True)
class Interrupted(Stopped):
    """The user stopped the run, so nothing else should be tried in its place."""

    reason: str = "interrupted"


class Finding(NamedTuple):
    """A violation with its counterexample."""

    property: str
    trace: Trace

    def check(self, engine: str, bound: str) -> Check:
        assert self.trace.failure is not None
        height, detail = self.trace.height, self.trace.failure.message
        return Check(self.property, engine, height, Verdict.VIOLATED, bound, detail, self.trace)


Ending = Completed | Stopped | Finding

UNCONFIRMED = Stopped("a step failed, but not on replay")


def conclude(
    names: Sequence[str], engine: str, height: int, bound: str, ending: Ending
) -> list[Check]:
    """One check for each named property, with the verdict that the ending gives it."""
    match ending:
        case Completed():
            return [Check(name, engine, height, Verdict.HOLDS, bound) for name in names]
        case Stopped(reason):
            return [Check(n, engine, height, Verdict.INCONCLUSIVE, bound, reason) for n in names]
        case Finding(violated, _):
            others = [name for name in names if name != violated]
            stopped = Stopped(f"stopped at the violation of {violated}")
            return [ending.check(engine, bound), *conclude(others, engine, height, bound, stopped)]
    assert_never(ending)
