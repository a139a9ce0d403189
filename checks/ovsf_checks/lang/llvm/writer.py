"""Writes the LLVM text of one function. It returns false if it halts."""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

from ovsf_checks.lang.llvm import machine
from ovsf_checks.lang.llvm.machine import LANE_LIMIT, VECTOR, WORD, Lanes


class CannotCompile(Exception):
    """The message says what stands in the way."""


@dataclass(frozen=True)
class Number:
    """A register or a constant. A truth value is 0 or 1."""

    name: str
    kind: str = WORD

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


@dataclass(frozen=True)
class Cell:
    """Where a number is kept."""

    pointer: str
    kind: str


@dataclass(frozen=True)
class Place:
    """An object or an array in memory."""

    hint: object
    offset: int


Value = object
"""A `Number`, a tuple of values, or something that is known when compiling."""


def kind_of(hint: object) -> str | None:
    return VECTOR if hint == Lanes else WORD if hint in (int, bool) else None


def mapped(change: Callable[[Number | Cell], Value], value: Value) -> Value:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [mapped(change, part) for part in value])
    return change(value) if isinstance(value, Number | Cell) else value


def leaves(value: Value) -> Iterator[Number | Cell]:
    if isinstance(value, tuple):
        for part in value:
            yield from leaves(part)
    elif isinstance(value, Number | Cell):
        yield value


