"""The transition system of an algorithm on slots, and the claims about it.

There are three operations. `request` refuses a request or leaves it pending, `advance` makes one
lap of its loop or serves it, and `release` is the whole of a release.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from ovsf_checks.checker.certificate import (
    Abbreviation,
    Definition,
    Lemma,
    Potential,
    Ranking,
    Signature,
    Statement,
    System,
    Term,
)
from ovsf_checks.checker.scope import BOOL, INT
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.subset import algorithm_text, potential_text, statement_text
from ovsf_checks.prove.search.definitions import term_over
from ovsf_checks.prove.search.instances import Tactic
from ovsf_checks.prove.search.unfolding import SymbolicRun, Unfolding
from ovsf_checks.prove.search.unknowns import (
    Bool,
    Int,
    Number,
    Truth,
    and_,
    function,
    implies,
    ite,
    not_,
    or_,
    term_of,
    within,
)
from ovsf_checks.prove.slots import argument
from ovsf_checks.prove.slots.holders import CHOICES
from ovsf_checks.prove.slots.laps import WAITING, in_laps
from ovsf_checks.prove.slots.slot_state import (
    HEIGHT,
    LEVEL,
    STATE,
    UNDER,
    SlotState,
    empty_tree,
    leaves_of,
    one_if,
    under,
)
from ovsf_checks.prove.slots.unknown_tiling import UnknownTiling
from ovsf_checks.prove.unknown_primitives import BUILT_INS, Token, UnknownNode, same
from ovsf_checks.run.subject import Subject
from ovsf_model import NONE, Algorithm, Case, Undefined
from ovsf_specs import Property, Rules
from ovsf_specs.levelwise import arity
from ovsf_specs.property import Tally

PLACES = "from_level", "from_index", "to_level", "to_index"
"""Of the k-th request that a step touches, or `NONE`. The operation's own request is the first."""

RECORD = (
    *(Signature(name, (), BOOL) for name in ("releasing", "granted", "admits", "gathers")),
    *(Signature(name, (), INT) for name in ("wanted", "changes", "calls", "unserved", "strays")),
    Signature("arrivals", ("?j",), INT),
    Signature("asked", ("?j", "?i"), INT),
    # The rest is for comparing a step with the library's, and for drawing it.
    *(Signature(name, (), INT) for name in ("touched", "choices")),
    *(Signature(name, ("?k",), INT) for name in PLACES),
)

ENDS = "ends"
"""The claim that every operation ends: each lap lowers the sum of the digits."""

POTENTIAL = "potential"

before, after = SlotState(), SlotState("'")


def describes_the_assignment(j: Number, i: Number) -> Truth:
    """After the step, each request is in a slot, and the tanks and holes are as the state says."""
    asked, arrivals = function("asked", Int)(j, i), function("arrivals", Int)(j)
    return and_(
        implies(asked != NONE, and_(after.is_slot(j, i), asked == after.asked_on(j, i))),
        implies(after.is_tank(j, i), asked != NONE),
        after.held(j) == before.held(j) + arrivals,
    )


def cost_of_step(rules: Rules) -> Int:
    """A request whose code has changed has changed its node, so `changes` bounds `codes` too."""
    return Int("calls" if rules.count == "calls" else "changes")


def _in_numbers(prop: Property, rules: Rules) -> Statement:
    releasing, (statement,) = Bool("releasing"), filter(None, [prop.in_numbers])
    numbers: list[Any] = [releasing, Bool("granted"), leaves_of(Int("wanted")), before.free]
    numbers += [Int("changes"), cost_of_step(rules), rules.max_cost, Int("unserved"), Int("strays")]
    return Statement(prop.name, (), (), term_over((), lambda: statement(Tally(*numbers))))


def statement_of(prop: Property) -> Statement:
    """The slot-wise statement of a property. Raises `OutsideSubset`."""
    assert prop.slotwise is not None
    levels = tuple(f"?j{at or ''}" for at in range(arity(prop.slotwise)))
    text = statement_text(prop.slotwise, len(levels), on_slots=True)
    statement = text.load(**BUILT_INS)["statement"]
    return Statement(prop.name, levels, (), term_over(levels, partial(statement, before)))


