"""An unknown assignment in Z3, node by node, and the paper's notions as formulas on it."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from importlib import import_module
from typing import Any, Protocol

from ovsf_specs.assignment import Assignment, Node


class Term(Protocol):
    """What we use of a Z3 expression. The library ships no types."""

    @property
    def ast(self) -> object: ...

    def sexpr(self) -> str: ...

    def decl(self) -> "Term": ...

    def __add__(self, other: "Term | int", /) -> "Term": ...

    def __sub__(self, other: "Term | int", /) -> "Term": ...

    def __xor__(self, other: "Term", /) -> "Term": ...

    def __eq__(self, other: "Term | int", /) -> "Term": ...  # type: ignore[override]

    def __ne__(self, other: "Term | int", /) -> "Term": ...  # type: ignore[override]


class Model(Protocol):
    def eval(self, term: Term, model_completion: bool = False) -> Term: ...


class _OnFirstUse:
    """Stands for the module `z3` until it is used, as most commands need no solver."""

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, getattr(import_module("z3"), name))
        return getattr(self, name)


z3 = _OnFirstUse()

Grid = list[list[Term]]
"""A formula for each node, by level and index."""


def any_of(terms: Iterable[Term]) -> Term:
    return _join(z3.Z3_mk_or, False, list(terms))


def all_of(terms: Iterable[Term]) -> Term:
    return _join(z3.Z3_mk_and, True, list(terms))


def _join(make: Callable[..., object], empty: bool, terms: list[Term]) -> Term:
    """Join terms by one operator.

    Standard SMT-LIB wants two operands or more. The direct call is also far quicker.
    """
    if len(terms) < 2:
        return terms[0] if terms else z3.BoolVal(empty)
    operands = (z3.Ast * len(terms))(*(term.ast for term in terms))
    joined: Term = z3.BoolRef(make(z3.main_ctx().ref(), len(terms), operands))
    return joined


def both(*terms: Term) -> Term:
    return all_of(terms)


def either(*terms: Term) -> Term:
    return any_of(terms)


def negated(term: Term) -> Term:
    opposite: Term = z3.BoolRef(z3.Z3_mk_not(z3.main_ctx().ref(), term.ast))
    return opposite


def later(row: list[Term]) -> list[Term]:
    """For each position, whether the row is true anywhere to its right."""
    result = [z3.BoolVal(False)]
    for term in row[:0:-1]:
        result.append(either(term, result[-1]))
    return result[::-1]


class Encoding:
    """An assignment as Z3 terms.

    `serves[level][index][wanted]`: the node is assigned to a request of level `wanted`.
    """

    def __init__(self, serves: list[Grid]) -> None:
        self.serves = serves
        self.height = len(serves) - 1
        self.levels = range(len(serves))

    @staticmethod
    def unknown(height: int) -> "Encoding":
        return Encoding(
            [
                [
                    [z3.Bool(f"node_{level}_{index}_for_{g}") for g in range(level + 1)]
                    for index in range(1 << height - level)
                ]
                for level in range(height + 1)
            ]
        )

    def nodes(self) -> Iterator[Node]:
        return ((level, i) for level in self.levels for i in range(len(self.serves[level])))

    def one_request_each(self) -> Term:
        """What makes the variables an assignment: no node serves two requests."""
        return all_of(
            negated(both(term, rest))
            for row in self.serves[1:]
            for node in row
            for term, rest in zip(node, later(node), strict=True)
        )

    def decode(self, model: Model) -> Assignment:
        return Assignment.of(
            self.height,
            (
                (level, index, wanted)
                for level, index in self.nodes()
                for wanted, term in enumerate(self.serves[level][index])
                if z3.is_true(model.eval(term, model_completion=True))
            ),
        )

    @cached_property
    def assigned(self) -> Grid:
        return [[any_of(node) for node in row] for row in self.serves]

    @cached_property
    def partial(self) -> Grid:
        return [[any_of(node[:-1]) for node in row] for row in self.serves]

    @cached_property
    def occupied(self) -> list[Term]:
        return [any_of(row) for row in self.assigned]

    @cached_property
    def dead(self) -> Grid:
        dead = [self.assigned[0]]
        for row in self.assigned[1:]:
            dead.append([either(a, *dead[-1][2 * i : 2 * i + 2]) for i, a in enumerate(row)])
        return dead

    def under(self, marked: Grid) -> Grid:
        """Whether a node has a marked proper ancestor."""
        rows = [[z3.BoolVal(False)]]
        for row in marked[:0:-1]:
            parents = [either(*pair) for pair in zip(row, rows[-1], strict=True)]
            rows.append([parent for parent in parents for _ in range(2)])
        return rows[::-1]

    @cached_property
    def shadowed(self) -> Grid:
        return self.under(self.assigned)

    def free(self, level: int, index: int) -> Term:
        return negated(either(self.dead[level][index], self.shadowed[level][index]))

    def last_of(self, row: list[Term]) -> list[Term]:
        return [both(term, negated(rest)) for term, rest in zip(row, later(row), strict=True)]

    @cached_property
    def last_dead(self) -> Grid:
        return [self.last_of(row) for row in self.dead]

    def after_last_dead(self, level: int) -> list[Term]:
        return [negated(any_of(self.dead[level])), *self.last_dead[level][:-1]]

    @cached_property
    def rich(self) -> list[Term]:
        return [self.is_rich(level) for level in self.levels]

    def is_rich(self, level: int) -> Term:
        nexts = self.after_last_dead(level)
        return any_of(both(is_next, self.free(level, i)) for i, is_next in enumerate(nexts))

    def locally_rich(self, level: int) -> Term:
        return any_of(self.last_of(self.dead[level])[::2] if level < self.height else [])

    def tank(self, bottom: int, top: int) -> Term:
        lefts = range(0, len(self.serves[top]) if top < self.height else 0, 2)
        tail = any_of(both(self.last_dead[top][i], self.serves[top][i][bottom]) for i in lefts)
        return both(tail, *map(negated, self.rich[bottom:top]))

    def touching(self, lower_top: int, upper_bottom: int) -> Term:
        """The two conditions of §3 under which tanks with these ends are merge-able."""
        leftmost = any_of(self.last_dead[lower_top][:: 1 << upper_bottom - lower_top])
        return both(leftmost, *map(negated, self.occupied[lower_top + 1 : upper_bottom]))

    @cached_property
    def captured(self) -> list[Term]:
        """For each leaf, whether a request captures it."""
        return [
            any_of(
                term
                for level in self.levels
                for term in self.serves[level][leaf >> level][(leaf % (1 << level)).bit_length() :]
            )
            for leaf in range(1 << self.height)
        ]

    @staticmethod
    def tally(leaves: list[Term]) -> Grid:
        """For each node, how many of its leaves are true, as a bit-vector that cannot overflow."""
        sums = [[z3.If(leaf, z3.BitVecVal(1, 1), z3.BitVecVal(0, 1)) for leaf in leaves]]
        while len(sums[-1]) > 1:
            row = [z3.ZeroExt(1, term) for term in sums[-1]]
            sums.append([a + b for a, b in zip(row[::2], row[1::2], strict=True)])
        return sums

    def appended(self, level: int) -> "Encoding":
        """The assignment after AppendRich or AppendPoor on the level, if it has a node left."""
        serves = list(self.serves)
        on_path = self.after_last_dead(level)
        serves[level] = [
            [*node[:-1], either(node[-1], new)]
            for node, new in zip(serves[level], on_path, strict=True)
        ]
        for above in self.levels[level + 1 :]:
            on_path = [either(*on_path[i : i + 2]) for i in range(0, len(on_path), 2)]
            serves[above] = [
                [both(term, kept) for term in node]
                for node, kept in zip(serves[above], map(negated, on_path), strict=True)
            ]
        return Encoding(serves)

    def has_node_left(self, level: int) -> Term:
        return negated(self.dead[level][-1])
