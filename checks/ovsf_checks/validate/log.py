"""Judges a recorded log as it streams by."""

from dataclasses import replace
from functools import partial
from operator import itemgetter

from ovsf_checks.logs.ambiguity import fix_that_holds, settled
from ovsf_checks.logs.cut import may_be_cut
from ovsf_checks.logs.fates import Fates
from ovsf_checks.logs.log_steps import EVERY_TREE, Logged, LogSteps, Renewal
from ovsf_checks.logs.pace import read_ahead
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.suspicions import check_is_no_history
from ovsf_checks.run.endings import Completed, Ending, Finding, Stopped, conclude, without_untested
from ovsf_checks.run.judge import Violation
from ovsf_checks.run.results import Report, plural
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.recorded.logged_tree import LoggedTree
from ovsf_checks.validate.recorded.remedies import remedies
from ovsf_checks.validate.standard import Standard
from ovsf_specs import Id, Needs, Pool, Reset, Restart
from ovsf_specs.others import COUNTS_FREE, STAYS
from ovsf_specs.steps import COST, RESPONDS
from ovsf_specs.structure import LEGAL

REMEMBERED_REFUSALS = 10_000
"""How many refused or released ids are kept in memory. The earlier ones wait on disk."""
STEPS_AHEAD = 400
"""How far the reader may run ahead of the judge."""


def validate_log(file: TraceFile, standard: Standard) -> Report:
    """The verdict on which all readings of the log agree, with a hint if one explains a failure."""
    if standard.pool.lengths:
        raise UsageError(f"a log is of one arena, so give one length, not {standard.pool.text}")
    work = partial(_audited, standard)
    report = settled(file, work)
    for check in report.failures():
        fixes = remedies(file, standard.pool, standard.catalogue[check.property])
        trace = check.counterexample
        if trace and trace.failure and (hint := fix_that_holds(file, work, fixes)):
            failure = trace.failure._replace(message=f"{check.detail}\nHint: {hint}")
            hinted = Finding(check.property, replace(trace, failure=failure))
            report.checks[report.checks.index(check)] = hinted.check(check.engine, check.bound)
    return report


def _audited(standard: Standard, file: TraceFile) -> Report:
    audit = _Audit(
        file, standard.for_pool(file.terms) if isinstance(file.terms, Pool) else standard
    )
    audit.judge()
    return audit.report()


