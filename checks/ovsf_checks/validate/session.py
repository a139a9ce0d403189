"""An implementation under a judge. The searches drive this and never see the process."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Self

from ovsf_checks.run.endings import Ending, Finding, conclude
from ovsf_checks.run.judge import Violation
from ovsf_checks.run.results import TRACE, Check, Trace, Verdict, plural
from ovsf_checks.validate.hosting.targets import Connection, Target
from ovsf_checks.validate.protocol import BadReply, Wire
from ovsf_checks.validate.standard import Standard
from ovsf_specs import Event, Failure, Id, Ledger, Request, Step
from ovsf_specs.others import miscount

__all__ = ["TIMEOUT", "Failed", "Session", "Standard"]

TIMEOUT = 5.0
"""The default number of seconds for a reply."""


class Failed(Exception):
    def __init__(self, violation: Violation, steps: list[Step]) -> None:
        self.violation, self.steps = violation, steps

    @property
    def operations(self) -> list[Event]:
        return [step.operation for step in self.steps]


class Session:
    def __init__(self, target: Target, standard: Standard, timeout: float) -> None:
        self.target, self.standard, self.timeout = target, standard, timeout
        self.pool = pool = standard.pool
        self.checked = self.most_live = self.most_taken = 0
        self._counted = self._stale = 0
        """The replies that gave "free", and the stale releases."""
        self.steps: list[Step] = []
        """Since the last reset."""
        self.released: dict[Id, int] = {}
        """The first leaf of each block released since then, if stale releases are to be sent."""
        self._sizes = {level: pool.request(0, pool.amounts(level)[0]).size for level in pool.levels}
        self._judge, self._wire = standard.judge(), Wire(pool)
        self._connection: Connection | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """The next reset starts a fresh process."""
        if self._connection:
            self._connection.stop()
        self._connection = None

    @property
    def ledger(self) -> Ledger:
        return self._judge.ledger

    def reset(self) -> None:
        if self._connection is None:
            self._connection, self.steps = self.target.connect(self.timeout), []
        try:
            free = self._wire.after_reset(self._connection.exchange(self._wire.reset()))
        except BadReply as error:
            raise self._failed(Violation("responds", Failure(f"on reset, {error}"))) from None
        self._judge.reset()
        self._counted += free is not None
        if "counts-free" in self.standard.names and (failure := miscount(self.ledger, free)):
            raise self._failed(Violation("counts-free", Failure(f"on reset, {failure.message}")))
        self.steps, self.released = [], {}

    def do(self, operation: Event) -> Step:
        assert self._connection is not None
        ledger, wire = self._judge.ledger, self._wire
        try:
            reply = self._connection.exchange(wire.message(operation))
            step = wire.step(operation, reply, ledger.wanted)
        except BadReply as error:
            step = Step(operation, False, {}, fault=str(error), fault_kind=error.kind)
        self.steps.append(step)
        self.checked += 1
        self._counted += step.free is not None
        if violation := self._judge.judge(step):
            raise self._failed(violation)
        if step.placed:
            self.most_live = max(self.most_live, len(ledger.held))
            self.most_taken = max(self.most_taken, ledger.taken)
        if self.standard.stale and operation.level is None:
            self._stale += operation.stale
            if code := ledger.moved.get(operation.id):
                self.released[operation.id] = code[1] << code[0]
        return step

    def request(self, level: int) -> Step:
        """For the most that the level serves. The id is the operation's number since the reset."""
        id, size = len(self.steps) + 1, self._sizes[level]
        return self.do(Request(id, level, size) if size else Request(id, level))

    def may_repeat(self, id: Id) -> bool:
        """Whether a release of this id is stale: no allocator could take it for a live block's."""
        gone = id in self.released and id not in self.ledger.wanted
        return gone and not self.ledger.starts_at(self.released[id])

    def can_send(self, operation: Event) -> bool:
        """Not the release of a refused request, nor a stale one that has stopped being stale."""
        if operation.stale:
            return self.may_repeat(operation.id)
        return (operation.level is None) == (operation.id in self.ledger.wanted)

    def run(self, operations: Iterable[Event]) -> list[Step]:
        """From a reset to the next, which may be what fails."""
        self.reset()
        steps = [self.do(operation) for operation in operations if self.can_send(operation)]
        self.reset()
        return steps

    def attempt(self, operations: Iterable[Event]) -> Failed | None:
        try:
            self.run(operations)
        except Failed as failed:
            return failed
        return None

    def _failed(self, violation: Violation) -> Failed:
        """With what the process last wrote. One that does not respond is stopped."""
        assert self._connection is not None
        name, failure = violation
        if name == "responds":
            self._connection.stop()
        hint = self._hint(name)
        message = "\n".join(filter(None, (failure.message, hint, self._connection.evidence())))
        if name == "responds":
            self.stop()
        return Failed(Violation(name, failure._replace(message=message)), self.steps)

    def _hint(self, name: str) -> str:
        unplaced = self.ledger.wanted.keys() - self.ledger.held.keys()
        if name == "served" and unplaced - self.steps[-1].placed.keys():
            return "Hint: `placed` has an entry for the new request, and for each one that moved."
        if name == "legal" and any(step.operation.stale for step in self.steps):
            return "Hint: the stale release may have freed a block that was live."
        if name == "legal" and "stays" not in self.standard.names:
            return "Hint: If it moved one of them away, it must list that move in `placed`."
        return ""

    def finding(self, failed: Failed, *remarks: str, repeat: int = 1) -> Finding:
        name, failure = failed.violation
        failure = failure._replace(message="\n".join(filter(None, (failure.message, *remarks))))
        trace = self.trace(f"Counterexample to {name}", failed.steps, repeat)
        return Finding(name, replace(trace, failure=failure))

    def trace(self, title: str, steps: list[Step], repeat: int = 1) -> Trace:
        wait = ("--timeout", f"{self.timeout:g}") if self.timeout != TIMEOUT else ()
        again = ("--repeat", str(repeat)) if repeat > 1 else ()
        command = *self.standard.command, *wait, *again, "--replay", TRACE, *self.target.arguments
        return Trace(title, self.pool.height, steps, command=command, answers=True, pool=self.pool)

    def conclude(self, bound: str, ending: Ending, searched: bool = True) -> list[Check]:
        """A property that only some steps put to the test says how many did."""
        checks = conclude(self.standard.names, "validate", self.pool.height, bound, ending)
        more = {
            "cost": self.standard.cost_bound,
            "counts-free": f'"free" given {plural(self._counted, "time")}',
            "ignores-stale": plural(self._stale, "stale release"),
        }
        for at, check in enumerate(checks):
            if check.verdict is Verdict.HOLDS and check.property in more:
                checks[at] = check = replace(check, bound=f"{bound}; {more[check.property]}")
                if searched and check.property == "ignores-stale" and not self._stale:
                    why = "no stale release was sent; raise --budget"
                    checks[at] = replace(check, verdict=Verdict.INCONCLUSIVE, detail=why)
        return checks
