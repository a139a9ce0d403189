"""The options that say which algorithm is checked, and what it is held to, as plain data."""

from dataclasses import dataclass

from ovsf_checks.run.results import TRACE
from ovsf_specs.property import Count


@dataclass(frozen=True)
class Settings:
    """What the user asked for. Nothing is loaded or looked up until `Subject.of` is given it."""

    algorithm: str = "lazy"
    """An entry of `ALGORITHMS`, or FILE_OR_MODULE:NAME."""
    properties: tuple[str, ...] = ()
    """The properties that were named. With none, the algorithm is held to all that it claims."""
    max_cost: int = 5
    count: Count = "changes"
    max_request_cost: int | None = None
    max_release_cost: int | None = None
    plugins: tuple[str, ...] = ()
    """Files or modules that register properties."""
    amortised: bool = False
    """Whether the bounds on the cost apply to totals, and not to each operation."""

    def replay_command(self, violated: str | None = None) -> tuple[str, ...]:
        """The command that replays a trace under these settings, perhaps for one property alone."""
        usual = Settings()
        command = ["ovsf", "replay", TRACE]
        for flag, value, default in (
            ("--algorithm", self.algorithm, usual.algorithm),
            *(("--plugin", plugin, None) for plugin in self.plugins),
            ("--property", violated, None),
            ("--max-cost", self.max_cost, usual.max_cost),
            ("--max-request-cost", self.max_request_cost, None),
            ("--max-release-cost", self.max_release_cost, None),
            ("--count", self.count, usual.count),
        ):
            if value != default:
                command += [flag, str(value)]
        if self.amortised:
            command.append("--amortised")
        return tuple(command)
