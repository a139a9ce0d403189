"""Names the class of a layout, as `ovsf_specs.game.canonical` does, but fast enough to search.

Millions of layouts share far fewer halves, so the name of each half is worked out only once.
"""

from functools import cache

from ovsf_specs import game
from ovsf_specs.game import Layout, Position


def class_of(layout: Layout) -> Layout:
    """The layout that stands for all that swapping subtrees can turn this one into."""
    if len(layout) == 1:
        return layout
    middle = len(layout) // 2
    left, right = _class_of_half(layout[:middle]), _class_of_half(layout[middle:])
    return left + right if left > right else right + left


_class_of_half = cache(game.canonical)


def in_its_class(position: Position) -> Position:
    """The same position, on the layout that stands for its class."""
    return Position(class_of(position.layout), position.hand, position.lifts)
