"""The rules: which goals prove a system's claims, and what each goal may use.

The invariant is proved by induction over operations. A lemma may use the invariant and the
lemmas before it. A goal on a path may use those and the path's conditions. A goal about the
start may use none of them.
"""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from ovsf_checks.checker.certificate import (
    BadCertificate,
    Branch,
    DeadEnd,
    DecisionTree,
    Definition,
    Leaf,
    Lemma,
    Potential,
    Ranking,
    Requirement,
    Signature,
    Statement,
    System,
    Term,
)
from ovsf_checks.checker.scope import BOOL, INT, Scope, guarded

HYPOTHESIS = "induction hypothesis"
"""The name of the fact that a lemma is true of the levels before its own."""


class Role(Enum):
    INDUCTION = "the start has the invariant, and each step is defined and keeps it"
    LEMMA = "a lemma follows from the invariant"
    CLAIM = "a claim about steps is true"


class Route(NamedTuple):
    """A place in an operation's tree: "y" for each condition that is met, "n" for each other."""

    operation: str
    turns: str


@dataclass(frozen=True, eq=False)
class Goal:
    name: str
    role: Role
    route: Route | None
    statement: Statement
    """It has the name of the claim that it serves."""
    scope: Scope
    negation: str


class _Following(NamedTuple):
    """The notions and the invariant of the next state: all that reads the state has a prime."""

    notions: list[Definition]
    invariant: list[Statement]


def primed(part: Any, names: Container[str]) -> Any:
    """A copy of a term, definition or statement, with a prime after each of these names."""
    if isinstance(part, tuple):
        items = [primed(item, names) for item in part]
        return type(part)(*items) if hasattr(part, "_fields") else tuple(items)
    return f"{part}'" if part in names else part


def goals_of(system: System) -> Iterator[Goal]:
    bare = Scope(system.height)
    for definition in system.definitions:
        bare.define(definition)
    known = bare.copy()
    for part in system.state:
        known.declare(part.name, len(part.parameters), part.sort)
    for notion in system.notions:
        known.define(notion)
    changing = known.symbols.keys() - bare.symbols.keys()
    following = _Following(
        [primed(notion, changing) for notion in system.notions],
        [one._replace(formula=primed(one.formula, changing)) for one in system.invariant],
    )
    for statement in system.invariant:
        known.add_fact(statement)
    for lemma in system.lemmas:
        yield _lemma_goal(known, lemma)
        known.add_fact(lemma.statement)
    yield from _potential_goals(system, known)
    if system.start is not None:
        yield from _start_goals(system, following, bare, system.start)
    for operation in system.operations:
        scope = known.copy()
        for argument in operation.arguments:
            scope.declare(argument, 0, INT)
        scope.restrict(operation.when)
        yield from _tree_goals(system, following, scope, Route(operation.name, ""), operation.tree)


def _goal(name: str, role: Role, route: Route | None, statement: Statement, scope: Scope) -> Goal:
    scope = scope.copy()
    scope.fix((*statement.levels, *statement.numbers))
    negation = f"(assert (not {scope.text(guarded(statement), BOOL)}))"
    place = f"{route.operation} /{route.turns}: " if route else ""
    return Goal(place + name, role, route, statement, scope, negation)


def _lemma_goal(known: Scope, lemma: Lemma) -> Goal:
    statement = lemma.statement
    goal = _goal(f"lemma {statement.name}", Role.LEMMA, None, statement, known)
    if lemma.induction is not None:
        if lemma.induction not in ("up", "down") or not statement.levels:
            raise BadCertificate(
                f'the induction of {statement.name!r} is not "up" or "down" a level'
            )
        other = primed(statement, (*statement.levels, *statement.numbers))
        ours, theirs = statement.levels[-1], other.levels[-1]
        earlier = ("<", theirs, ours) if lemma.induction == "up" else ("<", ours, theirs)
        goal.scope.add_fact(other._replace(name=HYPOTHESIS, formula=("=>", earlier, other.formula)))
    return goal


