"""A quick hunt for a violation, for when a proof stays open."""

from dataclasses import replace
from itertools import islice

from ovsf_checks.crosscheck.scenarios import scenarios
from ovsf_checks.explore.search import Search
from ovsf_checks.run.judge import Finding
from ovsf_checks.run.task import Task
from ovsf_checks.runtime import progress
from ovsf_model import MAX_HEIGHT
from ovsf_specs import PROPERTIES

STATES = 2000
"""More than LAZY reaches at height 5."""
SCENARIOS = 100
"""At each height. The lemmas are slow to evaluate, and get fewer."""


def search(task: Task, height: int | None) -> Finding | None:
    """The first states of the tree, then seeded runs. With no height: small trees, then tall."""
    for small in range(6) if height is None else [height]:
        ending = Search(task, small, STATES).run()
        if ending == "interrupted":
            raise KeyboardInterrupt
        if isinstance(ending, Finding):
            return ending
    quick = tuple(name for name in task.names if not PROPERTIES[name].assumes)
    task, runs = (replace(task, asked=quick), SCENARIOS) if quick else (task, SCENARIOS // 20)
    for tall in (9, 24, MAX_HEIGHT) if height is None else [height]:
        for done, operations in enumerate(islice(scenarios(tall), runs)):
            progress.show(f"looking for a trace at height {tall}: {done} of {runs} runs")
            if finding := task.confirm(tall, operations):
                shrunk = task.shrunk(finding)
                return task.lowered(shrunk) if shrunk and height is None else shrunk
    return None
