"""Turns what happened in a session into counterexamples and checks."""

from collections.abc import Container
from dataclasses import replace

from ovsf_checks.run.endings import Ending, Finding, conclude, without_untested
from ovsf_checks.run.results import TRACE, Check, Trace, Verdict, plural
from ovsf_checks.validate.patience import REPLY_SECONDS
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard
from ovsf_specs import StaleRelease, Step
from ovsf_specs.others import COUNTS_FREE, IGNORES_STALE
from ovsf_specs.steps import COST


def trace_of(session: Session, title: str, steps: list[Step], repeat: int = 1) -> Trace:
    """The steps, with the command that sends them again so many times."""
    wait = ("--timeout", f"{session.timeout:g}") if session.timeout != REPLY_SECONDS else ()
    again = ("--repeat", str(repeat)) if repeat > 1 else ()
    options = *session.standard.command, *wait, *again
    command = *options, "--replay", TRACE, *session.target.arguments
    pool = session.pool
    return Trace(title, pool.height, steps, command=command, answers=True, pool=pool)


def finding_of(session: Session, failed: Failed, *remarks: str, repeat: int = 1) -> Finding:
    name, failure = failed.violation
    failure = failure._replace(message="\n".join(filter(None, (failure.message, *remarks))))
    trace = trace_of(session, f"Counterexample to {name}", failed.steps, repeat)
    return Finding(name, replace(trace, failure=failure))


def length_remark(session: Session, given: Standard) -> str:
    """Names the length that the session is at, if a range of them was given."""
    return f"It happened at the length {session.pool.argument}." if given.pool.lengths else ""


def checks_of(
    session: Session, bound: str, ending: Ending, asked: Container[str]
) -> tuple[list[Check], list[str]]:
    """The checks, and a note on properties that nothing tested.

    Those are left out, or are inconclusive if they are among the `asked`.
    """
    standard, traffic = session.standard, session.traffic
    checks = conclude(standard.names, "validate", session.pool.height, bound, ending)
    more = {
        COST.name: standard.cost_bound,
        COUNTS_FREE.name: f'"free" given {plural(traffic.free_counts, "time")}',
        IGNORES_STALE.name: plural(traffic.kinds[StaleRelease], "stale release"),
    }
    checks = [
        replace(check, bound=f"{bound}; {more[check.property]}")
        if check.verdict is Verdict.HOLDS and check.property in more
        else check
        for check in checks
    ]
    return without_untested(checks, session.untested(), asked)
