"""An implementation under a judge. The searches drive this and never see the process."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from ovsf_checks.run.judge import Violation
from ovsf_checks.validate.batches import Undecided, judge_batch
from ovsf_checks.validate.hosting.targets import Connection, Target
from ovsf_checks.validate.protocol import BadReply, Wire
from ovsf_checks.validate.standard import Standard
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

TIMEOUT = 5.0
"""The default number of seconds for a reply."""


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
    def has_batch(self) -> bool:
        return any(isinstance(event, Together) for event in self.operations)


class Session:
    """Sends events and judges each answer. A violation is raised as `Failed`."""

    def __init__(self, target: Target, standard: Standard, timeout: float) -> None:
        self.target, self.timeout = target, timeout
        self.checked = self.most_live = self.counts_given = 0
        self.fullest = 0.0
        """The largest share of a pool's room that has been held at once."""
        self.rarer: Counter[type[Event]] = Counter()
        """How many events there have been of each type, but for requests and releases."""
        self.claims_granted = 0
        self._connection: Connection | None = None
        self.hold_to(standard)

    def hold_to(self, standard: Standard) -> None:
        """Take up a standard, such as that for another length of the pool. A reset must follow."""
        self.standard = standard
        self.pool = pool = standard.pool
        self.judge, self._wire = standard.judge(), Wire(pool)
        self._sizes = {level: pool.request(0, pool.amounts(level)[0]).size for level in pool.levels}
        self._most_taken = 0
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
        self.counts_given += free is not None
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
        ledger, wire = self.judge.ledger, self._wire
        try:
            message = self._restarted() if isinstance(event, Restart) else wire.message(event)
            assert self._connection is not None
            step = wire.step(event, self._connection.exchange(message), ledger.wanted)
        except BadReply as error:
            step = Step(event, False, {}, fault=str(error), fault_kind=error.kind)
        operations = len(step.parts) or 1
        self.checked += operations
        self.next_id += operations
        self.counts_given += step.free is not None
        if not isinstance(event, Request):
            self._note(step)
        if step.parts:
            step, violation = judge_batch(self.judge, step)
            wire.settle(step)
        else:
            violation = self.judge.judge(step)
        self.steps.append(step)
        if violation:
            raise self._failed(violation, step.fault_kind)
        if step.placed:
            self.most_live = max(self.most_live, len(ledger.held))
            if ledger.taken > self._most_taken:
                self._most_taken = ledger.taken
                self.fullest = max(self.fullest, ledger.taken / self.pool.capacity[0])
        return step

    def _restarted(self) -> bytes:
        """Make the allocator start afresh, and return the message that tells it what is held."""
        if not self.target.restarts_in_place:
            self.stop()
        self._send_reset()
        return self._wire.restart_message(self.ledger, self.steps)

    def _note(self, step: Step) -> None:
        event = step.operation
        if not isinstance(event, Release):
            self.rarer[type(event)] += 1
            self.claims_granted += isinstance(event, Claim) and step.granted
        elif self.standard.stale and (code := self.ledger.held.get(event.id)):
            self.released[event.id] = code[1] << code[0]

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
        evidence = self._connection.evidence(with_reply=fault is not FaultKind.RAISED)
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
