"""Emits the LLVM instructions of one function, and defines the values that they work on.

Every function that is written returns one bit: true if it ran to its end, and false if it halted.
Its Python result, if it has one, comes back through pointers that the caller passes.
"""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

from ovsf_checks.lang.llvm import machine
from ovsf_checks.lang.llvm.machine import LANE_LIMIT, VECTOR, WORD, Lanes


class CannotCompile(Exception):
    """Some code cannot be compiled or run as machine code. The message says why."""


@dataclass(frozen=True)
class Operand:
    """A number at run time: an LLVM register or constant. A truth value is 0 or 1."""

    name: str
    kind: str = WORD

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


@dataclass(frozen=True)
class MemorySlot:
    """The address of one number: a local variable, or a field or an item in memory."""

    pointer: str
    kind: str


@dataclass(frozen=True)
class Region:
    """An object or an array, at a fixed offset in the `Memory`."""

    hint: object
    offset: int


Lowered = object
"""What an expression becomes: an `Operand`, a `MemorySlot`, a `Region`, a tuple of those, or
any Python object that is known when compiling, such as a function or None."""


def kind_of(hint: object) -> str | None:
    """Return the LLVM type for an annotation, or None if it is not that of a number."""
    if hint == Lanes:
        return VECTOR
    return WORD if hint in (int, bool) else None


