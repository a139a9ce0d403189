"""What an implementation is held to."""

import copy
import sys
from collections.abc import Sequence

from ovsf_checks.run.judge import Judge
from ovsf_checks.run.user import loading
from ovsf_checks.runtime.errors import UsageError, known
from ovsf_checks.validate.repertoire import PLAIN, Repertoire
from ovsf_specs import PROFILES, Needs, Pool, PoolError, Rules, parse_pool
from ovsf_specs.others import IGNORES_STALE, RECLAIMS, STAYS
from ovsf_specs.property import Count
from ovsf_specs.steps import COST, RESPONDS

SEVERAL_POOLS = (
    "--pool is given more than once, but an allocator of several pools is out of scope. "
    "Validate it on each pool alone"
)


def chosen_pool(
    height: int | None,
    pool: str | None = None,
    sizes: str | int | None = None,
    reserved: Sequence[str] | str = (),
    header: int = 0,
    origin: int = 0,
) -> Pool:
    """The pool that options or keywords describe. A network may be anything that prints as one."""
    if isinstance(pool, list | tuple):
        raise UsageError(SEVERAL_POOLS)
    if type(header) is not int or type(origin) is not int:
        raise UsageError("the header and the origin are whole numbers")
    blocks = [reserved] if isinstance(reserved, str) else list(map(str, reserved))
    pool, sizes = (None if text is None else str(text) for text in (pool, sizes))
    if isinstance(height, str):
        raise UsageError(f"the height is a number; give a pool as pool={height!r}")
    try:
        return parse_pool(height, pool, sizes, blocks, header, origin)
    except PoolError as error:
        raise UsageError(str(error)) from None


class Standard:
    """A pool, the properties that must hold in it, and the operations that may be sent."""

    def __init__(
        self,
        pool: Pool | int,
        profile: str | None,
        max_cost: int | None = None,
        properties: Sequence[str] = (),
        stale: bool = False,
        *,
        max_request_cost: int | None = None,
        max_release_cost: int | None = None,
        count: Count = "changes",
        amortised: bool = False,
        plugins: Sequence[str] = (),
        repertoire: Repertoire = PLAIN,
    ) -> None:
        """A number stands for the bare tree of that height. Properties alone add to `safe`."""
        self.pool = pool if isinstance(pool, Pool) else chosen_pool(pool)
        if profile is None and not properties:
            raise UsageError(f"give --profile, one of {', '.join(PROFILES)}")
        self.profile = known("profile", "safe" if profile is None else profile, PROFILES)
        with loading(plugins) as catalogue:
            self.catalogue = catalogue
        asked = [properties] if isinstance(properties, str) else properties
        self.properties = [known("property", name, self.catalogue) for name in asked]
        self.repertoire = repertoire
        if count not in ("changes", "codes"):
            raise UsageError(f"--count {count}: an allocator's answers show only changes or codes")
        self._bounds = max_cost, max_request_cost, max_release_cost
        self._count, self._amortised, self._plugins = count, amortised, plugins
        self.names = self._chosen_names(stale)
        self.needs = Needs.NOTHING
        for name in self.names:
            self.needs |= self.catalogue[name].needs
        self.stale = Needs.STALE_RELEASES in self.needs
        self._check(amortised)

    def _chosen_names(self, stale: bool) -> list[str]:
        names = list(PROFILES[self.profile])
        if self.pool.bare:
            names = [name for name in names if Needs.POOL not in self.catalogue[name].needs]
        if any(bound is not None for bound in self._bounds):
            names.append(COST.name)
        if stale:
            names.append(IGNORES_STALE.name)
        return list(dict.fromkeys(names + self.properties))

    def _check(self, amortised: bool) -> None:
        has_both = max(self.rules.bound(False), self.rules.bound(True)) < sys.maxsize
        if amortised and not (COST.name in self.names and has_both):
            raise UsageError(
                "--amortised needs a bound for requests and one for releases: give --max-cost, "
                "or both --max-request-cost and --max-release-cost"
            )
        if Needs.LAZY_BESIDE in self.needs and self.repertoire.claims:
            raise UsageError("LAZY takes no claims; try --profile full --max-cost 5")
        if Needs.LAZY_BESIDE in self.needs and (self.pool.holes or self.pool.lengths):
            raise UsageError(
                f"LAZY runs on a full tree, so {self.pool} cannot be compared with it; "
                "try --profile full --max-cost 5"
            )

    def for_pool(self, pool: Pool) -> "Standard":
        """The same standard in another description of the pool, or at one of its lengths."""
        other = copy.copy(self)
        other.pool = pool
        return other

    def unjudged(self) -> "Standard":
        """A standard that asks only for replies, to learn what an allocator does."""
        other = copy.copy(self)
        other.names, other.needs = [RESPONDS.name], Needs.NOTHING
        return other

    def with_reclaims(self) -> "Standard":
        """This standard, and that nothing leaks."""
        other = copy.copy(self)
        other.names, other.needs = [*self.names, RECLAIMS.name], self.needs | RECLAIMS.needs
        return other

    @property
    def height(self) -> int:
        return self.pool.height

    @property
    def beyond_the_profile(self) -> list[str]:
        """The properties that the user has asked for, by name or by an option."""
        brought = set(PROFILES[self.profile]) - set(self.properties)
        return [name for name in self.names if name not in brought]

    @property
    def allows_moves(self) -> bool:
        return STAYS.name not in self.names

    @property
    def command(self) -> tuple[str, ...]:
        words = ["ovsf", "validate", *self.pool.flags(), "--profile", self.profile]
        for kind, bound in zip(("", "-request", "-release"), self._bounds, strict=True):
            words += [] if bound is None else [f"--max{kind}-cost", str(bound)]
        words += [] if self._count == "changes" else ["--count", self._count]
        words += ["--amortised"] if self._amortised else []
        words += [word for plugin in self._plugins for word in ("--plugin", plugin)]
        words += [word for name in self.properties for word in ("--property", name)]
        words += ["--stale-releases"] if self.stale else []
        return *words, *self.repertoire.flags()

    @property
    def rules(self) -> Rules:
        """The bounds on the cost, for the judge.

        A bound can only tighten a profile's. Where neither gives one, there is none.
        """
        both, *by_kind = self._bounds
        is_default = COST.name in PROFILES[self.profile] or self._bounds == (None, None, None)
        most = Rules().max_cost if is_default else sys.maxsize
        both = most if both is None else min(both, most)
        request, release = (None if bound is None else min(bound, most) for bound in by_kind)
        return Rules(both, self._count, True, request, release, self._amortised)

    @property
    def cost_bound(self) -> str:
        bounds = {"request": self.rules.bound(False), "release": self.rules.bound(True)}
        parts = [f"{bound} a {kind}" for kind, bound in bounds.items() if bound < sys.maxsize]
        in_total = ", amortised" if self._amortised else ""
        return f"at most {' and '.join(parts)}{in_total}, counting {self._count}"

    def judge(self) -> Judge:
        return Judge(self.height, self.names, self.rules, self.pool, self.catalogue)
