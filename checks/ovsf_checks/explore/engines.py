"""Chooses between the tree engine and the compiled one."""

from importlib import import_module
from pathlib import Path

from ovsf_checks.explore.search import explore
from ovsf_checks.run.results import Report
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import UsageError, need_extra

MAX_DEFAULT_TREE_HEIGHT = 6
"""To this height the tree engine decides a default run, unless the kernel shows it to hold."""


def has_kernel() -> bool:
    """Whether the extra `fast` is installed."""
    try:
        import_module("llvmlite.binding")
    except (ImportError, OSError):
        return False
    return True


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
    layouts = [prop.layout for prop in subject.invariant]
    other_layouts = "another" in layouts or subject.algorithm.on_slots
    if other_layouts and engine == "compiled":
        raise UsageError(
            f"the compiled engine counts through LAZY's layouts, and {subject.name} has "
            "others; use --engine tree, or prove"
        )
    amortised = subject.settings.amortised
    if amortised and engine == "compiled":
        raise UsageError(
            "the compiled engine keeps no graph to add up; use --engine tree, or prove"
        )
    only_tree = (
        height < MAX_DEFAULT_TREE_HEIGHT or other_layouts or amortised or subject.outside_subset
    )
    if engine == "tree" or (engine is None and only_tree):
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
