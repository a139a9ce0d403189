"""Off-line schedules. However one was found, the ordinary predicates check it."""

from collections.abc import Iterable

from ovsf_checks.run.judge import Judge
from ovsf_specs import Rules, Step

_SERVES_ALL_THAT_FITS = "legal", "served", "bandwidth"


def checked_cost(height: int, steps: Iterable[Step], may_move: bool = False) -> int | None:
    """The cost of a schedule, or None if it breaks a rule."""
    names = _SERVES_ALL_THAT_FITS if may_move else (*_SERVES_ALL_THAT_FITS, "stays")
    judge = Judge(height, names, Rules())
    total = 0
    for step in steps:
        if judge.judge_step(step):
            return None
        total += len(step.placed)
    return total
