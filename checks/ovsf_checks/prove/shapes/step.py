"""One operation of an algorithm, run on any shape: the values of its leaf, and their claims."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

from ovsf_checks.checker.certificate import (
    Abbreviation,
    Names,
    Potential,
    Signature,
    Statement,
    Term,
)
from ovsf_checks.lang.subset import algorithm_text, potential_text
from ovsf_checks.prove.search.definitions import term_over
from ovsf_checks.prove.search.unfolding import SymbolicRun
from ovsf_checks.prove.search.unknowns import Bool, Int, Number, Truth, and_, function, ite, term_of
from ovsf_checks.prove.shapes.unknown_shape import UnknownShape
from ovsf_checks.prove.shapes.view import View, leftmost
from ovsf_checks.prove.unknown_primitives import BUILT_INS, Token, UnknownNode, same
from ovsf_checks.run.subject import Subject
from ovsf_model import NONE, Undefined
from ovsf_specs.property import Tally
from ovsf_specs.steps import COST, SERVED
from ovsf_specs.structure import COMPACT

ARGUMENTS: dict[str, Names] = {"request": ("level",), "release": ("level", "node_level", "index")}
"""The `level` is the one that the request asks for, or once asked for."""

LEVEL = Int("level")
NODE = Int("node_level"), Int("index")

RECORD = (
    *(Signature(name, (), "Bool") for name in ("releasing", "granted")),
    *(Signature(name, (), "Int") for name in ("free", "changes", "cost", "unserved", "strays")),
    Signature("holder", ("?j", "?i"), "Int"),
    Signature("flagged", ("?j",), "Bool"),
)
"""The numbers of a `Tally`, where the requests went, and the levels marked as occupied."""

HOLDERS = "the shape keeps up with the requests"
"""Without this claim, the next operation would not start from the state that this one left."""


def applies(kind: str, s: View) -> Term:
    """The condition on an operation's arguments.

    Any level can be requested, and any request that holds a node can be released.
    """
    is_level = function("is-level", Bool)
    if kind == "request":
        return is_level(LEVEL).term
    return term_of(and_(is_level(LEVEL), is_level(NODE[0]), s.wanted(*NODE) == LEVEL))


def claims_on_steps(subject: Subject, s: View) -> Iterator[Statement | Potential]:
    """Yield what is claimed of every step.

    An amortised cost adds the notion `potential`. With none from the algorithm, it is zero.
    """
    after, j, i = s.following(), Int("?j"), Int("?i")
    held = after.wanted(j, i) == function("holder", Int)(j, i)
    flagged = function("flagged", Bool)(j) == (after.count(j) > 0)
    yield Statement(HOLDERS, ("?j",), ("?i",), term_of(and_(held, flagged)))

    releasing, granted = Bool("releasing"), Bool("granted")
    bound = ite(releasing, subject.rules.bound(True), subject.rules.bound(False))
    free, changes, cost, unserved, strays = (Int(part.name) for part in RECORD[2:7])
    numbers = releasing, granted, s.size(LEVEL), free, changes, cost, bound, unserved, strays
    tally = Tally(*cast(Any, numbers))
    for prop in dict.fromkeys((SERVED, *subject.properties)):
        if prop is COST and subject.rules.amortised:
            amount = _potential(subject, s)
            s.notions.made.append(Abbreviation("potential", ("?j",), amount))
            yield Potential(prop.name, "potential", cost.term, term_of(ite(granted, bound, 0)))
        elif prop.in_numbers:
            yield Statement(prop.name, (), (), term_over((), partial(prop.in_numbers, tally)))


def _potential(subject: Subject, s: View) -> Term:
    if subject.algorithm.potential is None:
        return 0
    amount = potential_text(subject.algorithm).load(**BUILT_INS)["potential"]
    return term_over(("?j",), partial(amount, s.empty_outside()))


def _same_code(one: UnknownNode, other: UnknownNode | None) -> Truth:
    """Whether two nodes stand for one code, as they have the same first leaf (footnote 2)."""
    if other is None:
        return False
    lower = ite(one[0] < other[0], one[0], other[0])
    same_first_leaf = leftmost(*one, lower) == leftmost(*other, lower)
    return ite(one[0] == other[0], same(one, other), same_first_leaf)


class SymbolicAlgorithm:
    """The text that the library runs, loaded so that it runs on unknowns."""

    def __init__(self, subject: Subject, view: View, height: int | None) -> None:
        self.subject, self.height = subject, height
        self.before = view if height is None else replace(view, height=height)
        self._text = algorithm_text(subject.algorithm).load(**BUILT_INS)

    def leaf(self, kind: str, run: SymbolicRun) -> dict[str, Term]:
        """Follow one path. Returns the next state and the record."""
        shape = UnknownShape(run, self.before, self.subject.algorithm.empty_tanks)
        releasing = kind == "release"
        request = shape.token(LEVEL, NODE if releasing else None)
        try:
            answer = self._text[kind](shape, request)
            granted = releasing or bool(answer)
        except Undefined as endless:
            run.require(False, str(endless))
        run.require(shape.hole == NONE, "a hole is left", blame=COMPACT.name)
        if self.subject.rules.amortised:
            run.rising = run.named_levels() if self.height is None else (*range(self.height + 1),)
        columns = shape.first, shape.count, shape.tail
        return {
            **{column.name: term_over(("?j",), column.at) for column in columns},
            "spare": term_over(("?j",), shape.spare.has),
            "holder": term_over(("?j", "?i"), shape.holder),
            "flagged": term_over(("?j",), shape.occupied.has),
            "releasing": term_of(releasing),
            "granted": term_of(granted),
            "free": term_over((), self.before.free),
            **self._counts(shape, request, stays=granted and not releasing),
        }

    def _counts(self, shape: UnknownShape, request: Token, stays: bool) -> dict[str, Term]:
        live = [token for token in shape.tokens if stays or token is not request]
        placed = [(token, token.node) for token in live if token.node]
        costs: dict[str, Number] = {
            "changes": sum(ite(same(node, token.origin), 0, 1) for token, node in placed),
            "codes": sum(ite(_same_code(node, token.origin), 0, 1) for token, node in placed),
            "calls": shape.calls,
        }
        too_small = sum(ite(token.wanted <= node[0], 0, 1) for token, node in placed)
        return {
            "changes": term_of(costs["changes"]),
            "cost": term_of(costs[self.subject.settings.count]),
            "unserved": term_of(too_small + len(live) - len(placed)),
            "strays": 1 if request.node and not stays else 0,
        }