def _start_goals(
    system: System, following: _Following, bare: Scope, start: Mapping[str, Term]
) -> Iterator[Goal]:
    scope = bare.copy()
    _define_next_state(system, following, scope, start, ())
    for statement in following.invariant:
        yield _goal(f"start has {statement.name}", Role.INDUCTION, None, statement, scope)
    for claim in system.claims:
        if isinstance(claim, Potential):
            zero = Statement(claim.name, ("?j",), (), ("=", (f"{claim.amount}'", "?j"), 0))
            yield _goal(f"{claim.name} starts at 0", Role.CLAIM, None, zero, scope)


def _potential_goals(system: System, known: Scope) -> Iterator[Goal]:
    for claim in system.claims:
        if isinstance(claim, Potential) and system.start is None:
            raise BadCertificate(f"the potential {claim.name!r} has no start to count from")
        if isinstance(claim, Potential | Ranking):
            if claim.amount not in [notion.name for notion in system.notions]:
                raise BadCertificate(f"the amount of {claim.name!r} is not a notion")
            floor = Statement(claim.name, ("?j",), (), ("<=", 0, (claim.amount, "?j")))
            yield _goal(f"{claim.name} is not negative", Role.CLAIM, None, floor, known)


def _tree_goals(
    system: System, following: _Following, scope: Scope, route: Route, tree: DecisionTree
) -> Iterator[Goal]:
    for at, step in enumerate(tree.steps):
        if isinstance(step, Requirement):
            required = Statement("", (), (), step.requires)
            yield _goal(f"requirement {at}", Role.INDUCTION, route, required, scope)
            scope.restrict(step.requires)
        else:
            scope.define(step)
    match tree:
        case Branch(_, condition, then, otherwise):
            for turn, case, rest in ("y", condition, then), ("n", ("not", condition), otherwise):
                inner = scope.copy()
                inner.restrict(case)
                yield from _tree_goals(
                    system, following, inner, route._replace(turns=route.turns + turn), rest
                )
        case Leaf():
            yield from _leaf_goals(system, following, scope, route, tree)
        case DeadEnd():
            yield _goal("dead end", Role.INDUCTION, route, Statement("", (), (), "false"), scope)


def _leaf_goals(
    system: System, following: _Following, scope: Scope, route: Route, leaf: Leaf
) -> Iterator[Goal]:
    _define_next_state(system, following, scope, leaf.values, system.record)
    for statement in following.invariant:
        yield _goal(f"keeps {statement.name}", Role.INDUCTION, route, statement, scope)
    for claim in system.claims:
        if isinstance(claim, Statement):
            yield _goal(f"has {claim.name}", Role.CLAIM, route, claim, scope)
            continue
        rise, rest = _rise(claim.amount, leaf.rising, scope)
        if isinstance(claim, Potential):
            paid: Term = ("<=", ("+", claim.cost, rise), claim.bound)
        else:
            paid, rest = ("=>", claim.when, ("<", rise, 0)), ("=>", claim.when, rest)
        total, others = (
            Statement(claim.name, (), (), paid),
            Statement(claim.name, ("?j",), (), rest),
        )
        yield _goal(f"{claim.name} is paid", Role.CLAIM, route, total, scope)
        yield _goal(f"{claim.name} rises nowhere else", Role.CLAIM, route, others, scope)


def _rise(amount: str, levels: tuple[Term, ...], scope: Scope) -> tuple[Term, Term]:
    """The rise over the distinct levels among these, and that any other level ?j does not rise."""

    def change(level: Term) -> Term:
        return ("-", (f"{amount}'", level), (amount, level))

    def is_none_of(level: Term, others: tuple[Term, ...]) -> Term:
        return ("and", "true", ("is-level", level), *(("not", ("=", level, k)) for k in others))

    rises = [("ite", is_none_of(j, levels[:at]), change(j), 0) for at, j in enumerate(levels)]
    return ("+", 0, 0, *rises), ("=>", is_none_of("?j", levels), ("<=", change("?j"), 0))


def _define_next_state(
    system: System,
    following: _Following,
    scope: Scope,
    values: Mapping[str, Term],
    record: tuple[Signature, ...],
) -> None:
    if sorted(values) != sorted(part.name for part in (*system.state, *record)):
        raise BadCertificate("a leaf or the start does not give exactly the values that are due")
    for part in record:
        scope.abbreviate(part.name, part.parameters, values[part.name], part.sort)
    for part in system.state:
        scope.abbreviate(f"{part.name}'", part.parameters, values[part.name], part.sort)
    for notion in following.notions:
        scope.define(notion)
