"""An unknown shape node by node: the specs' own formulas, as terms of the prover."""

from collections.abc import Iterator
from itertools import combinations

from ovsf_checks.lang.smt.context import Context
from ovsf_checks.lang.smt.terms import Bool, Truth
from ovsf_checks.prove.view import View
from ovsf_specs import Node
from ovsf_specs.encoding import Encoding, Term

Grid = list[list[Truth]]


def as_term(context: Context, formula: Term) -> Truth:
    return context.define("node", [], Bool(" ".join(formula.sexpr().split())), Bool)()


class Nodes:
    def __init__(self, s: View, height: int) -> None:
        self._context, e = s.context, Encoding.unknown(height)
        self.encoding, self.levels = e, e.levels
        for level, index in e.nodes():
            for wanted, variable in enumerate(e.serves[level][index]):
                s.context.lines.append(f"(declare-const {variable} Bool)")
                s.context.assume(Bool(str(variable)) == (s.wanted(level, index) == wanted))
        self.serves = [[[Bool(str(v)) for v in node] for node in row] for row in e.serves]
        self.assigned = self._grid(e.assigned)
        self.tails = self._grid([e.last_of(row) for row in e.assigned])
        self.firsts = self._grid([e.last_of(row[::-1])[::-1] for row in e.assigned])
        self.nexts = self._grid([e.after_last_dead(j) for j in e.levels])
        self.free = self._grid([[e.free(j, i) for i in range(len(e.dead[j]))] for j in e.levels])
        locally_rich = [e.locally_rich(j) for j in e.levels]
        self.rich, self.occupied, self.locally_rich = self._grid([e.rich, e.occupied, locally_rich])
        self.touching = {
            pair: as_term(s.context, e.touching(*pair)) for pair in combinations(e.levels, 2)
        }

    def __iter__(self) -> Iterator[Node]:
        return ((j, i) for j in self.levels for i in range(len(self.serves[j])))

    def _grid(self, rows: list[list[Term]]) -> Grid:
        return [[as_term(self._context, term) for term in row] for row in rows]
