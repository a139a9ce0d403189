"""`ovsf validate --replay`: sends the operations of one trace, in place of the searches."""

from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.roster import Roster
from ovsf_checks.run.endings import Completed, Ending, Stopped
from ovsf_checks.run.results import Report, plural
from ovsf_checks.validate.confirm import Tally
from ovsf_checks.validate.hosting.targets import Target
from ovsf_checks.validate.session import Failed, Session, Standard


def validate_trace(
    target: Target, standard: Standard, file: TraceFile, timeout: float, repeat: int = 1
) -> Report:
    """More than once, for an allocator whose answers vary."""
    rows = file.operations() if repeat == 1 else list(file.operations())
    first: Failed | None = None
    failures = longest = 0
    with Session(target, standard, timeout) as session:
        for _ in range(repeat):
            try:
                session.reset()
                roster = Roster(file, session.ledger)
                for line, operation in rows:
                    roster.admit(line, operation)
                    if session.can_send(operation):
                        roster.record(session.do(operation))
                steps = session.steps
                session.reset()
            except Failed as failed:
                first, failures, steps = first or failed, failures + 1, failed.steps
            longest = max(longest, len(steps))
    tally = Tally(repeat, failures)
    ending: Ending = Completed() if longest else Stopped("the trace has no operations")
    trace = session.trace(f"Replay of {file.name}", steps)
    if first:
        ending = session.finding(first, str(tally) if repeat > 1 else "", repeat=repeat)
        trace = ending.trace
    bound = f"{standard.pool}, this trace of {plural(longest, 'operation')}"
    bound += f", {repeat:,} times" if repeat > 1 else ""
    return Report(
        f"Replaying {file.name} on {target.name}",
        session.conclude(bound, ending, searched=False),
        data=tally.figures() if repeat > 1 else {},
        product=trace,
    )
