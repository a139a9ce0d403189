"""Which kind of proof each property gets."""

from collections.abc import Iterable
from dataclasses import dataclass

from ovsf_checks.lang.subset import OutsideSubset
from ovsf_checks.prove.shapes.draft import LAYOUT, levelwise_of
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import is_built_in
from ovsf_checks.runtime.errors import UsageError, known
from ovsf_specs import Catalogue, Property

USUAL_NODEWISE_HEIGHT = 6
"""The tallest tree at which a lemma is proved node by node unasked. That takes seconds there."""

MAX_NODEWISE_HEIGHT = 9


def with_given(catalogue: Catalogue, names: Iterable[str]) -> list[str]:
    """The names, and those of the properties that their level-wise statements take as given."""
    found = list(dict.fromkeys(names))
    for name in found:
        given = (known("property", other, catalogue) for other in catalogue[name].given)
        found += [other for other in given if other not in found]
    return found


def obstacle(catalogue: Catalogue, prop: Property) -> str | None:
    """Why a proof of a user's level-wise statement would not be a proof of the property."""
    related = (
        [catalogue[name] for name in with_given(catalogue, prop.given)] if prop.levelwise else []
    )
    for other in (prop, *related, *prop.assumes):
        is_users = not is_built_in(other)
        if is_users and (other.on_step or other.in_numbers):
            return f"{other.name} speaks of steps, and prove takes only statements about states"
        if other in related and not other.levelwise:
            return f"it is given {other.name}, which has no level-wise statement to prove"
        if other is not prop and other.assumes:
            return f"it rests on {other.name}, which holds only under hypotheses of its own"
    if prop.assumes and not is_built_in(prop):
        hypotheses = {*LAYOUT, *(hypothesis.name for hypothesis in prop.assumes)}
        needed = {name for other in (prop, *prop.assumes) for name in other.given}
        if missing := sorted(needed - hypotheses):
            return f"it is given {missing[0]}, which is not among what it assumes"
    return None


def _check_statement(prop: Property) -> None:
    try:
        levelwise_of(prop)
    except OutsideSubset as error:
        raise UsageError(f"the level-wise statement of {prop.name!r}: {error}") from None


@dataclass(frozen=True)
class ProofPlan:
    by_operations: tuple[str, ...]
    """By induction over operations, from the empty tree."""
    by_levels: tuple[str, ...]
    by_nodes: tuple[str, ...]
    from_any_start: tuple[str, ...]
    left_out: tuple[str, ...]
    unprovable: tuple[str, ...]
    """Those of `left_out` that the user named, or that the algorithm names in its invariant."""

    @property
    def provable(self) -> tuple[str, ...]:
        return (*self.by_operations, *self.by_levels, *self.by_nodes, *self.from_any_start)

    @staticmethod
    def of(subject: Subject, height: int | None) -> "ProofPlan":
        catalogue = subject.catalogue
        kinds: dict[str, list[str]] = {k: [] for k in ("steps", "levels", "nodes", "any", "none")}
        for name in subject.names:
            kinds[
                _kind(catalogue, catalogue[name], height, bool(subject.settings.properties))
            ].append(name)
        declared = subject.algorithm.invariant or ()
        for name in with_given(catalogue, (*subject.names, *declared)):
            if catalogue[name].levelwise:
                _check_statement(catalogue[name])
        for name in declared:
            if catalogue[name].levelwise and (why := obstacle(catalogue, catalogue[name])):
                raise UsageError(f"{name} cannot be part of an invariant: {why}")
        unprovable = (
            n for n in kinds["none"] if subject.settings.properties or not is_built_in(catalogue[n])
        )
        steps, levels, nodes, anywhere, none = map(tuple, kinds.values())
        return ProofPlan(steps, levels, nodes, anywhere, none, tuple(unprovable))


def _kind(catalogue: Catalogue, prop: Property, height: int | None, asked: bool) -> str:
    if obstacle(catalogue, prop):
        return "none"
    if not prop.assumes:
        stated = prop.levelwise or (is_built_in(prop) and prop.in_numbers)
        return "steps" if stated or (is_built_in(prop) and prop.of_faults) else "none"
    if not prop.on_state:
        return "any" if is_built_in(prop) else "none"
    has_formulas = all(p.formula for p in (prop, *prop.assumes))
    only_way = asked and (not prop.levelwise or prop.scope == "on request")
    most = MAX_NODEWISE_HEIGHT if only_way else USUAL_NODEWISE_HEIGHT
    if has_formulas and height is not None and height <= most:
        return "nodes"
    return "levels" if prop.levelwise else "none"
