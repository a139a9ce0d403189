"""Node arithmetic. Leaves are level 0, and a node is (level, index) counted from the left.

CrossHair checks the `pre` and `post` lines as part of `ovsf verify`. The bounds on levels in
them are the extent of that check, not a limit of the functions.
"""

Node = tuple[int, int]

CHECKED_HEIGHT = 12


def ancestor(index: int, rise: int) -> int:
    """The index of the node `rise` levels above node `index`.

    pre: index >= 0 and 0 <= rise <= 12
    post: __return__ * 2**rise <= index < (__return__ + 1) * 2**rise
    """
    return index // (1 << rise)


def leftmost_descendant(index: int, drop: int) -> int:
    """The index of the first node `drop` levels below node `index`.

    pre: index >= 0 and 0 <= drop <= 12
    post: ancestor(__return__, drop) == index
    post: __return__ == 0 or ancestor(__return__ - 1, drop) == index - 1
    """
    return index * (1 << drop)


def is_left_child(index: int) -> bool:
    """Whether the node shares its parent with its right neighbour.

    pre: index >= 0
    post: __return__ == (ancestor(index, 1) == ancestor(index + 1, 1))
    """
    return index % 2 == 0


def parents(count: int) -> int:
    """How many parents the first `count` nodes of a level have.

    pre: count >= 0
    post: __return__ == (ancestor(count - 1, 1) + 1 if count else 0)
    """
    return (count + 1) // 2


def width(height: int, level: int) -> int:
    """The number of nodes on a level, which is also the spreading factor of their codes.

    pre: 0 <= level <= height <= 12
    post: __return__ * 2**level == 2**height
    """
    return 1 << (height - level)
