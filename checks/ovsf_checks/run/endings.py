"""The three ways in which a search or a run can end, and the verdicts that follow from each.

A run that is `Completed` shows that its properties hold, within its bound. One that ends in a
`Finding` shows that one property is violated. One that is `Stopped` shows nothing: its properties
are inconclusive, and so are the other properties of a run that ended in a finding.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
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


def without_untested(
    checks: Sequence[Check], untested: Mapping[str, str], asked: Container[str]
) -> tuple[list[Check], list[str]]:
    """Takes back "holds" from properties that nothing tested. Gives the checks, and any note.

    `untested` has the reason for each. One that the user `asked` for by name is inconclusive. One
    that came with a profile is left out, so that it does not stand in the way of a pass.
    """
    kept, left_out = [], []
    for check in checks:
        if check.verdict is not Verdict.HOLDS or check.property not in untested:
            kept.append(check)
        elif check.property in asked:
            detail = untested[check.property]
            kept.append(replace(check, verdict=Verdict.INCONCLUSIVE, detail=detail))
        else:
            left_out.append(f"{check.property} ({untested[check.property]})")
    return kept, [f"Not tested: {', '.join(left_out)}."] if left_out else []
