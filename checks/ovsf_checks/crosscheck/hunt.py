"""A quick hunt for a violation, for when a proof stays open or a predicate is a user's."""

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
HUNTED_HEIGHTS = 9, 24, MAX_HEIGHT
HUNTED_SCENARIOS = 100
"""At each of those heights, and one at any other. The lemmas are slow, and get fewer."""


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
    subject = subject.held_to(quick) if quick else subject
    heights = HUNTED_HEIGHTS if height is None else [height]
    runs = dict.fromkeys(heights, HUNTED_SCENARIOS if quick else HUNTED_SCENARIOS // 20)
    if quick and height is None:
        runs |= {other: 1 for other in range(6, MAX_HEIGHT) if other not in runs}
    for tall, count in runs.items():
        operations = list(islice(scenarios(tall), count))
        ending = judge_runs(subject, tall, operations, "looking for a trace")
        if isinstance(ending, Finding):
            return lowered(subject, ending) if height is None else ending
    return None
