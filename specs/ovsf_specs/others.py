"""Properties to which only other people's allocators are held."""

from collections.abc import Callable

from ovsf_specs.events import Claim, Request, Restart, StaleRelease, Step
from ovsf_specs.ledger import Ledger
from ovsf_specs.property import PROPERTIES, Failure, Needs, Occasion, Property, Transition, register
from ovsf_specs.structure import named_clash  # noqa: F401  (public here too)

Predicate = Callable[[Transition], Failure | None]


def _property(
    name: str,
    statement: str,
    needs: Needs = Needs.NOTHING,
    precedence: int | None = None,
    occasion: Occasion | None = None,
) -> Callable[[Predicate], Predicate]:
    def registered(predicate: Predicate) -> Predicate:
        register(
            Property(
                name,
                statement,
                on_step=predicate,
                scope="others",
                needs=needs,
                precedence=precedence,
                occasion=occasion,
            )
        )
        return predicate

    return registered


@_property(
    "aligned",
    "a block starts on a multiple of its size, counted from the pool's start",
    Needs.POOL,
    precedence=3,
)
def aligned(t: Transition) -> Failure | None:
    if not t.step.blocks or (pool := t.after.pool) is None:
        return None
    for id, block in t.step.blocks.items():
        node = t.step.placed[id]
        size = 1 << node[0] + pool.leaf
        if past := block.start % size:
            message = (
                f"request {id!r} is given {pool.name(node, block)}, which is misaligned: "
                f"it starts {past} past a multiple of {size} {pool.unit}"
            )
            return Failure(message, (node,) if t.after.contains(node) else ())
    return None


@_property(
    "in-pool",
    "a block lies wholly inside the pool and meets nothing reserved",
    Needs.POOL,
    precedence=4,
)
def in_pool(t: Transition) -> Failure | None:
    """A node that is too small, or outside a bare tree, is left to `served`."""
    if (pool := t.after.pool) is None:
        return None
    for id, node in t.step.placed.items():
        level, index = node
        shift = level + pool.leaf
        if 0 <= level <= pool.height and -(-pool.first >> shift) <= index < pool.size >> shift:
            taken = pool.reserved and pool.reserved_in(pool.extent(node))
            if not taken:
                continue
            names = pool.spelled_span((taken.start, taken.start + taken.size))
            problem = f"meets the reserved {' '.join(names)}"
        elif level < 0 or pool.bare:
            continue
        else:
            problem = f"reaches outside the pool, {pool.text}"
            if index < 0 and pool.has_addresses:
                problem += f", whose first block starts at {pool.position(pool.first)}"
        message = f"request {id!r} is given {pool.name(node)}, which {problem}"
        return Failure(message, (node,) if t.after.contains(node) else ())
    return None


def miscount(ledger: Ledger, free: int | None) -> Failure | None:
    """A count may leave out the scraps that are too small to be handed out."""
    if free is None or (pool := ledger.pool) is None:
        return None
    counts = pool.free_counts(ledger.taken)
    if free in counts or free == pool.capacity[0] - ledger.taken << pool.leaf:
        return None
    return Failure(f"it counts {free} {pool.unit} as free, but {counts[0]} are")


@_property(
    "counts-free",
    '"free", where given, is the pool less what is reserved and held',
    Needs.POOL | Needs.WHOLE_STATE,
    occasion=Occasion(lambda t: t.step.free is not None, "no count of free space was given"),
)
def counts_free(t: Transition) -> Failure | None:
    return None if t.step.free is None else miscount(t.after, t.step.free)


@_property(
    "ignores-stale",
    "the release of a block that is already released changes nothing",
    Needs.STALE_RELEASES,
    occasion=Occasion(lambda t: t.step.operation.stale, "there was no stale release"),
)
def ignores_stale(t: Transition) -> Failure | None:
    """A change that the reply does not show comes out later, as a clash or a wrong count."""
    if isinstance(t.step.operation, StaleRelease):
        for id, node in t.step.placed.items():
            if t.after.moved.get(id, ())[:2] != node:
                stale, name = t.step.operation.id, t.after.name(node)
                return Failure(f"the stale release of {stale!r} puts {id!r} at {name}", (node,))
    return None


