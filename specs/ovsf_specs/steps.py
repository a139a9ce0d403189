"""Properties of an operation and its answer."""

from ovsf_specs.ledger import Ledger
from ovsf_specs.operations import Operation, Step
from ovsf_specs.others import finds_free_node, same_as_lazy, stays  # noqa: F401  (public here too)
from ovsf_specs.property import Count, Failure, Property, Tally, Transition, register


def answered(t: Transition) -> Failure | None:
    return None if t.step.fault is None else Failure(t.step.fault)


register(Property("defined", "every procedure is called within its precondition", on_step=answered))
register(
    Property(
        "responds",
        "every message gets one reply, in time and in the protocol's form",
        on_step=answered,
        scope="others",
    )
)


DIFFERENCE = "the shape and the tree differ"
"""How the fault of a step starts if it was made on both, and they disagreed."""


def same_on_both(t: Transition) -> Failure | None:
    return answered(t) if (t.step.fault or "").startswith(DIFFERENCE) else None


register(
    Property(
        "shape-steps",
        "each query and procedure does on the shape what it does on the literal tree",
        on_step=same_on_both,
        scope="on request",
    )
)


def _is_short(t: Transition) -> bool:
    """Whether a new block has, by the allocator's own word, fewer bytes than were asked for."""
    block, pool = t.step.block(t.step.operation.id), t.after.pool
    return bool(block and pool and block.size < pool.units(pool.amount(t.step.operation)))


def served(t: Transition) -> Failure | None:
    step, after = t.step, t.after
    operation, wanted, held = step.operation, after.wanted, after.held
    for other, node in step.placed.items():
        if other not in wanted:
            return Failure(f"{other!r} is not a live request, but holds {after.name(node)}")
        if other not in held and (node[0] >= 0 or not after.pool or after.pool.bare):
            name = after.name(node)
            return Failure(f"request {other!r} is given {name}, which is outside the tree")
        if node[0] < wanted[other] or (step.blocks and other == operation.id and _is_short(t)):
            request = operation if other == operation.id else Operation(other, wanted[other])
            asked, name = after.size_name(request), after.name(node, step.block(other))
            nodes = (node,) if other in held else ()
            return Failure(f"request {other!r} of {asked} holds the smaller {name}", nodes)
    if len(held) < len(wanted):
        other = next(other for other in wanted if other not in held)
        return Failure(f"request {other!r} is live but holds no node")
    if not step.granted and operation.level is None and not operation.stale:
        return Failure(f"the release of {operation.id!r} is refused")
    return None


def served_in_numbers(n: Tally) -> bool:
    return n.unserved == 0 and n.strays == 0 and (n.granted or not n.releasing)


register(
    Property(
        "served",
        "every live request holds one node, large enough, and nothing else does",
        on_step=served,
        in_numbers=served_in_numbers,
    )
)


def spent(step: Step, after: Ledger, count: Count) -> int:
    """The cost of the step that the ledger recorded last."""
    if count != "codes":
        return step.calls if count == "calls" else len(step.placed)
    leaves = {id: index << level for id, (level, index, _) in after.moved.items()}
    return sum(leaves.get(id) != index << max(lv, 0) for id, (lv, index) in step.placed.items())


_UNITS = {
    "changes": "new or changed nodes",
    "calls": "assignment calls",
    "codes": "new or changed codes",
}


def cost(t: Transition) -> Failure | None:
    paid, bound = spent(t.step, t.after, t.rules.count), t.rules.bound(t.step.operation[1] is None)
    if paid <= bound:
        return None
    message = f"the operation costs {paid} {_UNITS[t.rules.count]}, over the bound {bound}"
    return Failure(message, tuple(t.step.placed.values()))


def cost_in_numbers(n: Tally) -> bool:
    return n.cost <= n.bound


register(
    Property(
        "cost", "no operation costs more than the bound", on_step=cost, in_numbers=cost_in_numbers
    )
)


def bandwidth(t: Transition) -> Failure | None:
    step, level = t.step, t.step.operation.level
    if level is None:
        return None
    fits, pool = 1 << level <= t.free_before, t.after.pool
    if fits and pool and pool.holes:
        fits = t.after.can_place(None if step.granted else level)
    if step.granted != fits and (step.granted or not pool or pool.serves(step.operation)):
        answer = "granted" if step.granted else "refused"
        if pool and not pool.bare:
            request = f"request {step.operation.id!r} ({pool.size_name(step.operation)})"
            can = "can" if fits else "cannot"
            return Failure(f"{request} is {answer}, though it {can} be placed with the live ones")
        room = f"{t.free_before} of {1 << t.after.height} leaves free"
        return Failure(f"a request of level {level} (size {1 << level}) is {answer} with {room}")
    if not step.granted and (step.placed or step.lost):
        return Failure("a refusal changes the assignment", tuple(step.placed.values()))
    return None


def bandwidth_in_numbers(n: Tally) -> bool:
    return n.releasing or (n.size <= n.free if n.granted else n.size > n.free and n.changes == 0)


register(
    Property(
        "bandwidth",
        "a request is refused exactly when it does not fit, and a refusal changes nothing",
        on_step=bandwidth,
        in_numbers=bandwidth_in_numbers,
    )
)
