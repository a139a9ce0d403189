"""Finds the --sizes and --reserved under which a refusal, or a first count, would be no fault."""

import shlex
import time

from ovsf_checks.run.judge import Judge
from ovsf_checks.runtime import progress
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard
from ovsf_specs import FaultKind, Pool, PoolError, Request, Rules, pool_from_json, spans
from ovsf_specs.spans import Span

_SECONDS = 4.0
_MOST_RESERVED = 16


class _NoTime(Exception):
    pass


def terms_hint(session: Session, failed: Failed) -> str:
    """Empty, unless what the allocator does with an empty pool explains the failure."""
    miscounts = failed.violation.property == "counts-free" and len(failed.steps) <= 1
    if not (miscounts or _is_refusal(failed)):
        return ""
    progress.show("asking what an empty pool serves")
    lenient = Standard(session.pool, "safe")
    lenient.names = [name for name in lenient.names if name != "counts-free"]
    try:
        with Session(session.target, lenient, session.timeout) as trial:
            narrower = _Probe(trial).terms()
    except (Failed, _NoTime, PoolError):
        return ""
    if narrower is None or narrower == session.pool:
        return ""
    if not (_counts_right(session, narrower) if miscounts else _excuses(narrower, session, failed)):
        return ""
    words = narrower.flags()[2:]
    return (
        "Hint: it does not hand out every size or block even from an empty pool. "
        f"If that is by design, use {shlex.join(words)}"
    )


def _counts_right(session: Session, pool: Pool) -> bool:
    with Session(session.target, Standard(pool, "safe"), session.timeout) as trial:
        return not trial.attempt([pool.request(1, pool.amounts(pool.levels[0])[0])])


def _excuses(narrower: Pool, session: Session, failed: Failed) -> bool:
    """Whether a size is no longer asked for, or the refusal is right with less room."""
    pool = session.pool
    requests = [op for op in failed.operations if isinstance(op, Request)]
    asked = [pool.units(pool.amount(request)) for request in requests]
    if min(asked) < narrower.least or asked[-1] > narrower.most:
        return True
    same_leaf = pool_from_json(
        pool.as_json() | {"reserved": narrower.as_json().get("reserved", [])}
    )
    judge = Judge(pool.height, [failed.violation.property], Rules(), same_leaf)
    return not any(map(judge.judge, failed.steps))


def _is_refusal(failed: Failed) -> bool:
    """Or a crash on a first request, which is how some say that they do not serve a size."""
    if not failed.steps or (last := failed.steps[-1]).granted or last.operation.level is None:
        return False
    if last.fault is not None:
        return len(failed.steps) == 1 and last.fault_kind is FaultKind.ENDED
    return failed.violation.property in ("finds-free-node", "bandwidth")


def _in_whole_blocks(room: list[Span], size: int) -> list[Span]:
    trimmed = [(start + -start % size, stop - stop % size) for start, stop in room]
    return [(start, stop) for start, stop in trimmed if start < stop]


class _Probe:
    def __init__(self, session: Session) -> None:
        self.session, self.pool = session, session.pool
        self._deadline = 0.0

    def terms(self) -> Pool | None:
        """The pool, narrowed to the sizes and the room that it is seen to hand out."""
        pool, record = self.pool, self.pool.as_json()
        self.session.reset()
        self._deadline = time.monotonic() + _SECONDS
        served = [level for level in pool.levels if self._serves(level)]
        if not served:
            return None
        unused = self._unused(served)
        low = self._rounded_to(served, unused) if pool.kind == "bytes" else served[0]
        unused = _in_whole_blocks(unused, 1 << low + pool.leaf)
        reserved = [text for span in unused for text in pool.spelled_span(span)]
        if len(reserved) <= _MOST_RESERVED:
            given = record.get("reserved", [])
            assert isinstance(given, list)
            record["reserved"] = given + reserved
        high, capacity = served[-1], pool_from_json(record).capacity
        if low > pool.levels[0] or (high < pool.levels[-1] and capacity[high + 1]):
            first = min(pool.amounts(low)) if low == pool.levels[0] else pool.amounts(low)[0]
            record["sizes"] = "..".join(map(str, sorted({first, pool.amounts(high)[0]})))
        return pool_from_json(record)

    def _granted(self, level: int) -> bool:
        if time.monotonic() > self._deadline:
            raise _NoTime
        return self.session.request(level).granted

    def _serves(self, level: int) -> bool:
        try:
            self.session.reset()
            return self._granted(level)
        except Failed:
            return False

    def _unused(self, levels: list[int], first: int | None = None) -> list[Span]:
        """The units that are left when it has refused every size; none if that takes too long."""
        session, leaf = self.session, self.pool.leaf
        session.reset()
        try:
            if first is not None:
                self._granted(first)
            for level in reversed(levels):
                while self._granted(level):
                    pass
        except _NoTime:
            return []
        held = [(i << level, i + 1 << level) for level, i, _ in session.ledger.held.values()]
        return [(a << leaf, b << leaf) for a, b in spans.minus(self.pool.room, held)]

    def _rounded_to(self, levels: list[int], unused: list[Span]) -> int:
        """The level that its smallest request takes in fact, going by the room that it costs."""
        lost = spans.size(self._unused(levels, levels[0])) - spans.size(unused)
        taken = (max(lost, 0) >> self.pool.leaf) + (1 << levels[0])
        level = taken.bit_length() - 1
        return level if taken == 1 << level and level in levels else levels[0]
