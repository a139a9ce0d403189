"""Runs a function once for each way through it, forking wherever it branches on an unknown."""

import operator
from collections.abc import Callable, Iterator

import z3

from ovsf_checks.prove.context import Context
from ovsf_checks.prove.logic import PerLevel, and_, implies, is_plain, not_, within
from ovsf_checks.prove.solver import Answer
from ovsf_model.interface import Undefined
from ovsf_specs.encoding import Term

MAX_BRANCHES = 200
MAX_NAMED = 32
"""On one path; the second where the height is free, as a loop over levels then has no end."""


class Stuck(Exception):
    """The path cannot be followed further."""

    def __init__(self, what: str, answer: Answer) -> None:
        self.what, self.answer = what, answer


class Level:
    """An unknown level in the hands of the model's text. Comparing it forks the path."""

    def __init__(self, path: "Path", term: Term) -> None:
        self.path, self.term = path, term

    def _compare(self, relation: Callable[[Term, Term], Term], other: object) -> bool:
        return self.path.decide(relation(self.term, _term(other)))

    def __eq__(self, other: object) -> bool:
        return self._compare(operator.eq, other)

    def __lt__(self, other: object) -> bool:
        return self._compare(operator.lt, other)

    def __le__(self, other: object) -> bool:
        return self._compare(operator.le, other)

    def __gt__(self, other: object) -> bool:
        return self._compare(operator.gt, other)

    def __ge__(self, other: object) -> bool:
        return self._compare(operator.ge, other)

    def __bool__(self) -> bool:
        return self._compare(operator.ne, 0)

    def __add__(self, other: object) -> "Level":
        return Level(self.path, self.term + _term(other))

    def __sub__(self, other: object) -> "Level":
        return Level(self.path, self.term - _term(other))

    __radd__ = __add__


def _term(level: object) -> Term:
    if not isinstance(level, Level | int):
        raise TypeError(f"{level!r} is used as a level")
    return level.term if isinstance(level, Level) else level


class Path:
    """A `Run` on unknowns. It repeats the choices in `script`, then makes its own."""

    def __init__(self, context: Context, script: list[bool], label: str) -> None:
        self.context, self.label = context, label
        self.choices: list[bool] = []
        self.forks: list[list[bool]] = []
        """The scripts of the branches not taken."""
        self._script = script
        self._known: dict[int, tuple[bool, Term]] = {}

    def decide(self, condition: Term) -> bool:
        if (known := self._lookup(condition)) is not None:
            return known
        if len(self.choices) < len(self._script):
            choice = self._script[len(self.choices)]
        elif self._too_long():
            raise Stuck("the path ends", Answer("unknown", reason="it is too long to follow"))
        else:
            choice = self._possible(condition)
            if choice and self._possible(not_(condition)):
                self.forks.append([*self.choices, False])
        self.choices.append(choice)
        self._learn(condition, choice)
        return choice

    def require(self, condition: Term, what: str) -> None:
        if self._lookup(condition):
            return
        if len(self.choices) >= len(self._script):  # else the path that forked has shown it
            answer = self.context.refute(f"{self.label}: {what}", not_(condition))
            if answer.status != "unsat":
                self.context.assume(not_(condition))
                raise Stuck(what, answer)
        if condition is False:
            raise Stuck(what, Answer("unsat"))
        self._learn(condition, True)

    def nearest(self, start: Term, direction: int, wanted: PerLevel) -> Term:
        context = self.context
        found = context.fresh("up" if direction > 0 else "down")
        if direction > 0:
            low, stop = start, found
            context.assume(within(start, found, context.height + 2))
        else:
            low, stop = found + 1, start + 1
            context.assume(within(-1, found, start + 1))
        context.assume(implies(context.is_level(found), wanted(found)))
        context.for_all(lambda j: not_(and_(within(low, j, stop), wanted(j))))
        return found

    def show(self, level: Term) -> Term:
        return level if is_plain(level) else Level(self, level)

    def term(self, level: Term) -> Term:
        return self.context.name(_term(level))

    def _too_long(self) -> bool:
        free_height = not is_plain(self.context.height)
        return len(self.choices) > MAX_BRANCHES or (
            free_height and len(self.context.named) > MAX_NAMED
        )

    def _possible(self, condition: Term) -> bool:
        answer = self.context.check(f"{self.label}: branch", condition)
        if answer.status == "unknown":
            raise Stuck("a branch is decided", answer)
        return answer.status == "sat"

    def _lookup(self, condition: Term) -> bool | None:
        if is_plain(condition):
            return bool(condition)
        if condition.get_id() in self._known:
            return self._known[condition.get_id()][0]
        simple = z3.simplify(condition)
        return True if z3.is_true(simple) else False if z3.is_false(simple) else None

    def _learn(self, condition: Term, truth: bool) -> None:
        self._known[condition.get_id()] = truth, condition
        self.context.assume(condition if truth else not_(condition))


def paths(context: Context, label: str, kind: type[Path] = Path) -> Iterator[Path]:
    """Run the same code on each path that this yields: its forks decide which come next."""
    scripts: list[list[bool]] = [[]]
    while scripts:
        path = kind(context.copy(), scripts.pop(), label)
        yield path
        scripts += path.forks


class PlainRun:
    """A `Run` on known values, to compare the shape's code with the tree."""

    def __init__(self, height: int) -> None:
        self.height = height

    def decide(self, condition: Term) -> bool:
        return bool(condition)

    def require(self, condition: Term, what: str) -> None:
        if not condition:
            raise Undefined(f"not so: {what}")

    def nearest(self, start: Term, direction: int, wanted: PerLevel) -> Term:
        outside = self.height + 1 if direction > 0 else -1
        return next(filter(wanted, range(start, outside, direction)), outside)

    def show(self, level: Term) -> Term:
        return level

    def term(self, level: Term) -> Term:
        return level
