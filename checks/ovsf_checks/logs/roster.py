"""Which ids a file may use: a request needs a new one, and a release a live or refused one."""

from typing import Protocol

from ovsf_checks.logs.fates import REFUSED, Fates
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.spelling import loosely, number
from ovsf_checks.logs.trouble import Fix, Misread
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Event, Id, Step


class Live(Protocol):
    wanted: dict[Id, int]


class Roster:
    """Checks the ids of one tree's operations against who is live in it."""

    def __init__(self, file: TraceFile, ledger: Live, fates: Fates | None = None) -> None:
        self._file, self._ledger, self._fates = file, ledger, fates or Fates()
        self._number = self._fates.rosters = self._fates.rosters + 1

    def admit(self, line: int, operation: Event) -> bool:
        """Check an operation's id, and say whether the operation is to be made.

        False for a release that has nothing to give back. An id that is wrong is an error.
        """
        id = operation.id
        is_live = id in self._ledger.wanted
        if operation.level is not None and not is_live:
            return True
        if is_live and (operation.level is not None or operation.stale):
            raise self._already_live(line, id)
        if not (is_live or operation.stale):
            self._check_may_be_released(line, id)
        self._fates.note(self._number, id, line)
        return is_live

    def record(self, step: Step) -> None:
        """Takes note of the answer to an operation that was admitted."""
        if not step.granted and step.operation.level is not None:
            self._fates.note(self._number, step.operation.id, REFUSED)

    def has_released(self, id: Id) -> bool:
        return self._fates.of(self._number, id) not in (None, REFUSED)

    def _already_live(self, line: int, id: Id) -> Misread:
        records = self._file.records
        fixes = records.fixes_by_column("by") + records.fixes_by_column("id")
        if "id" not in self._file.reading.columns:
            fixes.append(Fix("If one holder may have several blocks", ("--column", "id=")))
        return self._file.error(line, f"request {quoted(id)} is already live", fixes)

    def not_live(self, line: int, what: str, id: Id) -> Misread:
        fixes = self._file.records.fixes_by_column("id")
        if not self._file.reading.partial:
            fixes.append(Fix("If the file starts mid-run", ("--partial",)))
        return self._file.error(line, f"{what} of {quoted(id)}, which is not live", fixes)

    def _check_may_be_released(self, line: int, id: Id) -> None:
        fate = self._fates.of(self._number, id)
        if fate is None and self._file.reading.partial:
            self._check_is_stranger(line, id)
        elif fate is None:
            raise self.not_live(line, "release", id)
        elif fate != REFUSED:
            problem = f"release of {quoted(id)}, which is not live: it is a second release"
            problem += f", as it was already released on line {fate}"
            raise self._file.error(line, problem, self._file.records.fixes_by_column("by"))

    def _check_is_stranger(self, line: int, id: Id) -> None:
        text = loosely(id)
        for other in (text, text.upper(), text.title(), number(text)):
            if other is not None and other in self._ledger.wanted:
                problem = f"{quoted(id)} is not live, but {quoted(other)} is; spell them alike"
                raise self._file.error(line, problem)