_SIGNS: dict[type, str] = {
    **{ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.LShift: "shl", ast.RShift: "ashr"},
    **{ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"},
}
_RELATIONS: dict[type, str] = {
    **{ast.Eq: "eq", ast.NotEq: "ne"},
    **{ast.Lt: "slt", ast.LtE: "sle", ast.Gt: "sgt", ast.GtE: "sge"},
}


class Writer:
    def __init__(self) -> None:
        self._cells: list[str] = []
        self._lines: list[str] = []
        self._numbers = count()

    def fresh(self) -> str:
        return f"%v{next(self._numbers)}"

    def do(self, instruction: str) -> str:
        name = self.fresh()
        self._lines.append(f"{name} = {instruction}")
        return name

    def text(self, name: str, parameters: list[str]) -> str:
        head = f"define internal i1 {name}({', '.join(['ptr noalias %memory', *parameters])})"
        body = (*self._cells, *self._lines, "ret i1 true", "halt:", "ret i1 false")
        return "\n".join((f"{head} nounwind {{", *body, "}"))

    # Control.

    def leave(self, instruction: str, then: str | None = None) -> None:
        """End the block, and start the one with the label `then`."""
        self._lines += [instruction, f"{(then or self.fresh())[1:]}:"]

    def jump(self, label: str, then: str | None = None) -> None:
        self.leave(f"br label {label}", then)

    def unless(self, bit: str, label: str) -> None:
        onward = self.fresh()
        self.leave(f"br i1 {bit}, label {onward}, label {label}", onward)

    # Numbers.

    def number(self, value: Value, kind: str = WORD) -> Number:
        if not isinstance(value, Number):
            raise CannotCompile(f"{value!r} is used as a number")
        if value.kind == kind:
            return value
        if kind == WORD:
            return Number(self.do(f"call i64 @settle(ptr %memory, {value})"))
        if not value.name.startswith("%") and abs(int(value.name)) >= LANE_LIMIT:
            raise CannotCompile(f"{value.name} is too large to meet a count or an index")
        name = self.fresh()
        self._lines.append(machine.spread(name, value.name))
        return Number(name, VECTOR)

    def _alike(self, one: Value, other: Value) -> tuple[Number, Number]:
        kind = VECTOR if any(part.kind == VECTOR for part in leaves((one, other))) else WORD
        return self.number(one, kind), self.number(other, kind)

    def arithmetic(self, sign: type, one: Value, other: Value, exact: bool = False) -> Number:
        """A shift out of range halts, and so, if `exact`, does a sum that does not fit."""
        if sign not in _SIGNS:
            raise CannotCompile(f"there is no {sign.__name__} on machine words")
        if sign in (ast.LShift, ast.RShift):
            other, bits = self.number(other), 64 if next(leaves(one)).kind == WORD else 16
            self.unless(self.do(f"icmp ult {other}, {bits}"), "%halt")
        left, right = self._alike(one, other)
        if exact:
            pair = self.do(
                f"call {{i64, i1}} @llvm.s{_SIGNS[sign]}.with.overflow.i64({left}, {right})"
            )
            overflow = self.do(f"extractvalue {{i64, i1}} {pair}, 1")
            self.unless(self.do(f"xor i1 {overflow}, true"), "%halt")
        return Number(self.do(f"{_SIGNS[sign]} {left}, {right.name}"), left.kind)

    def compare(self, relation: type, one: Value, other: Value) -> str:
        if relation not in _RELATIONS:
            raise CannotCompile(f"there is no {relation.__name__} on machine words")
        left, right = self._alike(one, other)
        answer = self.do(f"icmp {_RELATIONS[relation]} {left}, {right.name}")
        if left.kind == WORD:
            return answer
        return self.do(f"call i1 @decide(ptr %memory, <{machine.LANES} x i1> {answer})")

    def truth(self, value: Value) -> str:
        return self.compare(ast.NotEq, value, Number("0"))

    def widened(self, bit: str) -> Number:
        return Number(self.do(f"zext i1 {bit} to i64"))

    def extreme(self, name: str, one: Value, other: Value) -> Number:
        """`min` or `max`, lane by lane."""
        left, right = self._alike(one, other)
        first = self.do(f"icmp {'slt' if name == 'min' else 'sgt'} {left}, {right.name}")
        bits = "i1" if left.kind == WORD else f"<{machine.LANES} x i1>"
        return Number(self.do(f"select {bits} {first}, {left}, {right}"), left.kind)

    # Cells.

    def cells(self, like: Value) -> Value:
        def cell(number: Number | Cell) -> Cell:
            name = self.fresh()
            self._cells.append(f"{name} = alloca {number.kind}")
            return Cell(name, number.kind)

        return mapped(cell, like)

    def load(self, cells: Value) -> Value:
        def loaded(cell: Number | Cell) -> Number:
            if isinstance(cell, Number):
                return cell
            return Number(self.do(f"load {cell.kind}, ptr {cell.pointer}, align 8"), cell.kind)

        return mapped(loaded, cells)

    def store(self, cells: Value, value: Value) -> None:
        if isinstance(cells, Cell):
            number = self.number(value, cells.kind)
            self._lines.append(f"store {number}, ptr {cells.pointer}, align 8")
        elif isinstance(cells, tuple) and isinstance(value, tuple) and len(cells) == len(value):
            for cell, part in zip(cells, value, strict=True):
                self.store(cell, part)
        elif cells != value:
            raise CannotCompile("a name is given values of two kinds")

    def field(self, owner: Place, name: str) -> Cell | Place:
        hint = machine.fields(owner.hint)[name]
        offset = owner.offset + getattr(machine.c_type(owner.hint), name).offset
        kind = kind_of(hint)
        return Cell(self._address(offset), kind) if kind else Place(hint, offset)

    def item(self, owner: Value, index: Value) -> Cell:
        if not isinstance(owner, Place) or isinstance(owner.hint, type):
            raise CannotCompile("only an array has items")
        hint, length = machine.array(owner.hint)
        kind, at = kind_of(hint), self.number(index)
        assert kind is not None
        self.unless(self.do(f"icmp ult {at}, {length}"), "%halt")
        start = self._address(owner.offset)
        return Cell(self.do(f"getelementptr inbounds nuw {kind}, ptr {start}, {at}"), kind)

    def _address(self, offset: int) -> str:
        return self.do(f"getelementptr inbounds i8, ptr %memory, i64 {offset}")
