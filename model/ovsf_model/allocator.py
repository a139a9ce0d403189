"""The algorithms as a library."""

from ovsf_model.algorithms import LAZY, SIMPLE, Algorithm
from ovsf_model.interface import Request, Undefined
from ovsf_model.nodes import Node
from ovsf_model.tree import Tree

MAX_HEIGHT = 64


class InvalidOperation(ValueError):
    """The caller asked for something that makes no sense. The tree is unchanged."""


def _within(name: str, value: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value <= most:
        raise InvalidOperation(f"{name} must be a whole number from 0 to {most}, not {value!r}")
    return value


class Allocator:
    """Runs an algorithm on a tree. Each operation returns the nodes that are new or changed."""

    def __init__(self, height: int, algorithm: Algorithm) -> None:
        self.height = _within("the height", height, MAX_HEIGHT)
        self.algorithm = algorithm
        self.tree = Tree(height, algorithm.empty_tanks)

    @property
    def assignment(self) -> dict[Request, Node]:
        """The node of each live request."""
        return dict(self.tree.node)

    def request(self, id: Request, level: int) -> dict[Request, Node] | None:
        """Serve a request for a node of `level`, or return None if it is refused."""
        tree = self.tree
        if id in tree.wanted:
            raise InvalidOperation(f"request {id!r} is already live")
        tree.wanted[id] = _within("the level", level, self.height)
        tree.begin()
        try:
            granted = self.algorithm.request(tree, id)
        except Undefined:
            tree.undo()
            del tree.wanted[id]
            raise
        if granted:
            return self.placed()
        del tree.wanted[id]
        return None

    def release(self, id: Request) -> dict[Request, Node]:
        tree = self.tree
        if id not in tree.wanted:
            raise InvalidOperation(f"request {id!r} is not live")
        tree.begin()
        try:
            self.algorithm.release(tree, id)
        except Undefined:
            tree.undo()
            raise
        del tree.wanted[id]
        return self.placed()

    def placed(self) -> dict[Request, Node]:
        """The requests whose node the last operation made new or changed."""
        now = self.tree.node
        return {r: now[r] for r, was in self.tree.origin.items() if now.get(r, was) != was}


class Lazy(Allocator):
    """LAZY: at most 5 codes placed or moved per operation."""

    def __init__(self, height: int) -> None:
        super().__init__(height, LAZY)


class Simple(Allocator):
    """The simple algorithm of §2."""

    def __init__(self, height: int) -> None:
        super().__init__(height, SIMPLE)
