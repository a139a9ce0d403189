"""Which ids a file may use."""

from collections import OrderedDict
from typing import Protocol

from ovsf_checks.logs.records import Records
from ovsf_checks.logs.spelling import loosely, number
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Event, Id, Step


class Live(Protocol):
    wanted: dict[Id, int]


class Roster:
    """Checks that a file requests only new ids, and releases only live or refused ones."""

    def __init__(self, file: Records, ledger: Live, memory: int | None = None) -> None:
        """Past `memory` refusals the oldest are forgotten, and unknown ids pass for those."""
        self._file, self._memory, self._ledger = file, memory, ledger
        self._refused: OrderedDict[Id, None] = OrderedDict()
        self._forgotten = 0

    def admit(self, line: int, operation: Event) -> bool:
        id, level = operation
        if id in self._ledger.wanted:
            if level is not None or operation.stale:
                hint = self._file.ignored_hint("If one of them tells trees apart, add --by NAME")
                raise self._file.error(line, f"request {quoted(id)} is already live.{hint}")
        elif id in self._refused:
            del self._refused[id]
        elif level is None and self._file.reading.partial:
            self._check_is_stranger(line, id)
        elif level is None and not operation.stale:
            if not self._forgotten:
                hint = self._file.ignored_hint("If one of them is the id, add --column id=NAME")
                raise self._file.error(
                    line,
                    f"release of {quoted(id)}, which is not live. "
                    f"If the file starts mid-run, add --partial.{hint}",
                )
            self._forgotten -= 1
        return level is not None or id in self._ledger.wanted

    def _check_is_stranger(self, line: int, id: Id) -> None:
        text = loosely(id)
        for other in (text, text.upper(), text.title(), number(text)):
            if other is not None and other in self._ledger.wanted:
                problem = f"{quoted(id)} is not live, but {quoted(other)} is; spell them alike"
                raise self._file.error(line, problem)

    def record(self, step: Step) -> None:
        if not step.granted and step.operation.level is not None:
            self._refused[step.operation.id] = None
            if self._memory is not None and len(self._refused) > self._memory:
                self._refused.popitem(last=False)
                self._forgotten += 1
