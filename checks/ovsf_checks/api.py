"""The commands that check an algorithm, as calls that return their report. For use in pytest."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypedDict, Unpack, get_args

from ovsf_checks.bounds import ratio as ratios
from ovsf_checks.explore.engines import explore_with
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.logs import replay as replays
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.prove import prover
from ovsf_checks.run.results import Height, Report
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import checked_algorithm, spec_of
from ovsf_checks.runtime.errors import UsageError, known
from ovsf_model import Algorithm
from ovsf_specs import Property
from ovsf_specs.property import Count

__all__ = ["Options", "UsageError", "explore", "prove", "ratio", "replay"]


class Options(TypedDict, total=False):
    """Keywords named after the flags. A plugin counts only for the call that is given it."""

    plugins: Iterable[Property | str | Path]
    properties: Iterable[str]
    max_cost: int
    max_request_cost: int
    max_release_cost: int
    count: Count
    amortised: bool


def _subject(algorithm: Algorithm | str, options: Options) -> Subject:
    for option in options:
        known("option", option, Options.__annotations__)
    known("count", count := options.get("count", Settings.count), get_args(Count))
    own = None if isinstance(algorithm, str) else checked_algorithm(algorithm, "the algorithm")
    plugins = list(options.get("plugins", ()))
    settings = Settings(
        algorithm=spec_of(own) if own else str(algorithm),
        properties=tuple(options.get("properties", ())),
        max_cost=options.get("max_cost", Settings.max_cost),
        count=count,
        max_request_cost=options.get("max_request_cost"),
        max_release_cost=options.get("max_release_cost"),
        amortised=options.get("amortised", False),
        plugins=tuple(str(plugin) for plugin in plugins if not isinstance(plugin, Property)),
    )
    return Subject.of(settings, own, [p for p in plugins if isinstance(p, Property)])


def explore(
    algorithm: Algorithm | str,
    height: int,
    max_states: int | None = None,
    **options: Unpack[Options],
) -> Report:
    """Check every reachable state of a tree, as `ovsf explore` does."""
    return explore_with(None, _subject(algorithm, options), height, max_states)


def prove(algorithm: Algorithm | str, height: Height = "all", **options: Unpack[Options]) -> Report:
    """Prove the algorithm at one height or at all, as `ovsf prove` does."""
    return prover.prove(_subject(algorithm, options), height, Solver())


def ratio(
    algorithm: Algorithm | str,
    height: int,
    max_ratio: float = ratios.PAPER_RATIO,
    **options: Unpack[Options],
) -> Report:
    """Find the cycle with the largest cost per request, as `ovsf ratio` does."""
    return ratios.ratio(_subject(algorithm, options), height, max_ratio=max_ratio)


def replay(
    algorithm: Algorithm | str,
    trace: str | Path,
    height: int | None = None,
    **options: Unpack[Options],
) -> Report:
    """Run a trace file on the algorithm, as `ovsf replay` does."""
    return replays.replay(_subject(algorithm, options), TraceFile(str(trace), height))
