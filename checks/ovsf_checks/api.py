"""The commands that check an algorithm, as calls that return their report. For use in pytest."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict, Unpack, get_args

from ovsf_checks.bounds import ratio as ratios
from ovsf_checks.explore.engines import explore_with
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.logs import replay as replays
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.prove import prover
from ovsf_checks.run.results import Height, Report
from ovsf_checks.run.task import Task, known
from ovsf_checks.run.user import checked_algorithm, forget_if_edited, spec_of
from ovsf_checks.runtime.errors import UsageError
from ovsf_model import Algorithm
from ovsf_specs import PROPERTIES, Property
from ovsf_specs.property import Count

__all__ = ["Options", "UsageError", "explore", "prove", "ratio", "replay"]


class Options(TypedDict, total=False):
    """As the flags of these names. A `Property` among the plugins counts for this call alone."""

    plugins: Iterable[Property | str | Path]
    properties: Iterable[str]
    max_cost: int
    max_request_cost: int
    max_release_cost: int
    count: Count


@contextmanager
def _task(algorithm: Algorithm | str, options: Options) -> Iterator[Task]:
    forget_if_edited()
    for option in options:
        known("option", option, Options.__annotations__)
    known("count", count := options.get("count", "changes"), get_args(Count))
    own = None if isinstance(algorithm, str) else checked_algorithm(algorithm, "the algorithm")
    plugins, added = list(options.get("plugins", ())), []
    try:
        for prop in (plugin for plugin in plugins if isinstance(plugin, Property)):
            if prop.name not in PROPERTIES:
                added.append(PROPERTIES.setdefault(prop.name, prop))
            elif PROPERTIES[prop.name] is not prop:
                raise UsageError(f"there is already a property named {prop.name!r}")
        yield Task(
            spec_of(own) if own else str(algorithm),
            tuple(options.get("properties", ())),
            options.get("max_cost", Task.max_cost),
            count,
            options.get("max_request_cost"),
            options.get("max_release_cost"),
            tuple(str(plugin) for plugin in plugins if not isinstance(plugin, Property)),
            own,
        )
    finally:
        for prop in added:
            del PROPERTIES[prop.name]


def explore(
    algorithm: Algorithm | str,
    height: int,
    max_states: int | None = None,
    **options: Unpack[Options],
) -> Report:
    with _task(algorithm, options) as task:
        return explore_with(None, task, height, max_states)


def prove(algorithm: Algorithm | str, height: Height = "all", **options: Unpack[Options]) -> Report:
    with _task(algorithm, options) as task:
        return prover.prove(task, height, Solver())


def ratio(
    algorithm: Algorithm | str,
    height: int,
    max_ratio: float = ratios.PAPER_RATIO,
    **options: Unpack[Options],
) -> Report:
    with _task(algorithm, options) as task:
        return ratios.ratio(task, height, max_ratio=max_ratio)


def replay(
    algorithm: Algorithm | str,
    trace: str | Path,
    height: int | None = None,
    **options: Unpack[Options],
) -> Report:
    with _task(algorithm, options) as task:
        return replays.replay(task, TraceFile(str(trace), height))
