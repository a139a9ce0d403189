"""Judges a recorded log as it streams by."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import replace

from ovsf_checks.logs.cut import may_be_cut
from ovsf_checks.logs.events import Unserved
from ovsf_checks.logs.log_steps import EVERY_TREE, Log, Logged
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.roster import Roster
from ovsf_checks.run.endings import (
    Completed,
    Ending,
    Finding,
    Stopped,
    conclude,
)
from ovsf_checks.run.judge import Judge, Violation
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError, quoted
from ovsf_checks.validate.standard import Standard
from ovsf_specs import (
    BUILT_IN,
    PROFILES,
    Earlier,
    Failure,
    Id,
    Ledger,
    Needs,
    Reset,
    Reshuffle,
    Step,
)

REMEMBERED_REFUSALS = 10_000
SHOWN_STEPS = 1000
"""A longer counterexample starts from the assignment as it was, to keep memory flat."""

_NEED_THE_WHOLE = tuple(prop.name for prop in BUILT_IN if Needs.WHOLE_STATE in prop.needs)
"""These cannot be judged without knowing all that is held."""


class _Tree:
    """One tree of the log, since its last reset."""

    def __init__(self, file: TraceFile, standard: Standard, names: list[str]) -> None:
        self._file, self._names, self._partial = file, names, file.reading.partial
        self._judge = Judge(
            standard.height, names, standard.rules, standard.pool, standard.catalogue
        )
        self.ledger = self._judge.ledger
        self._roster = Roster(file, self.ledger, REMEMBERED_REFUSALS)
        self._recent: deque[Step] = deque()
        self._earlier = Ledger(standard.height, standard.pool)
        self._is_cut = False
        self._moved: set[Id] = set()

    def is_idle(self, logged: Logged) -> bool:
        """The release of a refused request, or the refusal of a size that the tree has not."""
        id, level = operation = logged.operation
        if logged.places or logged.fault is not None or operation.stale:
            return False
        return isinstance(operation, Unserved) or (level is None and id not in self.ledger.wanted)

    def take(self, logged: Logged) -> Violation | None:
        step = logged.step()
        if step.operation.id is not None:
            self._roster.admit(logged.line, step.operation)
            self._roster.record(step)
        if self.is_idle(logged):
            return None
        self._check_release(logged)
        if self._partial and (violation := self._meet_strangers(step)):
            return violation
        if len(step.placed) < len(logged.places) and (violation := self._on_the_way(logged)):
            return violation
        self._keep(step)
        return self._judge.judge(step)

    def _check_release(self, logged: Logged) -> None:
        """It must name its own block. If that has moved, it may name an earlier one."""
        id, named = logged.operation.id, logged.released
        if named and (held := self.ledger.held.get(id)) and id not in self._moved:
            by_index = self._file.code_role == "index"
            if len({node[1] << (0 if by_index else node[0]) for node in (named, held)}) > 1:
                both = f"names {self.ledger.name(named)}, but it holds {self.ledger.name(held[:2])}"
                raise self._file.error(logged.line, f"the release of {quoted(id)} {both}")
        self._moved.update([place[0] for place in logged.places])
        self._moved.discard(id)

    def _keep(self, step: Step) -> None:
        self._recent.append(step)
        if len(self._recent) > SHOWN_STEPS:
            self._earlier.apply(self._recent.popleft())
            self._is_cut = True

    def _meet_strangers(self, step: Step) -> Violation | None:
        """In a partial log, an unknown request that moves was granted before the log began."""
        for id, node in step.placed.items():
            if id != step.operation.id and id not in self.ledger.wanted:
                earlier = Step(Earlier(id, max(0, min(node[0], self.ledger.height))), True, {})
                self.ledger.apply(earlier)
                self._keep(earlier)
                if "stays" in self._names:
                    self._keep(step)
                    message = f"request {id!r} is moved to {self.ledger.name(node)}"
                    return Violation("stays", Failure(message, (node,)))
        return None

    def _on_the_way(self, logged: Logged) -> Violation | None:
        """A request that is placed twice in a step held the first block too."""
        places, ledger, final = logged.places, self.ledger, logged.step().placed
        ids = [id for id, _, _ in places]
        if "stays" in self._names:
            again = (at for at, place in enumerate(places) if ids[at] in ids[:at])
            for at in again:
                moved = replace(logged, operation=Reshuffle(), granted=True).step([places[at]])
                if violation := self._try(["stays"], (), [logged.step(places[:at]), moved]):
                    return violation
        safety = [
            name for name in self._names if name in PROFILES["safe"] and name != "counts-free"
        ]
        for at, (id, node, _) in enumerate(places):
            if node != final[id]:
                others = {r for r in final if r != id and r != logged.operation.id}
                step = logged.step([places[at]])
                if id != logged.operation.id and logged.operation.level is not None:
                    step = step._replace(operation=Reshuffle(), granted=True)
                if violation := self._try(safety, others & ledger.held.keys(), [step]):
                    return violation
        return None

    def _try(self, names: list[str], absent: Iterable[Id], steps: list[Step]) -> Violation | None:
        """Judge steps on a copy of the tree, from which some requests have left."""
        judge = Judge(self.ledger.height, names, self._judge.rules, self.ledger.pool)
        held = {id: code for id, code in self.ledger.held.items() if id not in absent}
        for step in Trace("", judge.height, [], start=held).setup():
            judge.ledger.apply(step)
        for count, step in enumerate(steps, 1):
            if violation := judge.judge_step(step):
                self._recent += steps[:count]
                return violation
        return None

    def trace(self, name: str, failure: Failure, command: tuple[str, ...]) -> Trace:
        start = dict(sorted(self._earlier.held.items(), key=lambda item: item[1]))
        title = f"Counterexample to {name}" + (", from mid-log" if self._is_cut else "")
        ledger = self.ledger
        return Trace(title, ledger.height, self._recent, failure, command, start, True, ledger.pool)


class _Audit:
    def __init__(self, file: TraceFile, standard: Standard) -> None:
        self.file, self.standard = file, standard
        self.unjudged = [n for n in standard.names if file.reading.partial and n in _NEED_THE_WHOLE]
        self.names = [name for name in standard.names if name not in self.unjudged]
        self.trees: dict[Id, _Tree] = {}
        self.counts = Counter(grants=0, refusals=0, releases=0, moves=0)
        self.operations = 0
        self.first: tuple[Logged, Violation, _Tree] | None = None
        """The violation on the earliest line."""

    def _asked(self, tree: Id, id: Id) -> int | None:
        return self.trees[tree].ledger.wanted.get(id) if tree in self.trees else None

    def judge(self) -> None:
        """A step of another tree may still be open above a violation, so that is waited for."""
        log = Log(self.file, self._asked)
        try:
            for logged in log:
                if self.first is None or logged.line < self.first[0].line:
                    self._take(logged)
                if self.first and all(p.line >= self.first[0].line for p in log.pending.values()):
                    return
        except UsageError:
            if self.first is None:
                raise

    def _take(self, logged: Logged) -> None:
        id, level = operation = logged.operation
        if isinstance(operation, Reset) and logged.fault is None:
            for name in list(self.trees) if logged.tree is EVERY_TREE else [logged.tree]:
                self.trees.pop(name, None)
            return
        if (tree := self.trees.get(logged.tree)) is None:
            tree = self.trees[logged.tree] = _Tree(self.file, self.standard, self.names)
        counts, places = self.counts, logged.places
        if logged.fault is None:
            counts["releases" if level is None else "grants" if logged.granted else "refusals"] += 1
            counts["moves"] += len(places) - (level is not None and any(p[0] == id for p in places))
        self.operations += not tree.is_idle(logged)
        if not self.operations % 1000:
            progress.show(f"reading the log: {self.operations:,} operations")
        if violation := tree.take(logged):
            if may_be_cut(self.file, logged.line):
                raise self.file.cut_off(logged.line)
            self.first = logged, violation, tree

    def finding(self, logged: Logged, violation: Violation, tree: _Tree) -> Finding:
        file, (name, failure) = self.file, violation
        where = f"{file.name}, line {logged.line}"
        where += f" ({file.reading.by} {logged.tree!r})" if file.reading.by else ""
        hints = [file.ignored_hint("If one of them tells trees apart, add --by NAME")]
        hints = hints * (name == "legal")
        if logged.places and not (logged.granted or logged.is_whole):
            hints.append("A move is read as part of the request or release above it.")
        if file.last_row and file.last_row[0] == logged.line:
            hints.append("No line break ends this row. If the file was cut off, so was its answer.")
        message = "\nHint: ".join(
            [f"{where}: {failure.message}", *filter(None, map(str.strip, hints))]
        )
        command = *self.standard.command, *file.flags, "--log", file.path
        return Finding(name, tree.trace(name, failure._replace(message=message), command))


def validate_log(file: TraceFile, standard: Standard) -> Report:
    run = _Audit(file, standard)
    run.judge()
    notes, data = file.account(run.counts)
    ending: Ending = Completed()
    if run.first:
        ending, data["line"] = run.finding(*run.first), run.first[0].line
        notes[0] = notes[0].replace("Read", f"Read up to line {data['line']}")
    elif not run.operations:
        ending = Stopped("the log has no operations")
    elif not run.counts["grants"]:
        ending = Stopped("nothing was granted in the log, so nothing was tested")
    bound = f"{standard.pool}, this log of {plural(run.operations, 'operation')}"
    if file.reading.by:
        bound += f", a tree for each {file.reading.by} ({len(file.trees):,})"
    if file.reading.partial:
        bound += ", from mid-run, with no refusal judged"
        notes += [f"Not judged under --partial: {', '.join(run.unjudged)}."] * bool(run.unjudged)
    names = [name for name in run.names if name != "responds"]
    return Report(
        f"Validating the log {file.name}, profile {standard.profile}",
        conclude(names, "log", file.height, bound, ending),
        notes,
        {"operations": run.operations, **data},
    )
