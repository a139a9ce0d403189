"""Which nodes are worth claiming."""

import random
from itertools import islice

from ovsf_specs import Ledger, Node, Pool


def telling_nodes(pool: Pool, ledger: Ledger) -> list[Node]:
    """On each level: the nodes at the ends of the pool and of a few held blocks, and one between.

    So there are free nodes, held ones, and nodes that are held only at their start, their end or
    in their middle.
    """
    first, last = pool.room[0][0], pool.room[-1][1] - 1
    leaves = [first, last, first + (last - first) // 3]
    for level, index, _ in islice(ledger.held.values(), 3):
        leaves += [index << level, (index + 1 << level) - 1]
    nodes = dict.fromkeys((level, leaf >> level) for level in pool.levels for leaf in leaves)
    return list(filter(pool.has_room_for, nodes))


def random_node(pool: Pool, level: int, near: Node | None, chance: random.Random) -> Node | None:
    """A node of the level that meets `near` or lies beside it, or else lies anywhere."""
    for _ in range(5):
        if near and chance.random() < 0.7:
            leaves = near[1] << near[0], near[1] + 1 << near[0]
            index = (chance.randrange(*leaves) >> level) + chance.choice((0, 0, 1, -1))
        else:
            index = chance.randrange(*chance.choice(pool.room)) >> level
        if pool.has_room_for((level, index)):
            return level, index
    return None
