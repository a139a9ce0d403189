"""A quick hunt for a violation, for when a proof stays open."""

from itertools import islice

from ovsf_checks.explore.search import TreeSearch
from ovsf_checks.run.counterexamples import lowered
from ovsf_checks.run.endings import Finding, Interrupted
from ovsf_checks.run.scenarios import scenarios
from ovsf_checks.run.seeded_runs import judge_runs
from ovsf_checks.run.subject import Subject
from ovsf_model import MAX_HEIGHT

MAX_HUNTED_STATES = 2000
"""More than LAZY reaches at height 5."""
HUNTED_SCENARIOS = 100
"""At each height. The lemmas are slow to evaluate, and get fewer."""


def search(subject: Subject, height: int | None) -> Finding | None:
    """Look for a violation.

    The first states of the tree, then seeded runs. With no height: small trees, then tall.
    """
    for small in range(6) if height is None else [height]:
        ending = TreeSearch(subject, small, MAX_HUNTED_STATES).run()
        if isinstance(ending, Interrupted):
            raise KeyboardInterrupt
        if isinstance(ending, Finding):
            return ending
    quick = subject.names_but_lemmas
    subject, runs = (
        (subject.held_to(quick), HUNTED_SCENARIOS) if quick else (subject, HUNTED_SCENARIOS // 20)
    )
    for tall in (9, 24, MAX_HEIGHT) if height is None else [height]:
        ending = judge_runs(
            subject, tall, list(islice(scenarios(tall), runs)), "looking for a trace"
        )
        if isinstance(ending, Finding):
            return lowered(subject, ending) if height is None else ending
    return None
