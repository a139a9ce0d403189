"""Collects the definitions that a computation on unknowns needs, under fresh names.

The name of a variable starts with "?", and no other name does.
"""

from collections.abc import Callable
from inspect import signature
from typing import Any

from ovsf_checks.checker.certificate import Abbreviation, Definition, Names, Nearest, Term
from ovsf_checks.checker.scope import applied
from ovsf_checks.prove.search.unknowns import (
    Int,
    LevelTest,
    Number,
    Sort,
    Truth,
    function,
    merged,
    names_in,
    substituted,
    term_of,
)


def variables_in(term: Term) -> list[str]:
    return [name for name in names_in(term) if name.startswith("?")]


def variables_of(compute: Callable[..., object]) -> Names:
    """A variable for each parameter that has no default, named after it."""
    parameters = signature(compute).parameters.values()
    return tuple(f"?{one.name}" for one in parameters if one.default is one.empty)


def term_over(variables: Names, compute: Callable[..., Any]) -> Term:
    """What the function gives for these variables, as one term."""
    return term_of(merged(lambda: compute(*map(Int, variables))))


class Definitions:
    def __init__(self, suffix: str = "") -> None:
        """The suffix keeps its names apart from those of another collection."""
        self.made: list[Definition] = []
        self._suffix = suffix
        self._searches: dict[tuple[bool, Term, Term], str] = {}
        self._depth = 0

    def fresh(self, word: str) -> str:
        return f"{word}{len(self.made) + 1}{self._suffix}"

    def abbreviate(
        self, word: str, compute: Callable[..., Number | Truth], sort: type[Sort]
    ) -> Callable[..., Sort]:
        """The same function, with a name of its own, so that its terms are not repeated."""
        parameters = variables_of(compute)
        body = term_over(parameters, compute)
        self.made.append(Abbreviation(self.fresh(word), parameters, body))
        return function(self.made[-1].name, sort)

    def nearest(self, test: LevelTest, start: Number, upwards: bool) -> Int:
        """The first level from `start` on that passes the test, or the one just outside the tree.

        It is a function of the variables in the test, and of the start if that has variables.
        Searches that differ only in the names of their variables share one definition.
        """
        self._depth += 1
        candidate = f"?candidate{self._depth}"
        passes = term_over((candidate,), test)
        self._depth -= 1
        free = [name for name in variables_in(passes) if name != candidate]
        renaming: dict[str, Term] = {name: f"?p{at}" for at, name in enumerate(free, 1)}
        parameters, arguments = tuple(map(str, renaming.values())), tuple[Term, ...](free)
        passes, first = substituted(passes, {**renaming, candidate: "?k"}), term_of(start)
        if variables_in(first):
            parameters, arguments, first = ("?from", *parameters), (first, *arguments), "?from"
        key = upwards, first, passes
        if key not in self._searches:
            name = self._searches[key] = self.fresh("lowest" if upwards else "highest")
            self.made.append(Nearest(name, parameters, upwards, first, "?k", passes))
        return Int(applied(self._searches[key], arguments))
