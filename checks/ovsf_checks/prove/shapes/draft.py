"""A system about a shape while it is being put together, with a tactic for each of its lemmas."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple, cast

from ovsf_checks.checker.certificate import Lemma, Names, Statement, System, Term
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.lang.subset import statement_text
from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.prove.search.definitions import Definitions, term_over, variables_of
from ovsf_checks.prove.search.instances import Tactic
from ovsf_checks.prove.search.unknowns import Number, Truth, names_in
from ovsf_checks.prove.shapes.view import STATE, TREE_DEFINITIONS, View, sum_definitions
from ovsf_checks.run.user import is_built_in
from ovsf_specs import Property
from ovsf_specs.levelwise import arity, is_shape

IS_SHAPE = "the numbers describe nodes"

LAYOUT = ("legal", "compact")
"""Few goals need these, and they make the others slow."""

OfLevels = Callable[..., Truth]
"""A statement as a function of a `View` and of unknown levels."""

OtherLevel = Callable[[View, Number], Number]

NEIGHBOURS: tuple[OtherLevel, ...] = (
    lambda _, j: j + 1,
    lambda _, j: j - 1,
    lambda s, j: s.tail(j),
)


class Auxiliary(NamedTuple):
    """A lemma that is proved for the sake of another."""

    name: str
    claim: OfLevels
    induction: str | None = "up"
    """On its last level."""
    numbers: int = 0
    """How many of its last parameters are any integers, and not levels."""


@cache
def levelwise_of(prop: Property) -> OfLevels:
    """A property's level-wise statement, ready to run on unknowns.

    A user's statement is held to the subset, or it could mean something else on unknowns.
    """
    assert prop.levelwise is not None
    if is_built_in(prop):
        return prop.levelwise
    return cast(OfLevels, statement_text(prop.levelwise, arity(prop.levelwise)).load()["statement"])


class Draft:
    """A system that is being put together.

    It starts as any shape at all. What is `given` becomes its invariant.
    """

    def __init__(self, name: str, height: int | None, keeps_tanks: bool = True) -> None:
        self.name, self.height = name, height
        self.view = View(Definitions(), keeps_tanks)
        self.view.notions.made += sum_definitions(self.view)
        self.invariant = [self.statement(IS_SHAPE, is_shape)]
        self.lemmas: dict[str, Lemma] = {}
        self.tactics: dict[str, Tactic] = {}
        self.known = [IS_SHAPE]
        """The facts that any later goal may use. It gets an auxiliary lemma only by asking."""

    def statement(self, name: str, claim: OfLevels, numbers: int = 0) -> Statement:
        variables = variables_of(claim)[1:]
        levels = variables[: len(variables) - numbers]
        formula = term_over(variables, partial(claim, self.view))
        return Statement(name, levels, variables[len(levels) :], formula)

    def statement_of(self, prop: Property) -> Statement:
        claim = levelwise_of(prop)
        if is_built_in(prop):
            return self.statement(prop.name, claim)
        levels = ("?j", "?k", "?l")[: arity(claim)]
        formula = term_over(levels, partial(claim, self.view.empty_outside()))
        return Statement(prop.name, levels, (), formula)

    def give(self, properties: Iterable[Property]) -> None:
        for prop in properties:
            self.invariant.append(self.statement_of(prop))
            self.known.append(prop.name)

    def mentions(self, statement: Statement) -> set[str]:
        """The names in its formula, and in the notions that those rest on."""
        names = set(names_in(statement.formula))
        for notion in reversed(self.view.notions.made):
            if notion.name in names:
                names |= set(names_in(cast(Term, notion)))
        return names

    def tactic(
        self,
        uses: Iterable[str] = (),
        heavy: Sequence[str] = LAYOUT,
        around: Sequence[OtherLevel] = (),
        nearby: Sequence[OtherLevel] = NEIGHBOURS,
    ) -> Tactic:
        """A lemma's tactic. It states facts at the `nearby` levels too, and those `around` it."""
        facts = dict.fromkeys((*self.known, *uses))
        return Tactic(
            facts=tuple(name for name in facts if name not in heavy),
            heavy=tuple(name for name in facts if name in heavy),
            around=self.terms_in_j((*around, *nearby)),
            nearby=self.terms_in_j(nearby),
            theory="integers",
        )

    def terms_in_j(self, others: Iterable[OtherLevel]) -> tuple[Term, ...]:
        return tuple(term_over(("?j",), partial(other, self.view)) for other in others)

    def add_lemma(self, lemma: Lemma, tactic: Tactic) -> None:
        """Add a lemma with its tactic, unless one of that name is there already."""
        self.lemmas.setdefault(lemma.statement.name, lemma)
        self.tactics.setdefault(lemma.statement.name, tactic)

    def lead_up(
        self,
        auxiliaries: Iterable[Auxiliary],
        uses: Names = (),
        heavy: Sequence[str] = LAYOUT,
        around: Sequence[OtherLevel] = (),
        nearby: Sequence[OtherLevel] = NEIGHBOURS,
    ) -> Names:
        """Add lemmas that may each use the ones before. Returns `uses` with their names."""
        for name, claim, induction, numbers in auxiliaries:
            lemma = Lemma(self.statement(name, claim, numbers), induction, auxiliary=True)
            self.add_lemma(lemma, self.tactic(uses, heavy, around, nearby))
            uses = (*uses, name)
        return uses

    def system(self) -> System:
        """The draft as a system.

        With no start and no operations: its lemmas speak of every shape with the invariant.
        """
        return System(
            name=self.name,
            height=self.height,
            definitions=TREE_DEFINITIONS,
            state=STATE,
            notions=tuple(self.view.notions.made),
            invariant=tuple(self.invariant),
            lemmas=tuple(self.lemmas.values()),
            start=None,
            record=(),
            operations=(),
            claims=(),
            hints={},
        )

    def closing(self, solver: Solver) -> Closing:
        """Start on the proofs of the lemmas."""
        return Closing(self.system(), Tactic(), self.tactics, solver)
