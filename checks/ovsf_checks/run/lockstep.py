"""Runs an algorithm on the literal tree and on the library's shape at once, call by call.

The proofs are about the shape, and the paper is about the tree. So every query and procedure that
the algorithm calls is put to both, and after each operation the two must be in the same state.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import lru_cache
from inspect import signature
from typing import NamedTuple, cast

from ovsf_model import Algorithm, Allocator, Levels, Request, Undefined
from ovsf_model.library import LibraryShape
from ovsf_model.primitives import Inexpressible
from ovsf_model.tree import Tree
from ovsf_specs import Assignment, Code
from ovsf_specs.levelwise import Reading
from ovsf_specs.steps import DIFFERENCE


class Difference(Undefined):
    """The shape and the tree disagreed, so the operation has no one result."""


class LoggedCall(NamedTuple):
    """A query or a procedure that the algorithm called, with the result that both gave."""

    method: str
    arguments: tuple[object, ...]
    result: object


_COLUMNS = "first", "count", "tail", "spare", "occupied"


@lru_cache(4096)
def _read(height: int, codes: frozenset[Code]) -> tuple[object, ...]:
    """The columns of the shape that has these codes, in the order of `_COLUMNS`."""
    read, levels = Reading(Assignment.of(height, codes)), range(height + 2)
    return (
        [read.first(level) for level in levels],
        [read.count(level) for level in levels],
        [read.tail(level) for level in levels],
        sum(1 << level for level in levels if read.spare(level)),
        sum(1 << level for level in levels if read.occupied(level)),
    )


def _columns(tree: Tree) -> Iterator[tuple[str, object]]:
    """The columns that the shape of this tree must have, by name, as the specs read them off."""
    wanted = tree.wanted
    codes = frozenset([(level, index, wanted[r]) for r, (level, index) in tree.node.items()])
    return zip(_COLUMNS, _read(tree.height, codes), strict=True)


def shape_of(tree: Tree) -> LibraryShape:
    """The library's shape for the compact assignment that a tree is in."""
    shape = LibraryShape(tree.height, tree.empty_tanks)
    for name, column in _columns(tree):
        setattr(shape, name, copy(column))
    shape.node = tree.node.copy()
    shape.holder = {node: request for request, node in tree.node.items()}
    return shape


class _BothStates:
    """Stands in for `Levels`: it puts each call to both states, and answers as the tree does."""

    def __init__(self, tree: Tree, shape: LibraryShape, strict: bool) -> None:
        self.height, self.tree, self.strict = tree.height, tree, strict
        self.shape: LibraryShape | None = shape
        self.log: list[LoggedCall] = []

    def call(self, method: str, *arguments: object) -> object:
        result = outcome_of(self.tree, method, arguments)
        other = outcome_of(self.shape, method, arguments) if self.shape else result
        if isinstance(other, Inexpressible) and not self.strict:
            self.shape = None
        elif not _agree(result, other):
            call = f"{method}({', '.join(map(repr, arguments))})"
            raise Difference(f"{DIFFERENCE}: {call} gives {other!r}, and on the tree {result!r}")
        if isinstance(result, Exception):
            raise result
        self.log.append(LoggedCall(method, arguments, result))
        return result


def _agree(one: object, other: object) -> bool:
    """Two outcomes agree if they are equal, or if both say that a precondition is broken."""
    return one == other or (isinstance(one, Undefined) and isinstance(other, Undefined))


def _forwarded(method: str) -> Callable[..., object]:
    """The method of `_BothStates` that stands for a method of `Levels`."""
    parameters = signature(getattr(Levels, method))

    def forward(both: _BothStates, *arguments: object, **keywords: object) -> object:
        if keywords:
            arguments = parameters.bind(both, *arguments, **keywords).args[1:]
        return both.call(method, *arguments)

    return forward


for _method in (name for name in vars(Levels) if not name.startswith("_")):
    setattr(_BothStates, _method, _forwarded(_method))


def outcome_of(state: Tree | LibraryShape, method: str, arguments: tuple[object, ...]) -> object:
    """Call a query or a procedure, and return its result or else the exception that it raised."""
    try:
        return getattr(state, method)(*arguments)
    except Exception as error:
        return error


class LockStep(Allocator):
    """An allocator that keeps both states, and raises `Difference` where they disagree.

    A user's algorithm may make a tree that no shape describes. Unless `strict`, it then goes on
    with the tree alone.
    """

    def __init__(self, height: int, algorithm: Algorithm, strict: bool) -> None:
        super().__init__(height, algorithm)
        self.strict = strict
        self.log: list[LoggedCall] = []
        self._shape: LibraryShape | None = cast(LibraryShape, self.state)
        self.tree = Tree(height, algorithm.empty_tanks)
        self._edits = 0
        """The tree's count of edits when the shape last matched it. A caller may edit the tree."""

    def _run(self, operation: Callable[[Levels, Request], object], id: Request) -> object:
        tree = self.tree
        if self._shape and tree.edits != self._edits:
            self._shape = shape_of(tree)
        if (shape := self._shape) is None:
            return super()._run(operation, id)
        shape.wanted = tree.wanted
        shape.begin()
        both = _BothStates(tree, shape, self.strict)
        self.log, self._edits = both.log, -1

        def on_both(_: Levels, request: Request) -> object:
            result = operation(cast(Levels, both), request)
            if both.shape and (part := difference(shape, tree)):
                raise Difference(f"{DIFFERENCE} in {part} after the operation")
            return result

        result = super()._run(on_both, id)
        self._shape, self._edits = both.shape, tree.edits
        return result


def difference(shape: LibraryShape, tree: Tree) -> str | None:
    """The name of a part in which the shape and the tree differ, or None if they agree."""
    for part in ("node", "calls", "cases"):
        if getattr(shape, part) != getattr(tree, part):
            return part
    if list(shape.origin.items()) != list(tree.origin.items()):
        return "origin"
    if shape.holder != {node: request for request, node in tree.node.items()}:
        return "holder"
    columns = _columns(tree) if shape.hole < 0 else ()
    return next((part for part, column in columns if getattr(shape, part) != column), None)
