"""The algorithms as a library."""

from collections.abc import Callable
from typing import Any

from ovsf_model.algorithms import FRUGAL, LAZY, PATIENT, SIMPLE, Algorithm
from ovsf_model.interface import Request
from ovsf_model.library import LibraryShape
from ovsf_model.library_tiling import LibraryTiling
from ovsf_model.nodes import Node, leftmost_descendant
from ovsf_model.primitives import Inexpressible
from ovsf_model.tree import Tree

MAX_HEIGHT = 64

AllocatorState = LibraryShape | LibraryTiling | Tree


class InvalidOperation(ValueError):
    """The caller asked for something that makes no sense. The tree is unchanged."""


def _within(name: str, value: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value <= most:
        raise InvalidOperation(f"{name} must be a whole number from 0 to {most}, not {value!r}")
    return value


class Allocator:
    """Runs an algorithm on a shape. Each operation returns the nodes that are new or changed.

    It goes over to the literal tree, for good, if the algorithm fails or needs more than a shape
    has, or if the caller changes `tree`. The proofs show that LAZY never does. An algorithm on
    slots runs on a tiling instead, and stays there: a tree does not say where the holes are.
    """

    def __init__(self, height: int, algorithm: Algorithm) -> None:
        self.height = _within("the height", height, MAX_HEIGHT)
        self.algorithm = algorithm
        self.state: AllocatorState
        if algorithm.on_slots:
            self.state = LibraryTiling(height)
        else:
            self.state = LibraryShape(height, algorithm.empty_tanks)
        self._mirror: Tree | None = None
        self._mirrored = 0

    @property
    def tree(self) -> Tree:
        """The assignment as a literal tree, which is kept up to date once it has been asked for."""
        if isinstance(self.state, Tree):
            return self.state
        if self._mirror is None:
            self._mirror = Tree(self.height, self.algorithm.empty_tanks)
            self._mirror.wanted = self.state.wanted
            self._mirror.move(dict(self.state.node))
            self._reflect(self._mirror)
        return self._mirror

    @tree.setter
    def tree(self, tree: Tree) -> None:
        self._mirror = None
        if self.algorithm.on_slots:
            name = self.algorithm.name
            raise InvalidOperation(f"the tree of {name} can only be read, as it lacks the slots")
        self.state = tree

    @property
    def assignment(self) -> dict[Request, Node]:
        """The node of each live request."""
        nodes = self._current().node
        return {r: self._code(r, node) for r, node in nodes.items()}

    def request(self, id: Request, level: int) -> dict[Request, Node] | None:
        """Serve a request for a node of `level`, or return None if it is refused."""
        wanted = self._current().wanted
        if id in wanted:
            raise InvalidOperation(f"request {id!r} is already live")
        wanted[id] = _within("the level", level, self.height)
        granted = None
        try:
            granted = self._run(self.algorithm.request, id)
        finally:
            if not granted:
                del wanted[id]
        return self._answer() if granted else None

    def release(self, id: Request) -> dict[Request, Node]:
        wanted = self._current().wanted
        if id not in wanted:
            raise InvalidOperation(f"request {id!r} is not live")
        self._run(self.algorithm.release, id)
        del wanted[id]
        return self._answer()

    def placed(self) -> dict[Request, Node]:
        """The requests whose node the last operation made new or changed."""
        now, placed = self.state.node, {}
        for r, was in self.state.origin.items():
            if r in now and now[r] != was:
                placed[r] = now[r]
        return placed

    def _run(self, operation: Callable[[Any, Request], object], id: Request) -> object:
        state = self.state
        state.begin()
        try:
            result = operation(state, id)
        except BaseException as error:
            if isinstance(state, LibraryTiling):
                state.undo()
                raise
            self.tree = self.tree if self._mirror is None else self._reflect(self._mirror)
            self.tree.undo()
            if self.state is not state and isinstance(error, Inexpressible | AttributeError):
                return self._run(operation, id)
            raise
        if self._mirror is not None:
            self._reflect(self._mirror)
        return result

    def _current(self) -> AllocatorState:
        if self._mirror is not None and self._mirror.edits != self._mirrored:
            self.tree = self._mirror
        return self.state

    def _reflect(self, mirror: Tree) -> Tree:
        """Repeat the shape's last operation on the mirror."""
        shape = self.state
        mirror.move({r: shape.node.get(r) for r in shape.origin})
        mirror.origin, mirror.calls, mirror.cases = dict(shape.origin), shape.calls, shape.cases
        self._mirrored = mirror.edits
        return mirror

    def _answer(self) -> dict[Request, Node]:
        if not self.algorithm.exact_codes:
            return self.placed()
        now, answer = self.state.node, {}
        for r, was in self.state.origin.items():
            if r in now:
                code = self._code(r, now[r])
                if was is None or self._code(r, was) != code:
                    answer[r] = code
        return answer

    def _code(self, request: Request, node: Node) -> Node:
        level = self.state.wanted.get(request, node[0])
        if self.algorithm.exact_codes and level < node[0]:
            return level, leftmost_descendant(node[1], node[0] - level)
        return node


class Lazy(Allocator):
    """LAZY: at most 5 codes placed or moved per operation."""

    def __init__(self, height: int) -> None:
        super().__init__(height, LAZY)


class Frugal(Allocator):
    """FRUGAL: at most 4 codes placed or moved per operation, each of the level asked for."""

    def __init__(self, height: int) -> None:
        super().__init__(height, FRUGAL)


class Patient(Allocator):
    """PATIENT: in total, at most 4 codes placed or moved for each request and 2 for each release.

    Each is of the level asked for. A release moves nothing, but a single request may move many.
    """

    def __init__(self, height: int) -> None:
        super().__init__(height, PATIENT)


class Simple(Allocator):
    """The simple algorithm of §2."""

    def __init__(self, height: int) -> None:
        super().__init__(height, SIMPLE)
