"""What a property is, and the register of all of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ovsf_specs.assignment import Assignment, Node
from ovsf_specs.encoding import Encoding, Term, all_of, either, negated
from ovsf_specs.ledger import Ledger, Step


class Failure(NamedTuple):
    """The part of a property that failed, and the nodes to blame."""

    message: str
    nodes: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Rules:
    """The parameters of the properties."""

    max_cost: int = 5
    count: Literal["changes", "calls"] = "changes"
    keeps_tanks: bool = True


class Transition(NamedTuple):
    step: Step
    after: Ledger
    free_before: int
    rules: Rules
    reference: Ledger | None
    """What LAZY holds after the same operations, where a property needs it."""


Formula = Callable[[Encoding], Iterable[tuple[Term, Term]]]
"""A statement as pairs of premise and conclusion, so that a proof can show a premise to be met."""


@dataclass(frozen=True)
class Property:
    name: str
    statement: str
    on_state: Callable[[Assignment, Rules], Failure | None] | None = None
    on_step: Callable[[Transition], Failure | None] | None = None
    """A property with both predicates is judged by this one when there is a step."""
    formula: Formula | None = None
    assumes: tuple["Property", ...] = ()
    """Set for a lemma: it speaks of every assignment that has these properties."""
    scope: Literal["model", "tanks", "on request", "others"] = "model"
    """Who is held to it by default: every algorithm, those with tanks, nobody, other people's."""

    def encoded(self, tree: Encoding) -> Term:
        assert self.formula is not None
        return all_of(either(negated(premise), then) for premise, then in self.formula(tree))

    def check(self, assignment: Assignment, rules: Rules) -> Failure | None:
        """The predicate, on an assignment that meets the hypotheses."""
        failure = self.on_state(assignment, rules) if self.on_state else None
        if failure and any(hypothesis.check(assignment, rules) for hypothesis in self.assumes):
            return None
        return failure


PROPERTIES: dict[str, Property] = {}


def register(prop: Property) -> Property:
    PROPERTIES[prop.name] = prop
    return prop