def map_numbers(change: Callable[[Operand | MemorySlot], Lowered], value: Lowered) -> Lowered:
    """Apply a change to each operand or slot in a value, and keep the tuples around them."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [map_numbers(change, part) for part in value])
    return change(value) if isinstance(value, Operand | MemorySlot) else value


def numbers_in(value: Lowered) -> Iterator[Operand | MemorySlot]:
    """Yield the operands and slots in a value, from left to right."""
    if isinstance(value, tuple):
        for part in value:
            yield from numbers_in(part)
    elif isinstance(value, Operand | MemorySlot):
        yield value


_SIGNS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.LShift: "shl",
    ast.RShift: "ashr",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
}
_RELATIONS: dict[type, str] = {
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "slt",
    ast.LtE: "sle",
    ast.Gt: "sgt",
    ast.GtE: "sge",
}


class FunctionWriter:
    """Collects the text of one function. Its block `%halt` ends the function with false."""

    def __init__(self) -> None:
        self._slots: list[str] = []
        self._lines: list[str] = []
        self._numbers = count()

    def fresh(self) -> str:
        """Return a new name, for a register or a label."""
        return f"%v{next(self._numbers)}"

    def emit(self, instruction: str) -> str:
        """Add an instruction, and return the register that holds its result."""
        name = self.fresh()
        self._lines.append(f"{name} = {instruction}")
        return name

    def text(self, name: str, parameters: list[str]) -> str:
        head = f"define internal i1 {name}({', '.join(['ptr noalias %memory', *parameters])})"
        body = (*self._slots, *self._lines, "ret i1 true", "halt:", "ret i1 false")
        return "\n".join((f"{head} nounwind {{", *body, "}"))

    # Control.

    def end_block(self, instruction: str, then: str | None = None) -> None:
        """End the block with a jump or a return, and start the one with the label `then`."""
        self._lines += [instruction, f"{(then or self.fresh())[1:]}:"]

    def jump(self, label: str, then: str | None = None) -> None:
        self.end_block(f"br label {label}", then)

    def jump_unless(self, bit: str, label: str) -> None:
        """Jump to the label if the bit is 0, and otherwise go on."""
        onward = self.fresh()
        self.end_block(f"br i1 {bit}, label {onward}, label {label}", onward)

    # Numbers.

    def number(self, value: Lowered, kind: str = WORD) -> Operand:
        """Convert a number to the kind. A word is copied to all lanes; lanes settle on a word."""
        if not isinstance(value, Operand):
            raise CannotCompile(f"{value!r} is used as a number")
        if value.kind == kind:
            return value
        if kind == WORD:
            return Operand(self.emit(f"call i64 @settle(ptr %memory, {value})"))
        if not value.name.startswith("%") and abs(int(value.name)) >= LANE_LIMIT:
            raise CannotCompile(f"{value.name} is too large to meet a count or an index")
        name = self.fresh()
        self._lines.append(machine.spread(name, value.name))
        return Operand(name, VECTOR)

    def _alike(self, one: Lowered, other: Lowered) -> tuple[Operand, Operand]:
        """Bring two numbers to one kind, which is lanes if either is."""
        kind = VECTOR if any(part.kind == VECTOR for part in numbers_in((one, other))) else WORD
        return self.number(one, kind), self.number(other, kind)

    def arithmetic(
        self, sign: type, one: Lowered, other: Lowered, checks_overflow: bool = False
    ) -> Operand:
        """Apply a binary operator. A shift out of range halts, and so may an overflow."""
        if sign not in _SIGNS:
            raise CannotCompile(f"there is no {sign.__name__} on machine words")
        if sign in (ast.LShift, ast.RShift):
            other = self.number(other)
            bits = 64 if next(numbers_in(one)).kind == WORD else 16
            self.jump_unless(self.emit(f"icmp ult {other}, {bits}"), "%halt")
        left, right = self._alike(one, other)
        if checks_overflow:
            pair = self.emit(
                f"call {{i64, i1}} @llvm.s{_SIGNS[sign]}.with.overflow.i64({left}, {right})"
            )
            overflow = self.emit(f"extractvalue {{i64, i1}} {pair}, 1")
            self.jump_unless(self.emit(f"xor i1 {overflow}, true"), "%halt")
        return Operand(self.emit(f"{_SIGNS[sign]} {left}, {right.name}"), left.kind)

    def compare(self, relation: type, one: Lowered, other: Lowered) -> str:
        """Return a register of one bit. Lanes that would answer otherwise become inactive."""
        if relation not in _RELATIONS:
            raise CannotCompile(f"there is no {relation.__name__} on machine words")
        left, right = self._alike(one, other)
        answer = self.emit(f"icmp {_RELATIONS[relation]} {left}, {right.name}")
        if left.kind == WORD:
            return answer
        return self.emit(f"call i1 @decide(ptr %memory, <{machine.LANES} x i1> {answer})")

    def truth(self, value: Lowered) -> str:
        return self.compare(ast.NotEq, value, Operand("0"))

    def widened(self, bit: str) -> Operand:
        """Turn a register of one bit into the word 0 or 1."""
        return Operand(self.emit(f"zext i1 {bit} to i64"))

    def extreme(self, name: str, one: Lowered, other: Lowered) -> Operand:
        """Take the `min` or the `max` of two numbers, lane by lane."""
        left, right = self._alike(one, other)
        first = self.emit(f"icmp {'slt' if name == 'min' else 'sgt'} {left}, {right.name}")
        bits = "i1" if left.kind == WORD else f"<{machine.LANES} x i1>"
        return Operand(self.emit(f"select {bits} {first}, {left}, {right}"), left.kind)

    # Slots.

    def slots(self, like: Lowered) -> Lowered:
        """Make a local variable that can hold values of the same form as `like`."""

        def slot(number: Operand | MemorySlot) -> MemorySlot:
            name = self.fresh()
            self._slots.append(f"{name} = alloca {number.kind}")
            return MemorySlot(name, number.kind)

        return map_numbers(slot, like)

    def load(self, slots: Lowered) -> Lowered:
        def loaded(slot: Operand | MemorySlot) -> Operand:
            if isinstance(slot, Operand):
                return slot
            return Operand(self.emit(f"load {slot.kind}, ptr {slot.pointer}, align 8"), slot.kind)

        return map_numbers(loaded, slots)

    def store(self, slots: Lowered, value: Lowered) -> None:
        if isinstance(slots, MemorySlot):
            number = self.number(value, slots.kind)
            self._lines.append(f"store {number}, ptr {slots.pointer}, align 8")
        elif isinstance(slots, tuple) and isinstance(value, tuple) and len(slots) == len(value):
            for slot, part in zip(slots, value, strict=True):
                self.store(slot, part)
        elif slots != value:
            raise CannotCompile("a name is given values of two kinds")

    def field(self, owner: Region, name: str) -> MemorySlot | Region:
        hint = machine.fields(owner.hint)[name]
        offset = owner.offset + getattr(machine.c_type(owner.hint), name).offset
        kind = kind_of(hint)
        return MemorySlot(self._address(offset), kind) if kind else Region(hint, offset)

    def item(self, owner: Lowered, index: Lowered) -> MemorySlot:
        """Locate an item of an array. An index out of range halts."""
        if not isinstance(owner, Region) or isinstance(owner.hint, type):
            raise CannotCompile("only an array has items")
        hint, length = machine.array(owner.hint)
        kind, at = kind_of(hint), self.number(index)
        assert kind is not None
        self.jump_unless(self.emit(f"icmp ult {at}, {length}"), "%halt")
        start = self._address(owner.offset)
        return MemorySlot(self.emit(f"getelementptr inbounds nuw {kind}, ptr {start}, {at}"), kind)

    def _address(self, offset: int) -> str:
        return self.emit(f"getelementptr inbounds i8, ptr %memory, i64 {offset}")
