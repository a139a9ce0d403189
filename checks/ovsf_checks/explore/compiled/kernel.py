"""Puts an algorithm's text, the shape and the specs' statements together, as one program."""

import ast
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from types import FunctionType
from typing import cast

from ovsf_checks.explore.compiled import sweep
from ovsf_checks.explore.compiled.batch_levels import FOR_ALL
from ovsf_checks.explore.compiled.sweep import Plan, Sweep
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
from ovsf_specs.steps import BANDWIDTH
from ovsf_specs.structure import COMPACT, LEGAL
from ovsf_specs.tanks import CANONICAL

NEEDED = (*ALWAYS, LEGAL.name, COMPACT.name, CANONICAL.name, BANDWIDTH.name)
"""Without these, the states that are counted through may not be the reachable assignments."""


def compiles(prop: Property) -> bool:
    """Whether the kernel can check the property. It halts where a step is not `defined`."""
    statement = prop.in_numbers or prop.levelwise
    by_halting = prop.of_faults and prop.needs is Needs.NOTHING
    return is_built_in(prop) and (by_halting or isinstance(statement, FunctionType))


@dataclass(frozen=True)
class Kernel:
    """All that a thread or a cluster's worker needs. It refers to no file of the user's."""

    program: str
    """LLVM text, for any processor and any height."""
    behaviour: str
    """A digest of the algorithm's text and of as much of the model as it reaches."""
    keeps_tanks: bool
    empty_tanks: bool
    checked: int
    count: int
    bounds: tuple[int, int]

    @property
    def digest(self) -> str:
        """Of all that is compiled in. Comments, file names and text out of reach do not count."""
        return _digest((self.program, self.behaviour))

    def memory(self, height: int, stop: Flag | None = None) -> Memory:
        """Set up to try every move."""
        memory = Memory(Sweep, stop)
        root, shape = memory.root, memory.root.s
        shape.height = shape.before.height = height
        shape.empty_tanks, shape.before.keeps_tanks = self.empty_tanks, self.keeps_tanks
        root.checked, root.count = self.checked, self.count
        root.request_bound, root.release_bound = self.bounds
        root.requested, root.released, root.last = -1, -1, 1 << height
        return memory


def kernel_for(subject: Subject, names: Iterable[str]) -> Kernel:
    """The usual statements are always compiled in, so that most runs share one program."""
    checked = {*NEEDED, *names}
    checked.update(*(subject.catalogue[name].given for name in checked))
    usual = ("model", "tanks")
    present = [
        p
        for p in subject.catalogue.values()
        if (p.name in checked or p.scope in usual) and compiles(p)
    ]
    of_states = [
        (True, is_shape),
        *((p.name in checked, p.levelwise) for p in present if p.levelwise),
    ]
    of_steps = [(p.name in checked, p.in_numbers) for p in present if p.in_numbers]
    bits = sum(on << bit for bit, (on, _) in (*enumerate(of_states), *enumerate(of_steps, 32)))
    algorithm, rules = subject.algorithm, subject.rules
    try:
        statements = (tuple(statement for _, statement in part) for part in (of_states, of_steps))
        program, behaviour = _translate(algorithm_text(algorithm), *statements)
    except OutsideSubset as error:
        raise CannotCompile(str(error)) from None
    bounds = min(rules.bound(False), MAX_CALLS), min(rules.bound(True), MAX_CALLS)
    tanks = bool(algorithm.keeps_tanks), bool(algorithm.empty_tanks)
    behaviour = _digest((behaviour, str(tanks)))
    return Kernel(
        program, behaviour, *tanks, bits, sweep.COUNTS.index(subject.settings.count), bounds
    )


def _translate(
    text: Text, of_states: tuple[Statement, ...], of_steps: tuple[Statement, ...]
) -> tuple[str, str]:
    sources = Sources()
    names = sources.add_text(text, lap=sweep.lap)
    quantified = tuple((FOR_ALL[arity(statement)], statement) for statement in of_states)
    plan = Plan(names["request"], names["release"], quantified, of_steps)
    program = Program(sources).text(Sweep, cast(FunctionType, Sweep.run), plan)
    model = [
        f"{source.name}{source.parameters}{source.defaults}{list(map(ast.unparse, source.body))}"
        for function, source in sources.reached.items()
        if function.__module__.startswith("ovsf_model.")
    ]
    return program, _digest((text.source, *sorted(model)))


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()