class _Audit:
    """One pass over one reading of a log."""

    def __init__(self, file: TraceFile, standard: Standard) -> None:
        self._file, self._standard, self._schema = file, standard, file.records.schema
        whole = [n for n in standard.names if Needs.WHOLE_STATE in standard.catalogue[n].needs]
        self._unjudged = whole if file.reading.partial else []
        self._untested = self._beyond_its_form(whole)
        """The properties that no row has put to the test, with the reason."""
        left_out = {*self._unjudged, *self._untested}
        if file.records.table and "no_reply" not in self._schema.used:
            left_out.add(RESPONDS.name)
        if file.records.table and "free" not in self._schema.used:
            left_out.add(COUNTS_FREE.name)
        self._names = [name for name in standard.names if name not in left_out]
        self._trees: dict[Id, LoggedTree] = {}
        self._fates = Fates(REMEMBERED_REFUSALS)
        self._counts = {"grants": 0, "refusals": 0, "releases": 0, "moves": 0}
        self._operations = 0
        """Those of trees that have been reset."""
        occasions = {name: standard.catalogue[name].occasion for name in standard.names}
        self._awaited = {name: found.missing for name, found in occasions.items() if found}
        """The properties that only some steps test, until a tree has had such a step."""
        self._first: tuple[Logged, Violation, LoggedTree] | None = None
        """The earliest violation."""

    def _beyond_its_form(self, of_whole_state: list[str]) -> dict[str, str]:
        """The properties that no log of this form could violate."""
        schema, names = self._schema, self._standard.names
        of_moves = [name for name in names if name == STAYS.name]
        if schema.is_snapshot:
            of_steps = [name for name in names if name == COST.name]
            return dict.fromkeys(of_whole_state + of_moves + of_steps, "a snapshot has no history")
        if schema.has_intervals:
            return dict.fromkeys(of_moves, "an interval cannot show a move")
        return {} if schema.has_ids else dict.fromkeys(of_moves, "with no ids, no move can be seen")

    def judge(self) -> None:
        """Judge the log's steps up to the earliest violation.

        A step of another tree may still be open before a violation, so that is waited for.
        """
        steps = LogSteps(self._file)
        try:
            for logged in steps if self._file.reading.by else read_ahead(iter(steps), STEPS_AHEAD):
                if self._first is None or logged.position < self._first[0].position:
                    self._take(logged)
                if self._first and not steps.has_pending_before(self._first[0]):
                    return
        except UsageError:
            if self._first is None:
                raise

    def _take(self, logged: Logged) -> None:
        kind = type(logged.operation)
        if kind is Reset and logged.fault is None:
            self._close(list(self._trees) if logged.tree is EVERY_TREE else [logged.tree])
            return
        if (tree := self._trees.get(logged.tree)) is None:
            tree = LoggedTree(self._file, self._standard, self._names, self._fates)
            self._trees[logged.tree] = tree
        if logged.may_be_null and not tree.has_released(logged.operation.id):
            return
        if logged.fault is None:
            self._count(logged, kind)
        if not logged.position % 1000:
            progress.show(f"reading the log: {logged.position:,} rows")
        if violation := tree.take(logged):
            if may_be_cut(self._file.records, logged.line):
                raise self._file.records.cut_off(logged.line)
            self._first = logged, violation, tree

    def _count(self, logged: Logged, kind: type) -> None:
        counts, id, places = self._counts, logged.operation.id, logged.places
        moves = len(places)
        if kind is Renewal or kind is Restart:
            noun = "renewals" if kind is Renewal else "restarts"
            counts[noun] = counts.get(noun, 0) + 1
        elif logged.operation.level is None:
            counts["releases"] += 1
        else:
            counts["grants" if logged.granted else "refusals"] += 1
            if places and (places[0][0] == id or id in map(itemgetter(0), places)):
                moves -= 1
        if moves:
            counts["moves"] += moves

    def _close(self, names: list[Id]) -> None:
        for tree in filter(None, (self._trees.pop(name, None) for name in names)):
            self._operations += tree.steps
            for name in set(self._names) - tree.judge.untested.keys():
                self._awaited.pop(name, None)

    def _finding(self, logged: Logged, violation: Violation, tree: LoggedTree) -> Finding:
        file, (name, failure) = self._file, violation
        where = f"{file.name}, line {logged.line}"
        where += f" ({file.reading.by} {logged.tree!r})" if file.reading.by else ""
        lines = [f"{where}: {failure.message}"]
        if self._schema.is_snapshot and name == LEGAL.name and "op" not in file.reading.columns:
            check_is_no_history(file.records, logged.line)
            lines.append("There is no op column, so all rows were taken to be live at once.")
        if logged.places and not (logged.granted or logged.is_whole):
            lines.append("A move is read as part of the request or release above it.")
        if file.input.unended == logged.line:
            lines.append("No line break ends this row. If the file was cut off, so was its answer.")
        command = *self._standard.command, *file.flags, "--log", file.path
        message = "\nHint: ".join(lines)
        return Finding(name, tree.trace(name, failure._replace(message=message), command))

    def report(self) -> Report:
        file, standard, trees = self._file, self._standard, len(self._trees)
        self._close(list(self._trees))
        notes, data = file.records.account(self._counts)
        ending: Ending = Completed()
        if self._first:
            ending, data["line"] = self._finding(*self._first), self._first[0].line
            notes[0] = notes[0].replace("Read", f"Read up to line {data['line']}")
        elif not self._operations:
            ending = Stopped("the log has no operations")
        elif not self._counts["grants"]:
            ending = Stopped("nothing was granted in the log, so nothing was tested")
        bound = f"{standard.pool}, this log of {plural(self._operations, 'operation')}"
        if self._schema.is_snapshot:
            bound = f"{standard.pool}, this snapshot of {plural(self._operations, 'block')}"
        if file.reading.by:
            bound += f", a tree for each {file.reading.by} ({trees:,})"
        if file.reading.order == "time":
            bound += ", in time order"
        if file.reading.partial:
            bound += ", from mid-run, with no refusal judged"
        if self._unjudged:
            notes.append(f"Not judged under --partial: {', '.join(self._unjudged)}.")
        names = [name for name in standard.names if name not in (RESPONDS.name, *self._unjudged)]
        checks = conclude(names, "log", file.height, bound, ending)
        checks, untested = without_untested(
            checks, self._untested | self._awaited, standard.properties
        )
        return Report(
            f"Validating the log {file.name}, profile {standard.profile}",
            checks,
            notes[:1] + untested + notes[1:],
            {"operations": self._operations, **data},
        )
