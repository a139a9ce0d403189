"""Properties of an operation and its answer."""

from ovsf_specs.events import Asking, Claim, FaultKind, Id, Release, Request, Step
from ovsf_specs.ledger import Ledger
from ovsf_specs.others import (  # noqa: F401  (public here too)
    finds_free_node,
    refuses_free_claim,
    same_as_lazy,
    stays,
)
from ovsf_specs.property import Count, Failure, Needs, Property, Tally, Transition, register


def answered(t: Transition) -> Failure | None:
    return None if t.step.fault is None else Failure(t.step.fault)


DEFINED = register(
    Property(
        "defined",
        "every procedure is called within its precondition",
        on_step=answered,
        precedence=1,
        essential=True,
        of_faults=True,
    )
)
RESPONDS = register(
    Property(
        "responds",
        "every message gets one reply, in time and in the protocol's form",
        on_step=answered,
        scope="others",
        precedence=2,
        of_faults=True,
    )
)


DIFFERENCE = "the shape and the tree differ"
"""How a step's fault is worded if the step was made on both, and they disagreed."""


def same_on_both(t: Transition) -> Failure | None:
    return answered(t) if t.step.fault_kind is FaultKind.DIFFERENCE else None


SHAPE_STEPS = register(
    Property(
        "shape-steps",
        "each query and procedure does on the shape what it does on the literal tree",
        on_step=same_on_both,
        scope="on request",
        needs=Needs.LOCK_STEP,
        precedence=0,
        of_faults=True,
    )
)


def _is_short(t: Transition, request: Asking) -> bool:
    """Whether a block has, by the allocator's own word, fewer bytes than were asked for."""
    block, pool = t.step.block(request.id), t.after.pool
    return bool(block and pool and block.size < pool.units(pool.amount(request)))


def served(t: Transition) -> Failure | None:
    step, after = t.step, t.after
    event, blocks, wanted, held = step.operation, step.blocks, after.wanted, after.held
    for id, node in step.placed.items():
        if id not in wanted:
            return Failure(f"{id!r} is not a live request, but holds {after.name(node)}")
        if id not in held and (node[0] >= 0 or not after.pool or after.pool.bare):
            name = after.name(node)
            return Failure(f"request {id!r} is given {name}, which is outside the tree")
        if (node[0] < wanted[id] or blocks) and (failure := _too_small(t, id)):
            return failure
    if len(held) < len(wanted):
        return Failure(f"request {_first_without_node(after)!r} is live but holds no node")
    if not step.granted and isinstance(event, Release):
        return Failure(f"the release of {event.id!r} is refused")
    if isinstance(event, Claim) and step.granted and (node := held[event.id][:2]) != event.node:
        names = f"{after.name(event.node)} is given {after.name(node)}"
        return Failure(f"claim {event.id!r} of {names}", (node, event.node))
    return None


def _first_without_node(ledger: Ledger) -> Id:
    return next(id for id in ledger.wanted if id not in ledger.held)


def _too_small(t: Transition, id: Id) -> Failure | None:
    event, node, after = t.step.operation, t.step.placed[id], t.after
    is_new = isinstance(event, Asking) and event.id == id
    request = event if isinstance(event, Asking) and is_new else Request(id, after.wanted[id])
    if node[0] >= request.level and not (is_new and _is_short(t, request)):
        return None
    asked, name = after.size_name(request), after.name(node, t.step.block(id))
    nodes = (node,) if id in after.held else ()
    return Failure(f"request {id!r} of {asked} holds the smaller {name}", nodes)


def served_in_numbers(n: Tally) -> bool:
    return n.unserved == 0 and n.strays == 0 and (n.granted or not n.releasing)


SERVED = register(
    Property(
        "served",
        "every live request holds one node, large enough, and nothing else does",
        on_step=served,
        in_numbers=served_in_numbers,
        precedence=5,
        essential=True,
    )
)


def spent(step: Step, after: Ledger, count: Count) -> int:
    """The cost of the step that the ledger recorded last."""
    if count != "codes":
        return step.calls if count == "calls" else len(step.placed)
    return _changed_codes(step, after)


def _changed_codes(step: Step, after: Ledger) -> int:
    leaves = {id: index << level for id, (level, index, _) in after.moved.items()}
    return sum(leaves.get(id) != index << max(lv, 0) for id, (lv, index) in step.placed.items())


_UNITS = {
    "changes": "new or changed nodes",
    "calls": "assignment calls",
    "codes": "new or changed codes",
}


def _unit_of_cost(t: Transition) -> str:
    has_blocks = t.after.pool and t.after.pool.has_addresses
    return "new or moved blocks" if has_blocks else _UNITS[t.rules.count]


def total_cost(t: Transition) -> Failure | None:
    """One step says nothing of a total, so a search that has no run adds up its steps itself."""
    if t.account is None or t.account.spent <= t.rules.allowance(t.account):
        return None
    requests = f"{t.account.requests:,} granted at {t.rules.bound(releasing=False)}"
    releases = f"{t.account.releases:,} released at {t.rules.bound(releasing=True)}"
    message = (
        f"the run costs {t.account.spent:,} {_unit_of_cost(t)} in total, over the amortised "
        f"bound {t.rules.allowance(t.account):,} ({requests}, {releases})"
    )
    return Failure(message, tuple(t.step.placed.values()))


def cost(t: Transition) -> Failure | None:
    step, rules = t.step, t.rules
    if rules.amortised:
        return total_cost(t)
    paid = spent(step, t.after, rules.count)
    bound = rules.bound(releasing=step.operation.level is None)
    if paid <= bound:
        return None
    message = f"the operation costs {paid} {_unit_of_cost(t)}, over the bound {bound}"
    return Failure(message, tuple(step.placed.values()))


def cost_in_numbers(n: Tally) -> bool:
    return n.cost <= n.bound


COST = register(
    Property(
        "cost",
        "no operation costs more than the bound; if that is amortised, no prefix of a run does",
        on_step=cost,
        in_numbers=cost_in_numbers,
    )
)


def bandwidth(t: Transition) -> Failure | None:
    step, request = t.step, t.step.operation
    if isinstance(request, Claim):
        return refuses_free_claim(t)
    if not isinstance(request, Request):
        return None
    level = request.level
    fits, pool = 1 << level <= t.free_before, t.after.pool
    if fits and pool and pool.holes:
        fits = t.after.can_place(None if step.granted else level)
    if step.granted != fits and (step.granted or not pool or pool.serves(request)):
        answer = "granted" if step.granted else "refused"
        if pool and not pool.bare:
            asked = f"request {request.id!r} ({pool.size_name(request)})"
            why = "it fits if the others may move" if fits else "it cannot fit with the others"
            return Failure(f"{asked} is {answer}, though {why}")
        room = f"{t.free_before} of {1 << t.after.height} leaves free"
        return Failure(f"a request of level {level} (size {1 << level}) is {answer} with {room}")
    if not step.granted and (step.placed or step.lost):
        return Failure("a refusal changes the assignment", tuple(step.placed.values()))
    return None


def bandwidth_in_numbers(n: Tally) -> bool:
    return n.releasing or (n.size <= n.free if n.granted else n.size > n.free and n.changes == 0)


BANDWIDTH = register(
    Property(
        "bandwidth",
        "a request is refused exactly when it does not fit, and a refusal changes nothing",
        on_step=bandwidth,
        in_numbers=bandwidth_in_numbers,
        needs=Needs.WHOLE_STATE,
    )
)
