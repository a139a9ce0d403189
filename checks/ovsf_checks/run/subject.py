"""An algorithm together with the properties that it is held to. Every engine is given one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from ovsf_checks.lang.subset import refusal
from ovsf_checks.run.judge import Judge, steps_on
from ovsf_checks.run.lockstep import LockStep
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.user import load_algorithm, loading
from ovsf_checks.run.watchdog import watched
from ovsf_checks.runtime.errors import UsageError, known
from ovsf_model import ALGORITHMS, Algorithm, Allocator
from ovsf_model.tree import Tree
from ovsf_specs import BUILT_IN, Catalogue, Event, Needs, Pool, Property, Rules, Step
from ovsf_specs.structure import COMPACT

ALWAYS = tuple(prop.name for prop in BUILT_IN if prop.essential)
"""The properties that every run of an algorithm is judged by, whether or not they are named."""


@dataclass(frozen=True)
class Subject:
    """What an engine checks: the settings, with every name in them resolved."""

    settings: Settings
    algorithm: Algorithm
    catalogue: Catalogue = field(repr=False)
    """Every property that this run can name: the built-in ones, and those of its plugins."""

    @classmethod
    def of(
        cls, settings: Settings, own: Algorithm | None = None, extra: Iterable[Property] = ()
    ) -> Self:
        """Load what the settings name. The algorithm, and more properties, may be passed in."""
        with loading(settings.plugins, extra) as catalogue:
            algorithm = own or load_algorithm(settings.algorithm)
        choices = [prop.name for prop in catalogue.values() if prop.scope != "others"]
        for name in (*(algorithm.invariant or ()), *settings.properties):
            known("property", name, choices)
        return cls(settings, algorithm, catalogue)

    def held_to(self, names: Iterable[str]) -> Self:
        """The same algorithm, held to just these properties. With none, to all that it claims."""
        return replace(self, settings=replace(self.settings, properties=tuple(names)))

    def __reduce__(self) -> tuple[object, ...]:
        """Another process uses its own built-in properties, as copies would pass for a user's."""
        users = {name: prop for name, prop in self.catalogue.items() if prop not in BUILT_IN}
        return _received, (self.settings, self.algorithm, users)

    @property
    def name(self) -> str:
        """What the user called the algorithm."""
        return self.settings.algorithm

    @property
    def is_users(self) -> bool:
        """Whether the algorithm is anything but the built-in one of its name."""
        return self.algorithm != ALGORITHMS.get(self.name)

    @cached_property
    def outside_subset(self) -> str | None:
        """Why the prover and the kernel cannot run the algorithm, if they cannot."""
        return refusal(self.algorithm)

    @property
    def invariant(self) -> list[Property]:
        """The properties that the algorithm itself says that its states have."""
        return [self.catalogue[name] for name in self.algorithm.invariant or ()]

    @property
    def properties(self) -> list[Property]:
        """The properties that were named, or else all that the algorithm claims."""
        names = self.settings.properties or [p.name for p in (*self._usual(), *self.invariant)]
        return [self.catalogue[name] for name in dict.fromkeys(names)]

    @property
    def names(self) -> list[str]:
        return [prop.name for prop in self.properties]

    @property
    def names_but_lemmas(self) -> list[str]:
        """The properties that long runs are judged by. The lemmas are slow, and follow anyway."""
        return [prop.name for prop in self.properties if not prop.assumes]

    def _usual(self) -> Iterator[Property]:
        """Yield what the algorithm is held to by default, beside its own invariant.

        Only the built-in algorithms with no invariant of their own claim the paper's layout.
        """
        scopes = ("model", "tanks") if self.algorithm.keeps_tanks else ("model",)
        as_in_the_paper = not self.is_users and self.algorithm.invariant is None
        for prop in self.catalogue.values():
            if self.algorithm.on_slots and (prop is COMPACT or prop.assumes):
                continue  # it leaves holes, and the lemmas speak of compact assignments
            if prop.scope in scopes and (as_in_the_paper or prop.layout != "the paper's"):
                yield prop

    @property
    def rules(self) -> Rules:
        """The parameters that the properties are given, such as the bound on the cost."""
        return Rules(
            max_cost=self.settings.max_cost,
            count=self.settings.count,
            keeps_tanks=self.algorithm.keeps_tanks,
            max_request_cost=self.settings.max_request_cost,
            max_release_cost=self.settings.max_release_cost,
            amortised=self.settings.amortised,
        )

    @property
    def cost_bound(self) -> str:
        """The bounds on the cost, in words."""
        request, release = self.rules.bound(False), self.rules.bound(True)
        if self.settings.amortised:
            return f"{request} a request and {release} a release, amortised"
        return f"{request}" if request == release else f"{request} a request, {release} a release"

    def judge(self, height: int, pool: Pool | None = None) -> Judge:
        """A judge of the subject's properties, which starts at the empty tree."""
        return Judge(height, (*ALWAYS, *self.names), self.rules, pool, self.catalogue)

    def allocator(self, height: int, literal: bool = False) -> Allocator:
        """An empty allocator. It runs on the shape, unless the literal tree is wanted or needed."""
        algorithm = watched(self.algorithm) if self.is_users else self.algorithm
        if algorithm.on_slots:
            if self._in_lock_step:
                raise UsageError(f"{self.name} runs on slots, so it has no shape to compare")
            return Allocator(height, algorithm)
        if self._in_lock_step:
            return LockStep(height, algorithm, strict=not self.is_users)
        allocator = Allocator(height, algorithm)
        if literal or (self.is_users and self.outside_subset):
            allocator.tree = Tree(height, algorithm.empty_tanks)
        return allocator

    @cached_property
    def _in_lock_step(self) -> bool:
        return any(Needs.LOCK_STEP in prop.needs for prop in self.properties)

    def steps(self, height: int, operations: Iterable[Event]) -> Iterator[Step]:
        """Run operations from the empty tree."""
        return steps_on(self.allocator(height), operations)


def _received(settings: Settings, algorithm: Algorithm, users: Catalogue) -> Subject:
    return Subject(settings, algorithm, {**{prop.name: prop for prop in BUILT_IN}, **users})
