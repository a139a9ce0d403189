"""Whether a request that changes its node keeps its code (footnote 2)."""

from ovsf_checks.lang.smt.context import PerLevel
from ovsf_checks.lang.smt.terms import Int, Truth, implies, ite
from ovsf_checks.prove.backend import Place, same
from ovsf_checks.prove.view import View


def _leftmost(s: View, node: Place) -> PerLevel:
    """For each level up to the node's, the index of its leftmost descendant."""
    level, index = node
    at = s.context.declare("leftmost", 1, Int)
    s.context.assume(at(level) == index)
    s.context.for_all(lambda j: implies(j < level, at(j) == 2 * at(j + 1)), heavy=True)
    return at


def same_code(s: View, one: Place | None, other: Place | None) -> Truth:
    """With the height free, a long chain of descendants stays unknown: that can only overcount."""
    if one is None or other is None:
        return False
    lower = ite(one[0] < other[0], one[0], other[0])
    first_leaves = _leftmost(s, one)(lower) == _leftmost(s, other)(lower)
    return ite(one[0] == other[0], same(one, other), first_leaves)
