"""`ovsf validate --replay`: sends the operations of one trace, in place of the searches."""

from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.roster import Roster
from ovsf_checks.run.endings import Completed, Ending, Finding, Stopped
from ovsf_checks.run.results import Report, plural
from ovsf_checks.run.shrink import rewritten
from ovsf_checks.validate.batches import Undecided
from ovsf_checks.validate.confirm import Recurrence
from ovsf_checks.validate.hosting.targets import Target
from ovsf_checks.validate.needed_calls import check_calls
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard
from ovsf_checks.validate.verdicts import checks_of, finding_of, length_remark, trace_of
from ovsf_specs import Asking, Claim, Event, Release, Restart, Step, Together, members


def validate_trace(
    target: Target, standard: Standard, file: TraceFile, timeout: float, repeat: int = 1
) -> Report:
    """Send the trace `repeat` times, as for a race or an allocator whose answers vary."""
    with Session(target, standard, timeout) as session:
        check_calls(session)
        replays = _Replays(session, file, repeat)
        ending = replays.run()
    title = f"Replay of {file.name}"
    trace = ending.trace if isinstance(ending, Finding) else trace_of(session, title, replays.steps)
    bound = f"{standard.pool}, this trace of {plural(replays.longest, 'operation')}"
    if repeat > 1:
        bound += f", {repeat:,} times"
    # A trace is not meant to test everything, so what it leaves untested does not spoil a pass.
    checks, untested = checks_of(session, bound, ending, asked=())
    data = replays.recurrence.figures() if repeat > 1 else {}
    return Report(f"Replaying {file.name} on {target.name}", checks, untested, data, product=trace)


class _Replays:
    def __init__(self, session: Session, file: TraceFile, repeat: int) -> None:
        self._session, self._file, self._repeat = session, file, repeat
        self._standard = session.standard
        is_read_once = repeat == 1 and not session.pool.lengths
        self._rows = file.operations() if is_read_once else list(file.operations())
        self.recurrence = Recurrence(repeat, 0)
        self.steps: list[Step] = []
        """Those of the last replay."""
        self.longest = 0

    def run(self) -> Ending:
        """Send the trace, until it fails.

        In a range of lengths, the trace is for the longest, and is then cut down to the rest.
        """
        pools = self._standard.pool.each_length()
        for pool in reversed(pools):
            self._session.hold_to(self._standard.for_pool(pool))
            ending = self._repeated(is_whole=pool is pools[-1])
            if not isinstance(ending, Completed):
                return ending
        return Completed()

    def _repeated(self, is_whole: bool) -> Ending:
        session, first, failures = self._session, None, 0
        undecided: list[Undecided] = []
        for _ in range(self._repeat):
            try:
                steps = self._send() if is_whole else self._send_what_fits()
            except Failed as failed:
                first, failures, steps = first or failed, failures + 1, failed.steps
            except Undecided as error:
                undecided.append(error)
                steps = session.steps
            self.steps, self.longest = steps, max(self.longest, len(steps))
        self.recurrence = Recurrence(self._repeat, failures)
        if first:
            rate = str(self.recurrence) if self._repeat > 1 else ""
            length = length_remark(session, self._standard)
            return finding_of(session, first, length, rate, repeat=self._repeat)
        if len(undecided) == self._repeat:
            return Stopped(f"{undecided[0]}, so the rest of the trace cannot be judged")
        return Completed() if self.longest else Stopped("the trace has no operations")

    def _send(self) -> list[Step]:
        """Send the rows, checking that each names an id that it may."""
        session = self._session
        session.reset()
        roster = Roster(self._file, session.ledger)
        for line, event in self._rows:
            self._check_may_be_sent(line, event)
            for member in () if isinstance(event, Restart) else members(event):
                roster.admit(line, member)
            if sendable := session.sendable(event):
                step = session.do(sendable)
                for part in step.parts or [step]:
                    roster.record(part)
        steps = session.steps
        session.reset()
        return steps

    def _check_may_be_sent(self, line: int, event: Event) -> None:
        if option := self._standard.repertoire.lacking_for(event):
            raise self._file.error(line, f"this is sent only with {option}")
        if isinstance(event, Together):
            ids = {one.id for one in event.events if isinstance(one, Asking | Release)}
            if len(ids) < len(event.events):
                problem = "a batch has only requests, claims and releases, each of another id"
                raise self._file.error(line, problem)

    def _send_what_fits(self) -> list[Step]:
        pool = self._session.pool

        def if_it_fits(event: Event) -> Event | None:
            if isinstance(event, Claim) and not pool.has_room_for(event.node):
                return None
            return None if isinstance(event, Asking) and not pool.serves(event) else event

        return self._session.run(rewritten((event for _, event in self._rows), if_it_fits))
