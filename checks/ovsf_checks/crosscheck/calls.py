"""The shape against the literal tree on calls that no algorithm of ours makes.

A proof of a user's algorithm leans on every precondition of the shape, and LAZY meets them all.
So these walks call any procedure on any level, and put every query to each state on the way.
"""

import pickle
import random
from collections import Counter
from collections.abc import Iterator
from itertools import product

from ovsf_checks.run.endings import Completed, Ending, Finding, Stopped, conclude
from ovsf_checks.run.lockstep import difference, outcome_of
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.scenarios import busy_levels
from ovsf_checks.runtime import progress
from ovsf_model import NONE, Undefined
from ovsf_model.library import LibraryShape
from ovsf_model.primitives import Inexpressible
from ovsf_model.tree import Tree
from ovsf_specs import Assignment, Code, Failure, Id
from ovsf_specs.levelwise import readable

NAME = "shape-calls"
WALKS = {0: 2, 1: 4, 2: 20, 3: 30, 4: 30, 5: 20, 6: 10, 33: 4, 64: 16}
"""By height, how many walks."""
CALLS_IN_A_WALK = 120
MAX_HEIGHT_WITH_EVERY_LEVEL = 6
"""On a taller tree, a walk keeps to a few levels at the bottom and the top."""

_OF_A_LEVEL = (
    *("rich", "rich_above", "occupied_above", "occupied_below", "has_hole"),
    *("tank_of", "tank_above", "tank_below", "bottom"),
    *("is_empty", "tail_level", "partial_above", "spare_from", "gap_above"),
)
_PROCEDURES = (
    *("append_rich", "append_poor", "free_tail", "reassign", "fill_hole", "merge"),
    *("replace_tail", "prepend"),
)
_NOT_WITH_A_HOLE = "rich_above", "free_tail", "merge"

MethodCall = tuple[str, tuple[object, ...]]


class _Differ(Exception):
    pass


def _queries(tree: Tree, levels: list[int]) -> Iterator[MethodCall]:
    yield from product(_OF_A_LEVEL, zip(levels))
    tops = [level for level in levels[1:-1] if tree.locally_rich(level)]
    yield from product(["mergeable"], product({*tops, 0}, repeat=2))


def _procedure(chance: random.Random, tree: Tree, levels: list[int]) -> MethodCall:
    """Draw a call of a procedure.

    Mostly with arguments that have a chance: a tank's top, a request that fits the level.
    """
    method = chance.choice(_PROCEDURES)
    holder = chance.choice(list(tree.node) or [-1])
    level = chance.choice(levels if chance.random() < 0.2 else levels[1:-2] or [0])
    tops = [top for top in levels[1:-1] if tree.is_tank(top)]
    if method == "merge":
        pair = sorted(chance.sample(tops, 2)) if len(tops) > 1 else [level, *tops, level][:2]
        return method, tuple(pair)
    if method == "reassign" and tree.node:
        level = tree.node_level(holder)
    if method in ("free_tail", "fill_hole"):
        return method, (level,)
    new, wanted = len(tree.wanted), chance.choice((level, level, chance.choice(levels[1:-1])))
    tree.wanted[new] = min(max(wanted, 0), tree.height)
    request = holder if chance.random() < 0.05 and tree.node else new
    first = chance.choice((*[holder] * 9, new)) if method == "reassign" else level
    return method, (first, request)


def _text(call: MethodCall) -> str:
    return f"{call[0]}({', '.join(map(repr, call[1]))})"


def _outcome(state: Tree | LibraryShape, call: MethodCall) -> object:
    """The call's result, in a form that compares equal where both refuse it in the same words."""
    result = outcome_of(state, *call)
    if isinstance(result, Undefined):
        return f"the error '{result}'"
    if isinstance(result, Inexpressible):
        return Inexpressible
    if isinstance(result, Exception):
        raise _Differ(f"{_text(call)} on the {type(state).__name__}: {result!r}")
    return result


def _codes(tree: Tree) -> dict[Id, Code]:
    return {id: (*node, tree.wanted[id]) for id, node in tree.node.items()}


def _is_shape(tree: Tree) -> bool:
    codes = _codes(tree).values()
    fit = all(wanted <= level for level, _, wanted in codes)
    return fit and readable(Assignment.of(tree.height, codes))


def _on_both(tree: Tree, shape: LibraryShape, call: MethodCall, seen: Counter[str]) -> bool:
    """Whether the call was within its precondition, and within what a shape can describe."""
    method, waits = call[0], shape.hole != NONE and call[0] in _NOT_WITH_A_HOLE
    ours, theirs = _outcome(shape, call), _outcome(tree, call)
    fails = isinstance(theirs, str)
    if ours is Inexpressible:
        if not (fails or waits) and _is_shape(tree):
            raise _Differ(f"the shape gives up on {_text(call)}, which leads to a shape")
        return False
    if ours != theirs:
        raise _Differ(f"{_text(call)} gives {ours}, and on the tree {theirs}")
    if method in _PROCEDURES and not fails and (part := difference(shape, tree)):
        raise _Differ(f"the shape and the tree differ in {part} after {_text(call)}")
    seen[f"{method} {'fails' if fails else 'succeeds'}"] += 1
    return not fails


def _walk(chance: random.Random, height: int, seen: Counter[str]) -> Finding | None:
    empty_tanks = chance.random() < 0.2
    tree, shape = Tree(height, empty_tanks), LibraryShape(height, empty_tanks)
    shape.wanted = tree.wanted
    busy = range(height) if height <= MAX_HEIGHT_WITH_EVERY_LEVEL else busy_levels(chance, height)
    levels = sorted({-1, *busy, height, height + 1})
    saved, is_new = b"", True
    try:
        for _ in range(CALLS_IN_A_WALK):
            if is_new:
                tree.begin()
                shape.begin()
                saved = pickle.dumps((tree, shape))
                for query in _queries(tree, levels):
                    _on_both(tree, shape, query, seen)
            else:
                tree, shape = pickle.loads(saved)
            is_new = _on_both(tree, shape, _procedure(chance, tree, levels), seen)
    except _Differ as error:
        title, start = f"Counterexample to {NAME}", _codes(pickle.loads(saved)[0])
        return Finding(NAME, Trace(title, height, [], Failure(str(error)), start=start))
    return None


def any_call(walks: dict[int, int] = WALKS) -> Report:
    """Compare the shape with the tree on random calls, and report.

    Each query and procedure must be seen to succeed, and to fail.
    """
    seen: Counter[str] = Counter()
    ending: Ending = Completed()
    for height, count in walks.items():
        progress.show(f"any call at height {height}")
        chance = random.Random(height)
        if found := next(filter(None, (_walk(chance, height, seen) for _ in range(count))), None):
            ending = found
            break
    methods = *_OF_A_LEVEL, "mergeable", *_PROCEDURES
    due = [f"{method} {end}" for method in methods for end in ("succeeds", "fails")]
    if isinstance(ending, Completed) and (missed := [goal for goal in due if not seen[goal]]):
        ending = Stopped(f"the walks never reached: {'; '.join(missed)}")
    bound = f"heights {min(walks)} to {height}, {plural(seen.total(), 'seeded call')}"
    checks = conclude([NAME], "lock-step", height, bound, ending)
    coverage = {goal: seen[goal] for goal in due}
    return Report("Any call on the shape and the tree", checks, [], {"coverage": coverage})
