"""An implementation under a judge. The searches drive this and never see the process."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from ovsf_checks.run.judge import Violation
from ovsf_checks.validate.batches import Undecided, judge_batch
from ovsf_checks.validate.hosting.targets import Connection, Target
from ovsf_checks.validate.protocol import BadReply, Wire
from ovsf_checks.validate.standard import Standard
from ovsf_checks.validate.traffic import Traffic
from ovsf_specs import (
    Asking,
    Claim,
    Event,
    Failure,
    FaultKind,
    Id,
    Ledger,
    Node,
    Release,
    Request,
    Restart,
    StaleRelease,
    Step,
    Together,
    members,
)
from ovsf_specs.others import COUNTS_FREE, miscount
from ovsf_specs.steps import RESPONDS


class Failed(Exception):
    """A run violated a property. These are its steps, from the reset to the violation."""

    def __init__(self, violation: Violation, steps: list[Step]) -> None:
        self.violation, self.steps = violation, steps

    @property
    def operations(self) -> list[Event]:
        return [step.operation for step in self.steps]

    @property
    def is_answered(self) -> bool:
        """Whether the fault is in an answer, and not in the lack of one."""
        return self.violation.property != RESPONDS.name

    @property
    def is_crash(self) -> bool:
        """Whether the last operation raised an exception or ended the process."""
        return bool(self.steps) and self.steps[-1].fault_kind in (FaultKind.RAISED, FaultKind.ENDED)

    @property
    def has_restart(self) -> bool:
        return any(isinstance(event, Restart) for event in self.operations)

    @property
    def has_batch(self) -> bool:
        return any(isinstance(event, Together) for event in self.operations)


class Session:
    """Sends events and judges each answer. A violation is raised as `Failed`."""

    def __init__(self, target: Target, standard: Standard, timeout: float) -> None:
        self.target, self.timeout = target, timeout
        self.traffic = Traffic()
        self._connection: Connection | None = None
        self._tested: set[str] = set()
        """The properties that were put to the test under earlier standards."""
        self._take_up(standard)

    def hold_to(self, standard: Standard) -> None:
        """Take up a standard, such as that for another length of the pool. A reset must follow."""
        self._tested |= set(self.standard.names) - self.judge.untested.keys()
        self._take_up(standard)

    def untested(self) -> dict[str, str]:
        """The properties that no operation has put to the test, each with what was lacking."""
        tested = self._tested | ({COUNTS_FREE.name} if self.traffic.free_counts else set())
        return {name: o.missing for name, o in self.judge.untested.items() if name not in tested}

    def _take_up(self, standard: Standard) -> None:
        self.standard = standard
        self.pool = pool = standard.pool
        self.judge, self._wire = standard.judge(), Wire(pool)
        self._sizes = {level: pool.request(0, pool.amounts(level)[0]).size for level in pool.levels}
        self._begin_run()

    def _begin_run(self) -> None:
        self.steps: list[Step] = []
        """The steps since the last reset."""
        self.next_id = 1
        """The number of the next operation since then, which serves as the id of a request."""
        self.released: dict[Id, int] = {}
        """The first leaf of each block released since then, if stale releases are to be sent."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """End the process. The next reset starts a fresh one."""
        if self._connection:
            self._connection.stop()
        self._connection = None

    @property
    def ledger(self) -> Ledger:
        return self.judge.ledger

    def reset(self) -> None:
        if self._connection is None:
            self.steps = []
        try:
            free = self._send_reset()
        except BadReply as error:
            violation = Violation(RESPONDS.name, Failure(f"on reset, {error}"))
            raise self._failed(violation, error.kind) from None
        self.judge.reset()
        self._wire.forget()
        if free is not None:
            self.traffic.free_counts += 1
        if COUNTS_FREE.name in self.standard.names and (failure := miscount(self.ledger, free)):
            raise self._failed(Violation(COUNTS_FREE.name, Failure(f"on reset, {failure.message}")))
        self._begin_run()

    def _send_reset(self) -> int | None:
        if self._connection is None:
            one_core = self.standard.repertoire.threads == 1
            self._connection = self.target.connect(self.timeout, one_core)
        return self._wire.after_reset(self._connection.exchange(self._wire.reset_message))

    def do(self, event: Event) -> Step:
        """Send an event and judge the answer. After `Undecided`, only a reset may follow."""
        ledger, traffic = self.judge.ledger, self.traffic
        calls = len(event.events) if type(event) is Together else 1
        try:
            message = self._restarted() if type(event) is Restart else self._wire.message(event)
            assert self._connection is not None
            step = self._wire.step(event, self._connection.exchange(message, calls), ledger.wanted)
        except BadReply as error:
            step = Step(event, False, {}, fault=str(error), fault_kind=error.kind)
        self.next_id += calls
        traffic.operations += calls
        if step.free is not None:
            traffic.free_counts += 1
        if type(event) is not Request:
            self._note(step)
        if step.parts:
            step, violation = self._judge_batch(step)
        else:
            violation = self.judge.judge(step)
        self.steps.append(step)
        if violation:
            raise self._failed(violation, step.fault_kind)
        if step.placed:
            traffic.note_holdings(ledger, self.pool.capacity[0])
        return step

    def _judge_batch(self, step: Step) -> tuple[Step, Violation | None]:
        try:
            step, violation = judge_batch(self.judge, step)
        except Undecided:
            self.traffic.undecided_batches += 1
            raise
        self._wire.settle(step)
        return step, violation

    def _restarted(self) -> bytes:
        """Make the allocator start afresh, and return the message that tells it what is held."""
        if not self.target.restarts_in_place:
            self.stop()
        self._send_reset()
        return self._wire.restart_message(self.ledger, self.steps)

    def _note(self, step: Step) -> None:
        event = step.operation
        self.traffic.note_event(step)
        if self.standard.stale and isinstance(event, Release) and event.id in self.ledger.held:
            level, index, _ = self.ledger.held[event.id]
            self.released[event.id] = index << level

    def request(self, level: int) -> Step:
        """Request the most that the level serves."""
        return self.do(Request(self.next_id, level, self._sizes[level]))

    def claim_of(self, node: Node) -> Claim:
        """The claim of the most that a node serves, as the next operation."""
        return Claim(self.next_id, *node, self._sizes[node[0]])

    def may_repeat(self, id: Id) -> bool:
        """Whether a release of this id is stale: no allocator could take it for a live block's."""
        gone = id in self.released and id not in self.ledger.wanted
        return gone and not self.ledger.starts_at(self.released[id])

    def sendable(self, event: Event) -> Event | None:
        """What can be sent of an event from another run, in which the answers may have differed.

        That excludes the release of a refused request, and a stale release that is not stale now.
        """
        match event:
            case Together():
                left = tuple(filter(self.sendable, event.events))
                return Together(left) if len(left) > 1 else next(iter(left), None)
            case StaleRelease():
                return event if self.may_repeat(event.id) else None
            case Release():
                return event if event.id in self.ledger.wanted else None
        return None if isinstance(event, Asking) and event.id in self.ledger.wanted else event

    def run(self, events: Iterable[Event]) -> list[Step]:
        """Send events between two resets, of which the second may be what fails."""
        self.reset()
        with suppress(Undecided):
            for event in filter(None, map(self.sendable, events)):
                self.do(event)
        steps = self.steps
        self.reset()
        return steps

    def attempt(self, events: Iterable[Event]) -> Failed | None:
        try:
            self.run(events)
        except Failed as failed:
            return failed
        return None

    def _failed(self, violation: Violation, fault: FaultKind | None = None) -> Failed:
        """Adds what the process last wrote. One that gave no proper reply is stopped."""
        assert self._connection is not None
        name, failure = violation
        is_lost = fault in (FaultKind.ENDED, FaultKind.BAD_REPLY)
        if is_lost:
            self._connection.stop()
        hint = "" if fault else self._protocol_hint()
        is_shown = fault is FaultKind.RAISED or any(step.parts for step in self.steps[-1:])
        evidence = self._connection.evidence(with_reply=not is_shown)
        if is_lost:
            self.stop()
        message = "\n".join(filter(None, (failure.message, hint, evidence)))
        return Failed(Violation(name, failure._replace(message=message)), self.steps)

    def _protocol_hint(self) -> str:
        """A slip in the use of the protocol that would explain the state that the ledger is in."""
        ledger, last = self.ledger, self.steps[-1] if self.steps else None
        if last is None or last.parts or last.blocks:
            return ""
        if ledger.wanted.keys() - ledger.held.keys() - last.placed.keys():
            return "Hint: `placed` has an entry for the new request, and for each one that moved."
        kinds = {type(event) for step in self.steps for event in members(step.operation)}
        if ledger.clash and StaleRelease in kinds:
            return "Hint: the stale release may have freed a block that was live."
        if ledger.clash and self.standard.allows_moves and Restart not in kinds:
            return "Hint: If it moved one of them away, it must list that move in `placed`."
        return ""
