"""Puts an algorithm's text, the shape and the specs' statements together, as one program."""

import ast
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from types import FunctionType
from typing import NamedTuple, cast

from ovsf_checks.explore.compiled import sweep
from ovsf_checks.explore.compiled.batch_levels import FOR_ALL
from ovsf_checks.explore.compiled.sweep import CompiledIn, Sweep
from ovsf_checks.lang.llvm.machine import Flag, Memory
from ovsf_checks.lang.llvm.sources import Sources
from ovsf_checks.lang.llvm.translate import Program
from ovsf_checks.lang.llvm.writer import CannotCompile
from ovsf_checks.lang.subset import OutsideSubset, Text, algorithm_text
from ovsf_checks.run.subject import ALWAYS, Subject
from ovsf_checks.run.user import is_built_in
from ovsf_model.interface import MAX_CALLS
from ovsf_specs import Needs, Property
from ovsf_specs.levelwise import Statement, arity, is_shape
from ovsf_specs.property import Count
from ovsf_specs.steps import BANDWIDTH
from ovsf_specs.structure import COMPACT, LEGAL
from ovsf_specs.tanks import CANONICAL

NEEDED = (*ALWAYS, LEGAL.name, COMPACT.name, CANONICAL.name, BANDWIDTH.name)
"""Without these, the states that are counted through may not be the reachable assignments."""

_EVERY_LEVEL = -1


def compiles(prop: Property) -> bool:
    """Whether the kernel can check the property. It halts where a step is not `defined`."""
    statement = prop.in_numbers or prop.levelwise
    by_halting = prop.of_faults and prop.needs is Needs.NOTHING
    return is_built_in(prop) and (by_halting or isinstance(statement, FunctionType))


@dataclass(frozen=True)
class Kernel:
    """A compiled sweep with its settings: all that a worker needs, with no file of the user's."""

    program: str
    """LLVM text, for any processor and any height."""
    behaviour: str
    """A digest of the algorithm's text and of as much of the model as it reaches."""
    keeps_tanks: bool
    empty_tanks: bool
    checked_of_states: int
    checked_of_steps: int
    """A bit for each statement in the program that this run checks."""
    count: Count
    request_bound: int
    release_bound: int

    @property
    def digest(self) -> str:
        """Identifies all that is compiled in. Comments, file names and unused code do not count."""
        return _digest((self.program, self.behaviour))

    def memory(self, height: int, stop: Flag | None = None) -> Memory:
        """Make the memory for a sweep that tries every move. The caller says which states."""
        memory = Memory(Sweep, stop)
        root, shape = memory.root, memory.root.s
        shape.height = shape.before.height = height
        shape.empty_tanks, shape.before.keeps_tanks = self.empty_tanks, self.keeps_tanks
        root.checked_of_states = self.checked_of_states
        root.checked_of_steps = self.checked_of_steps
        root.count = sweep.COUNTS.index(self.count)
        root.request_bound, root.release_bound = self.request_bound, self.release_bound
        root.requested = root.released = _EVERY_LEVEL
        root.last = 1 << height
        return memory


class _Switch(NamedTuple):
    """A statement that is compiled in, and whether this run checks it."""

    statement: Statement
    is_on: bool


def kernel_for(subject: Subject, names: Iterable[str]) -> Kernel:
    """Translate the subject's algorithm, with the named properties and `NEEDED` switched on.

    The usual statements are compiled in even if they are off, so that most runs share one program.
    """
    checked = {*NEEDED, *names}
    checked.update(*(subject.catalogue[name].given for name in checked))
    present = [
        prop
        for prop in subject.catalogue.values()
        if (prop.name in checked or prop.scope in ("model", "tanks")) and compiles(prop)
    ]
    of_states = [_Switch(is_shape, is_on=True)]
    of_states += [_Switch(p.levelwise, p.name in checked) for p in present if p.levelwise]
    of_steps = [_Switch(p.in_numbers, p.name in checked) for p in present if p.in_numbers]
    algorithm, rules = subject.algorithm, subject.rules
    try:
        program, reached = _translate(algorithm_text(algorithm), of_states, of_steps)
    except OutsideSubset as error:
        raise CannotCompile(str(error)) from None
    keeps_tanks, empty_tanks = bool(algorithm.keeps_tanks), bool(algorithm.empty_tanks)
    return Kernel(
        program=program,
        behaviour=_digest((reached, str((keeps_tanks, empty_tanks)))),
        keeps_tanks=keeps_tanks,
        empty_tanks=empty_tanks,
        checked_of_states=_as_bits(of_states),
        checked_of_steps=_as_bits(of_steps),
        count=rules.count,
        request_bound=min(rules.bound(releasing=False), MAX_CALLS),
        release_bound=min(rules.bound(releasing=True), MAX_CALLS),
    )


def _as_bits(switches: list[_Switch]) -> int:
    return sum(1 << position for position, switch in enumerate(switches) if switch.is_on)


def _translate(text: Text, of_states: list[_Switch], of_steps: list[_Switch]) -> tuple[str, str]:
    """Return the program, and a digest of the algorithm and the model's code that it reaches."""
    sources = Sources()
    functions = sources.add_text(text, lap=sweep.lap)
    quantified = tuple((FOR_ALL[arity(statement)], statement) for statement, _ in of_states)
    in_numbers = tuple(statement for statement, _ in of_steps)
    code = CompiledIn(functions["request"], functions["release"], quantified, in_numbers)
    program = Program(sources).text(Sweep, cast(FunctionType, Sweep.run), code)
    model = [
        f"{source.name}{source.parameters}{source.defaults}{list(map(ast.unparse, source.body))}"
        for function, source in sources.reached.items()
        if function.__module__.startswith("ovsf_model.")
    ]
    return program, _digest((text.source, *sorted(model)))


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()
