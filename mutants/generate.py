"""Makes the mutants of a file, with Cosmic Ray's operators, and names them."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.operators.provider import OperatorProvider

Syntax = Any
"""A node of parso's tree."""
Position = tuple[int, int]

_COMPARISONS = "Lt_LtE LtE_Lt Gt_GtE GtE_Gt Eq_NotEq NotEq_Eq Is_IsNot IsNot_Is"
_BINARY = (
    "Add_Sub Sub_Add Mul_Add Div_Mul FloorDiv_Mul Mod_FloorDiv Pow_Mul "
    "LShift_RShift RShift_LShift BitOr_BitAnd BitAnd_BitOr BitXor_BitOr"
)
_OTHERS = (
    "AddNot ReplaceTrueWithFalse ReplaceFalseWithTrue ReplaceAndWithOr ReplaceOrWithAnd "
    "ReplaceBreakWithContinue ReplaceContinueWithBreak NumberReplacer ZeroIterationForLoop"
)
_OPERATORS = [
    OperatorProvider()[name]()
    for name in (
        *(f"ReplaceComparisonOperator_{pair}" for pair in _COMPARISONS.split()),
        *(f"ReplaceBinaryOperator_{pair}" for pair in _BINARY.split()),
        *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Invert", "Not")),
        *_OTHERS.split(),
    )
]
"""The nearest wrong operator for each. Most of the others would only raise a TypeError."""


class Mutant(NamedTuple):
    """A file with one edit."""

    file: str
    """The path from the project's root."""
    scope: str
    """The function, with its class."""
    key: str
    """The mutant's name: the place and the edit, with no line number."""
    line: int
    source: str
    """The whole text of the file, after the edit."""

    def share(self, parts: int) -> int:
        """Which of so many equal parts it is in, from 1. No edit elsewhere can change that."""
        digest = int.from_bytes(hashlib.sha256(self.key.encode()).digest())
        return digest * parts // 2**256 + 1


def short_name(file: str) -> str:
    """A module's path without its package, as in `model/lazy.py`."""
    return f"{file.partition('/')[0]}/{Path(file).name}"


def _is_annotation(node: Syntax) -> bool:
    while parent := node.parent:
        before = node.get_previous_sibling()
        if before == "->" or (before == ":" and parent.type in ("tfpdef", "annassign")):
            return True
        node = parent
    return False


def _has_only_an_effect(node: Syntax) -> bool:
    """Whether a statement is a call, a `raise`, a `del`, an update, or a store into an object."""
    if node.parent is None or node.parent.type != "simple_stmt":
        return False
    if node.type == "expr_stmt":
        target, sign = node.children[:2]
        return bool(sign.type == "operator" and (sign != "=" or target.type == "atom_expr"))
    return node.type in ("atom_expr", "raise_stmt", "del_stmt")


def _edits(node: Syntax) -> Iterator[tuple[tuple[Position, Position], str]]:
    """Yield each edit as the span that changes, and the node's new text."""
    for operator in _OPERATORS:
        for index, span in enumerate(operator.mutation_positions(node)):
            copy = deepcopy(node, {id(node.parent): node.parent})
            yield span, operator.mutate(copy, index).get_code(include_prefix=False).lstrip()
    if _has_only_an_effect(node):  # Cosmic Ray has no operator that deletes a statement
        yield (node.start_pos, node.end_pos), "pass"


def _scope(node: Syntax) -> str:
    names = []
    while node := node.search_ancestor("funcdef", "classdef"):
        names.append(node.name.value)
    return ".".join(reversed(names)) or "module"


def _one_line(code: str) -> str:
    return " ".join(code.split())[:70]


def mutants_of(root: Path, file: str) -> Iterator[Mutant]:
    """Every mutant of a file. Of those that would have one name, the later ones are numbered."""
    text = (root / file).read_text(encoding="utf-8")
    line_starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    seen: Counter[str] = Counter()

    def offset(line: int, column: int) -> int:
        return line_starts[line - 1] + column

    for node in ast_nodes(get_ast(text)):
        for (first, last), code in _edits(node):
            if _is_annotation(node):
                continue
            source = text[: offset(*node.start_pos)] + code + text[offset(*node.end_pos) :]
            start, stop, growth = offset(*first), offset(*last), len(source) - len(text)
            old, new = _one_line(text[start:stop]), _one_line(source[start : stop + growth])
            before = text[offset(first[0], 0) : start]
            after = text[stop : offset(last[0] + 1, 0)].partition("  # ")[0]
            edit = f"{before}«{old} → {new}»{after}".strip()
            key = f"{short_name(file)} {_scope(node)}: {edit}"
            seen[key] += 1
            if seen[key] > 1:
                key += f" ({seen[key]})"
            yield Mutant(file, _scope(node), key, first[0], source)
