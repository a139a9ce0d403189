"""Formulas that were built with Z3's own classes, as queries."""

from collections.abc import Iterable

import z3

from ovsf_checks.lang.smt.solver_process import Query
from ovsf_specs.encoding import Term, all_of


def bit_query(label: str, claims: Iterable[Term], values: Iterable[Term] = ()) -> Query:
    """Make a query of formulas over Booleans and bit-vectors. `values` are variables to read."""
    variables = list(values)
    solver = z3.Solver()
    solver.add(all_of(claims))
    body = solver.to_smt2().partition("(set-info :status unknown)")[2].replace("(check-sat)", "")
    declared = dict.fromkeys(variable.decl().sexpr() for variable in variables)
    lines = [line for line in declared if line not in body]
    return Query(label, "bits", [*lines, body.strip()], (), [v.sexpr() for v in variables])
