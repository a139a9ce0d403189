"""ClassSets of layouts up to the tree's symmetries, as bit matrices.

A layout whose root is not assigned is a pair of halves. So a set of classes is a symmetric matrix
over the classes of the height below: 2,279 rows of as many bits at height 5. To add or remove a
code in the left half is to combine whole rows, and the transpose then does the right half.
"""

from bisect import bisect_right
from functools import cache
from itertools import combinations_with_replacement
from operator import or_

from ovsf_specs.game import FREE, Layout

ClassSet = list[int]
"""Bit j of row i is set if the class with the halves numbered i and j is a member."""


class Classes:
    """The classes of one height, numbered from the emptiest, so that sparse rows are short."""

    def __init__(self, height: int) -> None:
        self.used: list[int] = [0]
        """The leaves that each class takes up."""
        self.removals: list[list[tuple[int, int]]] = []
        """For each level: a class, and what it becomes without one code of that level."""
        self._root = str(height)
        self._pairs: dict[tuple[int, int], int] = {}
        self.number = cache(self._number)
        """Gives the number of a layout's class."""
        if height:
            self._half = classes(height - 1)
            self._pair_halves()
        self.removals.append([(len(self.used), 0)])
        self.used.append(1 << height)

    def _pair_halves(self) -> None:
        """Add every class whose root is free, as a pair of classes of the height below."""
        used = self._half.used
        pairs = list(combinations_with_replacement(range(len(used)), 2))
        pairs.sort(key=lambda pair: used[pair[0]] + used[pair[1]])
        self.used = [used[left] + used[right] for left, right in pairs]
        for number, (left, right) in enumerate(pairs):
            self._pairs[left, right] = self._pairs[right, left] = number
        for removals in self._half.removals:
            edges = {
                (self._pairs[before, other], self._pairs[after, other])
                for before, after in removals
                for other in range(len(used))
            }
            self.removals.append(sorted(edges))

    def _number(self, layout: Layout) -> int:
        if layout[0] == self._root:
            return len(self.used) - 1
        if layout == FREE:
            return 0
        middle = len(layout) // 2
        return self._pairs[self._half.number(layout[:middle]), self._half.number(layout[middle:])]


classes = cache(Classes)


def class_count(height: int) -> int:
    """A class is an unordered pair of classes of the height below, or is the root's code."""
    half = class_count(height - 1) if height else 1
    return half * (half + 1) // 2 + 1


class ClassSets:
    """The operations on sets of classes, for a tree of height 1 or more with its root free."""

    def __init__(self, height: int) -> None:
        self._half = classes(height - 1)
        self._leaves = 1 << height
        self._size = len(self._half.used)
        self.everything = [(1 << self._size) - 1] * self._size

    def has(self, rows: ClassSet, layout: Layout) -> bool:
        number, middle = self._half.number, self._leaves // 2
        return bool((rows[number(layout[:middle])] >> number(layout[middle:])) & 1)

    def with_room(self, level: int) -> ClassSet:
        """The classes in which a request of the level fits."""
        used, most = self._half.used, self._leaves - (1 << level)
        return [(1 << bisect_right(used, most - left)) - 1 for left in used]

    def without(self, rows: ClassSet, level: int) -> ClassSet:
        """All that the members become when a code of the level is taken away."""
        result = [0] * self._size
        for before, after in self._half.removals[level]:
            result[after] |= rows[before]
        return _symmetric(result)

    def with_one(self, by_level: dict[int, ClassSet]) -> ClassSet:
        """All that the members of any of the sets become with a code of that set's level."""
        result = [0] * self._size
        for level, rows in by_level.items():
            for before, after in self._half.removals[level]:
                result[before] |= rows[after]
        return _symmetric(result)


def union(one: ClassSet, other: ClassSet) -> ClassSet:
    return list(map(or_, one, other))


def minus(one: ClassSet, other: ClassSet) -> ClassSet:
    return [row & ~unwanted for row, unwanted in zip(one, other, strict=True)]


def count(rows: ClassSet) -> int:
    """How many classes a set has. Those below the diagonal are the same ones again."""
    return sum((row >> number).bit_count() for number, row in enumerate(rows))


def _symmetric(rows: ClassSet) -> ClassSet:
    """The union of a matrix and its transpose.

    To transpose, swap the two off-diagonal quarters of each 2 by 2 block, then those of each 4 by 4
    block, and so on. One operation on two rows does that for all the blocks that they cross.
    """
    if not any(rows):
        return rows
    size = 1 << (len(rows) - 1).bit_length()
    turned = rows + [0] * (size - len(rows))
    for width, mask, uppers in _quarters(size):
        for upper in uppers:
            above, below = turned[upper], turned[upper + width]
            if not (above or below):
                continue
            if differing := ((above >> width) ^ below) & mask:
                turned[upper] = above ^ (differing << width)
                turned[upper + width] = below ^ differing
    return union(rows, turned)


@cache
def _quarters(size: int) -> list[tuple[int, int, list[int]]]:
    """For each width of a quarter: the columns of the left ones, and the rows of the upper."""
    result = []
    for power in range(size.bit_length() - 1):
        firsts = [number for number in range(size) if not number >> power & 1]
        result.append((1 << power, sum(1 << number for number in firsts), firsts))
    return result
