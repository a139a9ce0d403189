"""Chooses an algorithm's invariant: as few properties as will do, with the others as its lemmas."""

from collections.abc import Sequence

from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.plan import with_given
from ovsf_checks.prove.shapes.auxiliaries import counts_leaves, derive
from ovsf_checks.prove.shapes.draft import Draft
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime import progress
from ovsf_specs import Property
from ovsf_specs.structure import COMPACT

PAPERS_INVARIANT = ("tanks", "accompanied", "no-mergeable")


def first_guess(subject: Subject) -> Sequence[str]:
    """The algorithm's own invariant, or else one of ours that suits its kind."""
    if subject.algorithm.invariant is not None:
        return [prop.name for prop in subject.invariant if prop.levelwise]
    return PAPERS_INVARIANT if subject.algorithm.keeps_tanks else ("no-partial",)


def guess_without(subject: Subject, guess: Sequence[str], broken: str) -> Sequence[str]:
    """What to try next, if a user's algorithm does not keep a property that it only borrowed."""
    if broken == "no-partial":
        return PAPERS_INVARIANT
    return [name for name in guess if broken not in with_given(subject.catalogue, [name])]


def draft_of(subject: Subject, guess: Sequence[str], height: int | None, solver: Solver) -> Draft:
    """Draft the system from a guess at its invariant.

    Each level-wise property joins the invariant, unless it follows from what is there.
    """
    catalogue, keeps_tanks = subject.catalogue, subject.rules.keeps_tanks
    names = with_given(catalogue, (COMPACT.name, *guess, *subject.names))
    stated = [catalogue[name] for name in names if catalogue[name].levelwise]
    sums = [prop for prop in stated if counts_leaves(prop, keeps_tanks)]
    invariant = [p for p in stated if p not in sums and (p is COMPACT or p.name in guess)]
    implied: list[Property] = []
    for prop in stated:
        if prop not in sums and prop not in invariant:
            progress.show(f"deriving {prop.name} from the invariant")
            trial = Draft(prop.name, height, keeps_tanks)
            trial.give([*invariant, *implied])
            derive(trial, prop)
            follows = not list(trial.closing(solver).open_goals())
            (implied if follows else invariant).append(prop)
    draft = Draft(subject.name, height, keeps_tanks)
    draft.give(invariant)
    for prop in implied:
        derive(draft, prop)
        draft.known.append(prop.name)
    for prop in sums:
        derive(draft, prop)
    return draft
