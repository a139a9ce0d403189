"""Follows one tree of a log, from its last reset, and judges each step."""

from collections import deque
from collections.abc import Iterable, Mapping

from ovsf_checks.logs.fates import Fates
from ovsf_checks.logs.log_steps import Logged, Renewal
from ovsf_checks.logs.mentions import Mention
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.roster import Roster
from ovsf_checks.logs.values import Unserved
from ovsf_checks.run.judge import Judge, Violation
from ovsf_checks.run.results import Trace
from ovsf_checks.runtime.errors import quoted
from ovsf_checks.validate.standard import Standard
from ovsf_specs import PROFILES, Code, Earlier, Failure, Id, Node, Reshuffle, Step
from ovsf_specs.others import COUNTS_FREE, STAYS

SHOWN_STEPS = 1000
"""A longer counterexample starts from the assignment as it was, to keep memory flat."""


class LoggedTree:
    def __init__(self, file: TraceFile, standard: Standard, names: list[str], fates: Fates) -> None:
        self._file, self._names, self._pool = file, names, standard.pool
        self._may_name_blocks = file.records.schema.block_role in file.records.schema.used
        self._is_partial = file.reading.partial
        self.judge = Judge(
            standard.height, names, standard.rules, standard.pool, standard.catalogue
        )
        self.ledger = self.judge.ledger
        self._roster = Roster(file, self.ledger, fates)
        self._recent: deque[tuple[Step, Mapping[Id, Code]]] = deque(maxlen=SHOWN_STEPS)
        """The last steps that the ledger took, each with the codes that it vacated."""
        self._unrecorded: list[Step] = []
        """Steps that show a violation, but that the ledger has not taken."""
        self.steps = 0
        """How many were judged."""
        self._former: dict[Id, set[Node]] = {}
        """The nodes that a live request has been moved from."""

    def take(self, logged: Logged) -> Violation | None:
        """Check a step's id and what it names, and then judge it."""
        if type(logged.operation) is Renewal and not self._renew(logged):
            return None
        operation, places, ledger = logged.operation, logged.places, self.ledger
        step = logged.step(places)
        if operation.id is not None:
            has_effect = self._roster.admit(logged.line, operation) or operation.stale
            if not logged.granted:
                self._roster.record(step)
            if logged.mention and not operation.stale:
                self._check_mention(logged.line, "release", operation.id, logged.mention)
            if not (places or (has_effect and type(operation) is not Unserved) or logged.fault):
                return None
        self.steps += 1
        if self._is_partial and (violation := self._meet_strangers(step)):
            return violation
        if len(places) > len(step.placed) and (violation := self._on_the_way(logged)):
            return violation
        violation = self.judge.judge(step)
        self._recent.append((step, ledger.moved))
        if ledger.moved and (places or self._former) and self._may_name_blocks:
            self._note_moves()
        return violation

    def has_released(self, id: Id) -> bool:
        return self._roster.has_released(id)

    def _note_moves(self) -> None:
        for id, code in self.ledger.moved.items():
            if id in self.ledger.held:
                self._former.setdefault(id, set()).add(code[:2])
            else:
                self._former.pop(id, None)

    def _renew(self, logged: Logged) -> bool:
        """Check a renewal against the block that is held.

        True if anything is left to judge. Where nothing may move, another block is a move.
        """
        id, mention = logged.operation.id, logged.mention
        if (held := self.ledger.held.get(id)) is None:
            raise self._roster.not_live(logged.line, "renewal", id)
        if mention and logged.granted:
            node = mention.node(self._pool, held[0])
            if node and STAYS.name in self._names and not self._fits(mention, id):
                logged.places = [(id, node, None), *logged.places]
            else:
                self._check_mention(logged.line, "renewal", id, mention)
        logged.operation, logged.granted, logged.mention = Reshuffle(), True, None
        return bool(logged.places) or logged.free is not None or logged.fault is not None

    def _fits(self, mention: Mention, id: Id) -> bool:
        """Whether it names the request's node. One that was moved may go by an earlier node."""
        level, index, wanted = self.ledger.held[id]
        for node in ((level, index), *self._former.get(id, ())):
            if mention.has_size_of(node, wanted) and mention.is_at(node, wanted, self._pool):
                return True
        return False

    def _check_mention(self, line: int, what: str, id: Id, mention: Mention) -> None:
        ledger, pool = self.ledger, self._pool
        if held := ledger.held.get(id):
            if self._fits(mention, id):
                return
            truth = f"it holds {ledger.name(held[:2])}"
        elif not (node := mention.node(pool)) or not ledger.contains(node) or ledger.is_free(node):
            return
        elif holders := [r for r, code in ledger.held.items() if _meet(code[:2], node)]:
            other = ledger.held[holders[0]][:2]
            truth = f"it is not live, and {quoted(holders[0])} holds {ledger.name(other)}"
        else:
            return
        named = mention.words(pool, held[2] if held else None)
        raise self._file.error(line, f"the {what} of {quoted(id)} names {named}, but {truth}")

    def _meet_strangers(self, step: Step) -> Violation | None:
        """Take into the ledger the unknown requests that a step moves.

        In a partial log, an unknown request that moves was granted before the log began.
        """
        for id, node in step.placed.items():
            if id != step.operation.id and id not in self.ledger.wanted:
                earlier = Step(Earlier(id, max(0, min(node[0], self.ledger.height))), True, {})
                self.ledger.apply(earlier)
                self._recent.append((earlier, {}))
                if STAYS.name in self._names:
                    self._unrecorded = [step]
                    message = f"request {id!r} is moved to {self.ledger.name(node)}"
                    return Violation(STAYS.name, Failure(message, (node,)))
        return None

    def _on_the_way(self, logged: Logged) -> Violation | None:
        """Judge the blocks that a step's requests hold before their last.

        A request that is placed twice in a step held the first block too.
        """
        places, ledger = logged.places, self.ledger
        final = logged.step(places).placed
        ids = [id for id, _, _ in places]
        if STAYS.name in self._names:
            again = (at for at, place in enumerate(places) if ids[at] in ids[:at])
            for at in again:
                moved = logged.step([places[at]])._replace(operation=Reshuffle(), granted=True)
                if violation := self._try([STAYS.name], (), [logged.step(places[:at]), moved]):
                    return violation
        safety = [n for n in self._names if n in PROFILES["safe"] and n != COUNTS_FREE.name]
        for at, (id, node, _) in enumerate(places):
            if node != final[id]:
                others = {r for r in final if r != id and r != logged.operation.id}
                step = logged.step([places[at]])
                if id != logged.operation.id and logged.operation.level is not None:
                    step = step._replace(operation=Reshuffle(), granted=True)
                if violation := self._try(safety, others & ledger.held.keys(), [step]):
                    return violation
                if self._may_name_blocks:
                    self._former.setdefault(id, set()).add(node)
        return None

    def _try(self, names: list[str], absent: Iterable[Id], steps: list[Step]) -> Violation | None:
        """Judges steps on a copy of the tree, from which some requests have left."""
        judge = Judge(self.ledger.height, names, self.judge.rules, self.ledger.pool)
        held = {id: code for id, code in self.ledger.held.items() if id not in absent}
        for step in Trace("", judge.height, [], start=held).setup():
            judge.ledger.apply(step)
        for count, step in enumerate(steps, 1):
            if violation := judge.judge_step(step):
                self._unrecorded = steps[:count]
                return violation
        return None

    def trace(self, name: str, failure: Failure, command: tuple[str, ...]) -> Trace:
        """The last steps. The assignment before them is found by undoing them."""
        held = dict(self.ledger.held)
        for step, vacated in reversed(self._recent):
            for id in step.placed:
                held.pop(id, None)
            held |= vacated
        start = dict(sorted(held.items(), key=lambda item: item[1]))
        steps = [step for step, _ in self._recent] + self._unrecorded
        title = f"Counterexample to {name}" + (", from mid-log" if self.steps > SHOWN_STEPS else "")
        return Trace(title, self.ledger.height, steps, failure, command, start, True, self._pool)


def _meet(one: Node, other: Node) -> bool:
    """Whether two nodes lie on one path."""
    level = max(one[0], other[0])
    return one[1] >> level - one[0] == other[1] >> level - other[0]
