"""One way through a function that branches on unknowns."""

from collections.abc import Callable

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.solver_process import Answer
from ovsf_checks.lang.smt.terms import Bool, Truth, and_, not_

Script = tuple[bool, ...]

MAX_BRANCHES = 200
MAX_NAMED = 32
"""On one path; the second where the height is free, as a loop over levels then has no end."""


class Stuck(Exception):
    """The path cannot be followed further. If the answer is `unsat`, nothing takes it."""

    def __init__(self, what: str, answer: Answer) -> None:
        self.what, self.answer = what, answer


class Path:
    """It repeats the choices in `script`, then makes its own, and hands the others to `fork`."""

    def __init__(
        self, context: Context, script: Script, label: str, fork: Callable[[Script], None]
    ) -> None:
        self.context, self.label = context.copy(), label
        self._script, self._fork = script, fork
        self._choices: list[bool] = []
        self._known: dict[str, bool] = {}
        self._owed: dict[str, tuple[Truth, str]] = {}

    def decide(self, condition: Bool) -> bool:
        if condition.text in self._known:
            return self._known[condition.text]
        self.settle()
        if len(self._choices) < len(self._script):
            choice = self._script[len(self._choices)]
        elif self._too_long():
            raise Stuck(
                "the path goes on for ever", Answer("unknown", reason="it is too long to follow")
            )
        else:
            choice = self._possible(condition)
            if choice and self._possible(not_(condition)):
                self._fork((*self._choices, False))
        self._choices.append(choice)
        self.learn(condition if choice else not_(condition))
        return choice

    def require(self, condition: Truth, what: str) -> None:
        """A precondition, and `what` is wrong without it. It is proved by the next `settle`."""
        if isinstance(condition, Bool):
            if not self._known.get(condition.text):
                self._owed.setdefault(condition.text, (condition, what))
        elif not condition:
            self.settle()
            raise Stuck(what, self.context.refute(f"{self.label}: {what}"))

    def settle(self) -> None:
        owed, self._owed = list(self._owed.values()), {}
        shown = len(self._choices) < len(self._script)  # by the path that forked
        if owed and not shown:
            broken = not_(and_(*(condition for condition, _ in owed)))
            shown = self.context.check(f"{self.label}: preconditions", broken).status == "unsat"
        for condition, what in owed:
            if not shown:
                answer = self.context.refute(f"{self.label}: {what}", not_(condition))
                if answer.status != "unsat":
                    self.context.assume(not_(condition))
                    raise Stuck(what, answer)
            self.learn(condition)

    def learn(self, fact: Truth) -> None:
        self.context.assume(fact)
        for form, truth in ((fact, True), (not_(fact), False)):
            if isinstance(form, Bool):
                self._known[form.text] = truth

    def _too_long(self) -> bool:
        crowded = self.context.fixed is None and len(self.context.named) > MAX_NAMED
        return crowded or len(self._choices) > MAX_BRANCHES

    def _possible(self, condition: Truth) -> bool:
        answer = self.context.check(f"{self.label}: branch", condition)
        if answer.status == "unknown":
            raise Stuck("an undecided branch is taken", answer)
        return answer.status == "sat"
