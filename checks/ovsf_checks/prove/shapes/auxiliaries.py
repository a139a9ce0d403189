"""Adds a property to a draft as a lemma, after the lemmas that its terms call for."""

from ovsf_checks.checker.certificate import Lemma
from ovsf_checks.prove.shapes.digits import ENDS_OF_A_RUN, add_runs_of_ones
from ovsf_checks.prove.shapes.draft import Draft
from ovsf_checks.prove.shapes.sums import add_sizes, add_sums
from ovsf_checks.prove.shapes.walks import add_walks
from ovsf_specs import Property


def counts_leaves(prop: Property, keeps_tanks: bool) -> bool:
    """Whether a property's statement speaks of sums of leaves.

    Such a statement can only be derived: no path through an algorithm keeps track of sums.
    """
    draft = Draft("", None, keeps_tanks)
    return "idle" in draft.mentions(draft.statement_of(prop))


def derive(draft: Draft, prop: Property) -> None:
    statement = draft.statement_of(prop)
    terms = draft.mentions(statement)
    if "remainder" in terms:
        tactic = draft.tactic(add_runs_of_ones(draft), nearby=ENDS_OF_A_RUN)
    elif "idle" in terms:
        tactic = draft.tactic(add_sums(draft))
    elif "ancestor" in terms:
        tactic = draft.tactic(add_walks(draft), heavy=())
    else:
        tactic = draft.tactic(add_sizes(draft) if "size" in terms else ())
    draft.add_lemma(Lemma(statement, None), tactic)