def _potential(algorithm: Algorithm) -> Abbreviation:
    potential = potential_text(algorithm).load(**BUILT_INS)["potential"]
    return Abbreviation(POTENTIAL, ("?j",), term_over(("?j",), partial(potential, before)))


def credit(s: SlotState, rules: Rules) -> Number:
    """What is left of the pending request's allowance. Only shortening may draw on it, by 1."""
    return ite(s.pending == NONE, 0, rules.bound(releasing=False) - one_if(s.shortened))


def paid_in(rules: Rules) -> Number:
    """A request's allowance comes when it is admitted, as it is then sure to be granted."""
    for_request = ite(Bool("admits"), rules.bound(releasing=False), 0)
    return ite(Bool("releasing"), rules.bound(releasing=True), for_request)


def _amortised(name: str, rules: Rules) -> tuple[Abbreviation, Potential]:
    """The checker is given the algorithm's potential, with the credit added on level 0."""
    saved = function(POTENTIAL, Int)(LEVEL) + ite(LEVEL == 0, credit(before, rules), 0)
    amount = Abbreviation(f"savings_for_{name}", ("?j",), term_of(saved))
    return amount, Potential(name, amount.name, cost_of_step(rules).term, term_of(paid_in(rules)))


class Claims(NamedTuple):
    """What is to be proved, beside that every operation is defined and ends."""

    of_states: Sequence[Property]
    of_steps: Sequence[Property]
    totals: dict[str, Rules]
    """Amortised bounds, by the name of the claim."""


def without_operations(subject: Subject, height: int | None, claims: Claims) -> System:
    stated = [statement_of(prop) for prop in claims.of_states]
    derived = [Lemma(one, None) for one in stated if one.name in argument.DERIVED]
    invariant = [*(one for one in stated if one.name not in argument.DERIVED), *argument.INVARIANT]
    lemmas = [*derived, *argument.LEMMAS]
    totals = [_amortised(name, rules) for name, rules in claims.totals.items()]
    notions: list[Definition] = [*argument.NOTIONS]
    if totals:
        notions += [_potential(subject.algorithm), *(amount for amount, _ in totals)]
        invariant.append(argument.CARRY)
        lemmas += argument.CARRY_LEMMAS
    described = term_over(("?j", "?i"), describes_the_assignment)
    return System(
        name=f"{subject.name} on slots",
        height=height,
        definitions=(UNDER,),
        state=STATE,
        notions=tuple(notions),
        invariant=tuple(invariant),
        lemmas=tuple(lemmas),
        start=empty_tree(),
        record=RECORD,
        operations=(),
        claims=(
            Statement(argument.DESCRIBED, ("?j",), ("?i",), described),
            Ranking(ENDS, argument.DIGIT.name, "gathers"),
            *(_in_numbers(prop, subject.rules) for prop in claims.of_steps),
            *(claim for _, claim in totals),
        ),
        hints={},
    )


def tactics_of(system: System) -> dict[str, Tactic]:
    """A statement that comes with no advice may use the tiling, and itself before the step."""
    tactics = {one.name: Tactic((one.name,)) for one in system.invariant}
    tactics |= {lemma.statement.name: Tactic(argument.TILING) for lemma in system.lemmas}
    for claim in system.claims:
        if isinstance(claim, Potential):
            tactics[claim.name] = Tactic((argument.CARRY.name,))
    return tactics | argument.TACTICS


