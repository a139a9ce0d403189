"""The inductive step: the model's text, from any shape that meets the invariant."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any, NamedTuple, cast

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.paths import Path, Script, Stuck
from ovsf_checks.lang.smt.solver import Job, Solver
from ovsf_checks.lang.smt.solver_process import Answer
from ovsf_checks.lang.smt.terms import Int, Number, Truth, and_, decided_by, ite, merged, not_
from ovsf_checks.lang.subset import algorithm_text
from ovsf_checks.prove.backend import Token, UnknownShape, same
from ovsf_checks.prove.codes import same_code
from ovsf_checks.prove.layout import NOT_NEGATIVE
from ovsf_checks.prove.sums import fits
from ovsf_checks.prove.view import LAYOUT, Claim, View, claim_of, such_that, under_root
from ovsf_checks.run.subject import Subject
from ovsf_model import NONE, Case, Undefined
from ovsf_specs import PROPERTIES, Catalogue
from ovsf_specs.levelwise import arity, is_shape
from ovsf_specs.property import Tally

KINDS = "request", "release"


class Gap(NamedTuple):
    """Something wrong that could not be ruled out. The context assumes it."""

    property: str
    what: str
    context: Context
    answer: Answer


@dataclass
class PathEnd:
    """Where one path through the text ends."""

    context: Context
    request: Token
    cases: list[Case]
    forks: list[Job["PathEnd"]]
    complete: bool = False
    gaps: list[Gap] = field(default_factory=list)


def _attempt(
    label: str, name: str, what: str, context: Context, claim: Truth, eager: bool = False
) -> Iterator[Gap]:
    if claim is not True:
        context.assume(not_(claim))
        answer = context.refute(f"{label}: {what}", eager=eager)
        if answer.status != "unsat":
            yield Gap(name, what, context, answer)


def state_gaps(
    catalogue: Catalogue,
    label: str,
    names: Sequence[str],
    before: View,
    change: Callable[[View], View],
) -> Iterator[Gap]:
    """The level-wise statements of the properties, of the shape that `change` gives."""
    levels: list[Number] = []  # the goals share them, so that the solver keeps their instances
    for name in sorted(names, key=lambda name: arity(claim_of(catalogue[name]))):
        claim = claim_of(catalogue[name])
        levels += [before.context.some_level("j") for _ in range(len(levels), arity(claim))]
        old, named = before.fork(), levels[: arity(claim)]
        if name in LAYOUT:
            old.context.assume(old.says(claim_of(PROPERTIES["compact"]), *named))
            old.context.name(named[0] + 1)
        known = len(old.context.named)
        goal = change(old).says(claim, *named)
        searches = len(old.context.named) > known  # it will need the witnesses of the old shape
        yield from _attempt(label, name, f"{name} fails", old.context, goal, searches)


def describes_the_holders(before: View, shape: UnknownShape) -> Truth:
    """The columns are the old assignment with the tokens moved, and the flags go with them."""
    j, after = before.context.some_level("j"), shape.view(before)
    node = j, before.context.declare("index", 0, Int)()
    expected = shape.untouched(node)
    for token in shape.tokens:
        expected = ite(same(token.node, node), token.wanted, expected)
    flagged = shape.occupied.has(j) == (after.count(j) > 0)
    return and_(after.wanted(*node) == expected, flagged, after.says(is_shape, j))


def _steps(start: Number, stop: Number | None = None, step: int = 1) -> Iterator[Number]:
    """`range`, on unknowns."""
    at, stop = (0, start) if stop is None else (start, stop)
    while at < stop if step > 0 else at > stop:
        yield at
        at += step


def _extreme(first_wins: Claim, *levels: Number) -> Number:
    return reduce(lambda one, other: ite(first_wins(one, other), one, other), levels)


class Step:
    """Proves the `invariant`, and the subject's properties of steps, on every path of the text."""

    def __init__(
        self,
        subject: Subject,
        solver: Solver,
        height: int | None,
        invariant: Sequence[str],
        implied: Sequence[str],
    ) -> None:
        self.subject, self.solver, self.invariant, self.implied = (
            subject,
            solver,
            invariant,
            implied,
        )
        self.before = such_that(
            Context(solver, height),
            [*invariant, *implied],
            LAYOUT,
            subject.rules.keeps_tanks,
            subject.catalogue,
        )
        self.before.assume(under_root)
        self.before.assume(NOT_NEGATIVE.claim, heavy=True)  # `layout` proves both
        self.before = self.before.fork()  # with its facts stated, so that workers only read it
        self.found = self.followed = 0
        self.abandoned = False
        self._text = algorithm_text(subject.algorithm).load(
            min=partial(_extreme, lambda one, other: one <= other),
            max=partial(_extreme, lambda one, other: one >= other),
            range=_steps,
        )

    def endings(self) -> Iterator[PathEnd]:
        """Depth first, whichever worker is done first."""
        jobs = [self._submit(kind, ()) for kind in KINDS][::-1]
        while jobs:
            ending = jobs.pop().result()
            jobs += ending.forks
            yield ending

    def _submit(self, kind: str, script: Script) -> Job[PathEnd]:
        self.found += 1
        rank = (1, kind == "release", *(not choice for choice in script))
        return self.solver.submit(partial(self._follow, kind, script), rank)

    def _follow(self, kind: str, script: Script) -> PathEnd:
        forks: list[Job[PathEnd]] = []
        path = Path(
            self.before.context, script, kind, lambda s: forks.append(self._submit(kind, s))
        )
        before = replace(self.before, context=path.context)
        shape = UnknownShape(path, before, self.subject.algorithm.empty_tanks)
        level, node = path.context.some_level("level"), None
        if kind == "release":
            node = path.context.some_level("node_level"), path.context.declare("index", 0, Int)()
            path.context.assume(before.wanted(*node) == level)
        ending = PathEnd(path.context, shape.token(level, node), shape.cases, forks)
        if self.abandoned:
            return ending
        try:
            with decided_by(path.decide):
                try:
                    answer = self._text[kind](shape, ending.request)
                    granted = kind == "release" or bool(answer)
                except Undefined as endless:
                    path.require(False, str(endless))
            path.settle()
        except Stuck as stuck:
            if stuck.answer.status != "unsat":
                ending.gaps.append(Gap("defined", stuck.what, path.context, stuck.answer))
        else:
            label = shape.cases[0].label if shape.cases else kind
            ending.complete = True
            ending.gaps += self._gaps(label, before, shape, granted)
        self.followed += 1
        return ending

    def _gaps(self, label: str, before: View, shape: UnknownShape, granted: bool) -> Iterator[Gap]:
        s = before.fork()
        kept = describes_the_holders(s, shape)
        yield from _attempt(label, "served", "the shape and the nodes part", s.context, kept)
        yield from _attempt(
            label, "compact", "a hole is left", before.fork().context, shape.hole == NONE
        )
        yield from state_gaps(self.subject.catalogue, label, self.invariant, before, shape.view)
        for name in dict.fromkeys(("served", *self.subject.names)):
            if statement := self.subject.catalogue[name].in_numbers:
                s = before.fork()
                claim = merged(partial(statement, self._tally(s, shape, granted, name)))
                yield from _attempt(label, name, f"{name} fails", s.context, claim)

    def _tally(self, s: View, shape: UnknownShape, granted: bool, name: str) -> Tally:
        r, *others = shape.tokens
        releasing = r.origin is not None
        stays = granted and not releasing
        live = [r] * stays + others
        if name == "bandwidth" and not releasing:
            s.context.assume(s.says(fits, r.wanted))
        changes = cost = sum(ite(same(t.node, t.origin), 0, 1) for t in live if t.node)
        if self.subject.settings.count == "calls":
            cost = shape.calls
        elif self.subject.settings.count == "codes" and name == "cost":
            cost = sum(ite(same_code(s, t.node, t.origin), 0, 1) for t in live if t.node)
        numbers: list[Any] = [
            s.size(r.wanted),
            merged(s.free),
            changes,
            cost,
            self.subject.rules.bound(releasing),
            sum(ite(t.wanted <= t.node[0], 0, 1) if t.node else 1 for t in live),
            int(r.node is not None and not stays),
        ]
        return Tally(releasing, granted, *cast(Any, numbers))
