"""`ovsf validate --replay`: sends the operations of one trace, in place of the searches."""

from collections.abc import Iterable

from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.roster import Roster
from ovsf_checks.run.endings import Completed, Ending, Stopped
from ovsf_checks.run.results import Report, plural
from ovsf_checks.validate.batches import Undecided
from ovsf_checks.validate.confirm import Recurrence
from ovsf_checks.validate.hosting.targets import Target
from ovsf_checks.validate.needed_calls import check_calls
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard
from ovsf_checks.validate.verdicts import checks_of, finding_of, trace_of
from ovsf_specs import Event, Step


def validate_trace(
    target: Target, standard: Standard, file: TraceFile, timeout: float, repeat: int = 1
) -> Report:
    """Send the trace `repeat` times, as for a race or an allocator whose answers vary."""
    rows = file.operations() if repeat == 1 else list(file.operations())
    first: Failed | None = None
    undecided: Undecided | None = None
    failures = judged = longest = 0
    with Session(target, standard, timeout) as session:
        check_calls(session)
        for _ in range(repeat):
            try:
                steps = _send(session, file, rows)
                judged += 1
            except Failed as failed:
                first, failures, steps = first or failed, failures + 1, failed.steps
            except Undecided as error:
                undecided, steps = error, session.steps
            longest = max(longest, len(steps))
    rate = Recurrence(repeat, failures)
    trace = trace_of(session, f"Replay of {file.name}", steps)
    ending: Ending = Completed()
    if first:
        ending = finding_of(session, first, str(rate) if repeat > 1 else "", repeat=repeat)
        trace = ending.trace
    elif not judged:
        ending = Stopped(f"{undecided}, so the rest of the trace cannot be judged")
    elif not longest:
        ending = Stopped("the trace has no operations")
    bound = f"{standard.pool}, this trace of {plural(longest, 'operation')}"
    bound += f", {repeat:,} times" if repeat > 1 else ""
    return Report(
        f"Replaying {file.name} on {target.name}",
        checks_of(session, bound, ending),
        data=rate.figures() if repeat > 1 else {},
        product=trace,
    )


def _send(session: Session, file: TraceFile, rows: Iterable[tuple[int, Event]]) -> list[Step]:
    session.reset()
    roster = Roster(file, session.ledger)
    for line, event in rows:
        if option := session.standard.repertoire.lacking_for(event):
            raise file.error(line, f"a {event.kind} is sent only with {option}")
        roster.admit(line, event)
        if sendable := session.sendable(event):
            roster.record(session.do(sendable))
    steps = session.steps
    session.reset()
    return steps