class SlotOperations:
    """Follows each path through the algorithm's text. Raises `OutsideSubset` or `CannotCut`."""

    def __init__(self, subject: Subject, system: System, solver: Solver) -> None:
        text = in_laps(algorithm_text(subject.algorithm))
        self._text = text.load(waiting=WAITING, **BUILT_INS)
        self.tilings: dict[SymbolicRun, UnknownTiling] = {}
        """The tiling on which each path was run."""
        level, index = Int("level"), Int("index")
        is_idle = and_(before.pending == NONE, within(0, level, HEIGHT + 1))
        can_be_held = or_(before.is_tank(level, index), before.exact(level) > 0)
        is_held = and_(is_idle, before.is_slot(level, index), can_be_held)
        unfold = partial(Unfolding, system, argument.ON_PATHS, solver)
        self.unfoldings = (
            unfold("request", ("level", *CHOICES), term_of(is_idle), self._request),
            unfold("advance", CHOICES, term_of(before.pending != NONE), self._advance),
            unfold("release", ("level", "index", *CHOICES), term_of(is_held), self._release),
        )

    def _request(self, run: SymbolicRun) -> dict[str, Term]:
        tiling = self._tiling(run)
        tiling.holders.tokens.append(Token(Int("level")))
        answer = self._call("admit", tiling)
        return _leaf(tiling, bool(answer), answer is WAITING) | {"admits": term_of(bool(answer))}

    def _advance(self, run: SymbolicRun) -> dict[str, Term]:
        tiling = self._tiling(run)
        tiling.holders.tokens.append(Token(before.pending))
        answer = self._call("advance", tiling)
        run.require(bool(answer), "a request is refused after the loop is entered")
        return _leaf(tiling, True, answer is WAITING) | {"gathers": term_of(answer is WAITING)}

    def _release(self, run: SymbolicRun) -> dict[str, Term]:
        tiling = self._tiling(run)
        tiling.holders.leaving((Int("level"), Int("index")))
        self._call("release", tiling)
        return _leaf(tiling, True, waits=False)

    def _tiling(self, run: SymbolicRun) -> UnknownTiling:
        self.tilings[run] = UnknownTiling(run)
        return self.tilings[run]

    def _call(self, name: str, tiling: UnknownTiling) -> object:
        try:
            return self._text[name](tiling, tiling.holders.tokens[0])
        except Undefined as endless:
            tiling.run.require(False, str(endless))
            raise


def _leaf(tiling: UnknownTiling, granted: bool, waits: bool) -> dict[str, Term]:
    """The next state and the record, once the text has come to the end of a step."""
    own, *others = touched = tiling.holders.tokens
    releasing = own.origin is not None
    is_served = granted and not releasing and not waits
    live = [own, *others] if is_served else others
    nodes = ite(own.wanted >= LEVEL, under(own.wanted, LEVEL), 0)
    left = before.left(LEVEL)
    if releasing or is_served:
        left = left + nodes if releasing else left - nodes
    has_shortened = Case.SHORTEN_TANK.label in tiling.run.labels
    values = tiling.attributes() | {
        "pending": own.wanted if waits else NONE,
        "shortened": and_(waits, or_(before.shortened, has_shortened)),
        "left": left,
        "releasing": releasing,
        "granted": granted,
        "admits": False,
        "gathers": False,
        "wanted": own.wanted,
        "changes": sum(one_if(not_(same(r.node, r.origin))) for r in live if r.node),
        "calls": tiling.calls,
        "unserved": sum(one_if(r.wanted > r.node[0]) if r.node else 1 for r in live),
        "strays": int(own.node is not None and not is_served),
        "arrivals": sum(_is_on_level(r.node) - _is_on_level(r.origin) for r in touched),
        "asked": tiling.holders.asked_on((LEVEL, Int("?i"))),
        "touched": len(touched),
        "choices": tiling.holders.choices,
        **_places(touched),
    }
    tiling.run.rising = (0, *tiling.written)
    return {name: term_of(value) for name, value in values.items()}


def _is_on_level(node: UnknownNode | None) -> Number:
    return one_if(node[0] == LEVEL) if node else 0


def _places(touched: Sequence[Token]) -> dict[str, Number]:
    places: dict[str, Number] = dict.fromkeys(PLACES, NONE)
    for k, request in enumerate(touched):
        numbers = *(request.origin or (NONE, NONE)), *(request.node or (NONE, NONE))
        for name, number in zip(PLACES, numbers, strict=True):
            places[name] = ite(Int("?k") == k, number, places[name])
    return places
