"""Chooses between the tree engine and the compiled one.

The tree engine takes everything, and gives shortest counterexamples. The compiled one is far
faster, but takes only algorithms in the subset that keep to LAZY's layouts. So by default the tree
engine has the low trees, and the compiled one has the tall trees that it can take.
"""

from importlib import import_module
from pathlib import Path

from ovsf_checks.explore.search import explore
from ovsf_checks.run.results import Report
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import UsageError, need_extra

MAX_DEFAULT_TREE_HEIGHT = 6
"""The tallest tree that the tree engine gets by default. On it, the compiled one tries first."""


def has_kernel() -> bool:
    """Whether the extra `fast` is installed."""
    try:
        import_module("llvmlite.binding")
    except (ImportError, OSError):
        return False
    return True


def _why_not_compiled(subject: Subject) -> str | None:
    """What the compiled engine does or lacks that rules it out, if anything."""
    if subject.algorithm.on_slots or any(prop.layout == "another" for prop in subject.invariant):
        return f"counts through LAZY's layouts, and {subject.name} has others"
    if subject.settings.amortised:
        return "keeps no graph to add up"
    return None


def explore_with(
    engine: str | None,
    subject: Subject,
    height: int,
    max_states: int | None = None,
    threads: int | None = None,
    checkpoint: Path | None = None,
    scheduler: str | None = None,
) -> Report:
    """Explore with the engine that is named, "tree" or "compiled", or else with the best one."""
    if checkpoint is not None or scheduler is not None:
        if engine == "tree":
            raise UsageError("--checkpoint and --scheduler need --engine compiled")
        engine = "compiled"
    unfit = _why_not_compiled(subject)
    if unfit and engine == "compiled":
        raise UsageError(f"the compiled engine {unfit}; use --engine tree, or prove")
    if engine is None and (unfit or subject.outside_subset or height < MAX_DEFAULT_TREE_HEIGHT):
        engine = "tree"
    if engine == "tree":
        return explore(subject, height, max_states)
    if engine is None and height == MAX_DEFAULT_TREE_HEIGHT:
        if max_states or not has_kernel():
            return explore(subject, height, max_states)
        from ovsf_checks.explore.compiled.explorer import in_place_of_tree

        return in_place_of_tree(subject, height, threads) or explore(subject, height)
    if scheduler is not None:
        need_extra("distributed", "cluster", "--scheduler")
    need_extra("llvmlite.binding", "fast", "the compiled engine")
    from ovsf_checks.explore.compiled.explorer import explore_compiled

    return explore_compiled(subject, height, max_states, threads, checkpoint, scheduler)