@_property("stays", "no code moves")
def stays(t: Transition) -> Failure | None:
    for id, node in t.step.placed.items():
        was = t.after.moved[id][:2] if id in t.after.moved else node
        if was != node:
            names = f"{t.after.name(was)} to {t.after.name(node)}"
            return Failure(f"request {id!r} is moved from {names}", (was, node))
    return None


def refuses_free_claim(t: Transition) -> Failure | None:
    """A claim may be refused if its node is held, wholly or in part, but not if it is free."""
    claim, after = t.step.operation, t.after
    if t.step.granted or not isinstance(claim, Claim) or not after.is_free(claim.node):
        return None
    if after.pool and not after.pool.serves(claim):
        return None
    refusal = f"claim {claim.id!r} of {after.name(claim.node)} is refused"
    return Failure(f"{refusal}, though that block is free", (claim.node,))


@_property(
    "finds-free-node",
    "a request is refused only when no node of its level is free",
    Needs.WHOLE_STATE,
)
def finds_free_node(t: Transition) -> Failure | None:
    request, after = t.step.operation, t.after
    if t.step.granted:
        return None
    if not isinstance(request, Request):
        return refuses_free_claim(t)
    level = request.level
    if 1 << level > t.free_before:
        return None
    if (after.pool and not after.pool.serves(request)) or not (node := after.free_node(level)):
        return None
    refusal = f"request {request.id!r} ({after.size_name(request)}) is refused"
    return Failure(f"{refusal} while {after.name(node)} is free", (node,))


class Opening:
    """The grants from a reset to the first release, and how far they have come round again."""

    def __init__(self) -> None:
        self._grants: list[tuple[int, int | None]] = []
        self._open = True
        self._again: int | None = None

    def repeated_by(self, step: Step, after: Ledger) -> bool:
        """Note a step. True if it asks for the next of them, in a pool that was emptied."""
        event = step.operation
        if isinstance(event, Restart) or (isinstance(event, Claim) and not step.granted):
            return False
        if not isinstance(event, Request):
            self._open, self._again = False, None if after.wanted else 0
            return False
        request, at = (event.level, event.size), self._again
        repeats = at is not None and self._grants[at : at + 1] == [request]
        if step.granted and self._open:
            self._grants.append(request)
        elif step.granted:
            self._again = at + 1 if at is not None and repeats else None
        return repeats


@_property(
    "reclaims",
    "once all is released, what the fresh pool granted is granted again",
    Needs.OPENING | Needs.WHOLE_STATE,
    precedence=7,
    occasion=Occasion(lambda t: t.repeats_opening, "no emptied pool was asked for the same again"),
)
def reclaims(t: Transition) -> Failure | None:
    """An emptied pool must grant what the fresh one did.

    If it has placed the earlier requests otherwise, and so left no room, nothing was lost.
    """
    if t.repeats_opening and (failure := finds_free_node(t)):
        since = "the fresh pool granted the same requests, and all was released since"
        return failure._replace(message=f"{failure.message}; {since}")
    return None


@_property(
    "same-as-lazy",
    "the same leaves are captured, by requests of the same levels, as under LAZY",
    Needs.LAZY_BESIDE | Needs.WHOLE_STATE,
)
def same_as_lazy(t: Transition) -> Failure | None:
    assert t.reference is not None
    theirs, ours = t.after.captures(), t.reference.captures()
    if theirs == ours:
        return None
    leaf, level = min(theirs - ours or ours - theirs)
    side = "LAZY has none" if theirs - ours else "only in LAZY"
    node = level, leaf >> level
    where = f", in {t.after.name(node)}" if t.after.pool else ""
    return Failure(f"a request of level {level} starts at leaf {leaf}{where}; {side}", (node,))


COUNTS_FREE, IGNORES_STALE = PROPERTIES["counts-free"], PROPERTIES["ignores-stale"]
STAYS, RECLAIMS = PROPERTIES["stays"], PROPERTIES["reclaims"]
