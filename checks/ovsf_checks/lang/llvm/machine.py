"""What compiled code has beyond plain Python: lanes, a few instructions, and objects in memory.

An `int` is a machine word. A `Lanes` is a vector of small numbers, with which `LANES` runs of the
same code are made at once, each on its own data.

The runs share one program counter. So when a `Lanes` is compared, or used as an `int`, the first
*active* lane decides, and the lanes that disagree with it are made inactive. A lane that is still
active at the end has had exactly the run that it would have had alone. The caller then runs the
others again:

    while pending:
        activate(pending)
        ...  # the work
        pending &= ~active()
"""

import ctypes
import mmap
from collections.abc import Callable
from functools import cache
from inspect import get_annotations
from typing import Annotated, Any, ParamSpec, TypeVar, get_args

Given = ParamSpec("Given")
Result = TypeVar("Result")

LANES = 64
LANE_LIMIT = 1 << 12
"""Constants that meet lanes stay below this, so that sums fit in a lane's 16 bits."""

Lanes = Annotated[int, "lanes"]
Flag = ctypes.c_uint64
"""Another thread sets this to ask compiled code to stop."""

WORD, VECTOR = "i64", f"<{LANES} x i16>"
_MASK = f"<{LANES} x i1>"
_CACHE_LINE = 64
HEADER = _CACHE_LINE
"""The bytes before the object. They hold the mask of active lanes and the address of a `Flag`."""


class Halt(Exception):
    """Raised in compiled code, this ends the whole call. The memory stays as it is by then."""


def spread(name: str, word: str, kind: str = "i16") -> str:
    """Return instructions that copy a word, cut to the kind, into every lane of `name`."""
    vector = f"<{LANES} x {kind}>"
    return f"""{name}.cut = {"bitcast" if kind == WORD else "trunc"} i64 {word} to {kind}
        {name}.one = insertelement {vector} poison, {kind} {name}.cut, i32 0
        {name} = shufflevector {vector} {name}.one, {vector} poison,
            <{LANES} x i32> zeroinitializer"""


PRELUDE = f"""
declare i64 @llvm.cttz.i64(i64, i1)
declare i64 @llvm.ctlz.i64(i64, i1)
declare i64 @llvm.ctpop.i64(i64)
declare i16 @llvm.vector.reduce.add.v{LANES}i16({VECTOR})
declare {{i64, i1}} @llvm.sadd.with.overflow.i64(i64, i64)
declare {{i64, i1}} @llvm.ssub.with.overflow.i64(i64, i64)
declare {{i64, i1}} @llvm.smul.with.overflow.i64(i64, i64)

; Gives the answer of the first active lane, and leaves active only the lanes that share it.
define internal i1 @decide(ptr %memory, {_MASK} %answers) alwaysinline {{
    %yes = bitcast {_MASK} %answers to i64
    %active = load i64, ptr %memory
    %negated = sub i64 0, %active
    %agreeing = and i64 %active, %yes
    %others = xor i64 %active, %agreeing
    %first = and i64 %agreeing, %negated
    %answer = icmp ne i64 %first, 0
    br i1 %answer, label %then, label %else
then:
    store i64 %agreeing, ptr %memory
    ret i1 true
else:
    store i64 %others, ptr %memory
    ret i1 false
}}

; Gives the number in the first active lane, and leaves active only the lanes that share it.
define internal i64 @settle(ptr %memory, {VECTOR} %lanes) {{
    %active = load i64, ptr %memory
    %first = call i64 @llvm.cttz.i64(i64 %active, i1 false)
    %small = extractelement {VECTOR} %lanes, i64 %first
    %word = sext i16 %small to i64
    {spread("%all", "%word")}
    %same = icmp eq {VECTOR} %lanes, %all
    call i1 @decide(ptr %memory, {_MASK} %same)
    ret i64 %word
}}
"""

INSTRUCTIONS: dict[object, str] = {}
"""The LLVM text of each function below, which has no Python body. Its answer is `%result`."""


def _instruction(text: str) -> Callable[[Callable[Given, Result]], Callable[Given, Result]]:
    def register(function: Callable[Given, Result]) -> Callable[Given, Result]:
        INSTRUCTIONS[function] = text
        return function

    return register


@_instruction("%result = call i64 @llvm.cttz.i64(i64 %word, i1 false)")
def lowest_bit(word: int) -> int:
    """Return the position of the lowest one-bit, or 64 if there is none."""
    raise NotImplementedError


@_instruction("%zeros = call i64 @llvm.ctlz.i64(i64 %word, i1 false)\n%result = sub i64 63, %zeros")
def highest_bit(word: int) -> int:
    """Return the position of the highest one-bit, or -1 if there is none."""
    raise NotImplementedError


@_instruction("%result = call i64 @llvm.ctpop.i64(i64 %word)")
def bit_count(word: int) -> int:
    raise NotImplementedError


@_instruction("%result = load i64, ptr %memory")
def active() -> int:
    """Return the active lanes, as a bit for each."""
    raise NotImplementedError


@_instruction("store i64 %mask, ptr %memory")
def activate(mask: int) -> None:
    """Make just the lanes in the mask active. It must have at least one."""
    raise NotImplementedError


@_instruction("""%at = getelementptr i64, ptr %memory, i64 1
    %flag = load ptr, ptr %at
    %result = load volatile i64, ptr %flag""")
def stopped() -> int:
    """Tell whether another thread has set the `Flag` that the memory was made with."""
    raise NotImplementedError


@_instruction(f"""%bits = bitcast i64 %mask to {_MASK}
    %result = select {_MASK} %bits, {VECTOR} %then, {VECTOR} %otherwise""")
def where(mask: int, then: Lanes, otherwise: Lanes) -> Lanes:
    """Take `then` in the lanes of the mask, and `otherwise` in the rest."""
    raise NotImplementedError


@_instruction(f"""%sum = call i16 @llvm.vector.reduce.add.v{LANES}i16({VECTOR} %lanes)
    %result = zext i16 %sum to i64""")
def total(lanes: Lanes) -> int:
    """Add up all lanes, active or not. The sum must lie from 0 to 65,535."""
    raise NotImplementedError


@_instruction(f"""%at = getelementptr i8, ptr %memory, i64 %words
    %from = getelementptr i64, ptr %at, i64 %start
    %whole = load <{LANES} x i64>, ptr %from, align 8
    {spread("%by", "%shift", WORD)}
    %shifted = lshr <{LANES} x i64> %whole, %by
    %result = trunc <{LANES} x i64> %shifted to {VECTOR}""")
def unpack(words: list[int], start: int, shift: int) -> Lanes:
    """Fill the lanes from `LANES` neighbouring words: of each, the 16 bits from `shift` up."""
    raise NotImplementedError


def fields(hint: object) -> dict[str, object]:
    """Return the fields that a class has in memory, which are its own annotations."""
    return get_annotations(hint) if isinstance(hint, type) else {}


def array(hint: object) -> tuple[object, int]:
    """Return the item type and the length of an array, written `Annotated[list[item], length]`."""
    container, length = get_args(hint)
    return get_args(container)[-1], length


@cache
def c_type(hint: object) -> Any:
    """Return the `ctypes` layout for an annotation. Lanes come first, on whole cache lines."""
    if hint in (int, bool):
        return ctypes.c_int64
    if hint == Lanes:
        return ctypes.c_int16 * LANES
    if not isinstance(hint, type):
        item, length = array(hint)
        return c_type(item) * length
    parts = [(name, c_type(part)) for name, part in fields(hint).items()]
    parts.sort(key=lambda part: ctypes.sizeof(part[1]) % _CACHE_LINE != 0)
    padding = -sum(ctypes.sizeof(kind) for _, kind in parts) % _CACHE_LINE
    layout = {"_fields_": [*parts, ("_padding", ctypes.c_char * padding)]}
    return type(hint.__name__, (ctypes.Structure,), layout)


class Memory:
    """The object that a compiled method works on. Python sees it as `root`, at first all zeros."""

    def __init__(self, kind: type, stop: Flag | None = None) -> None:
        pages = mmap.mmap(-1, HEADER + ctypes.sizeof(c_type(kind)))
        self._header = (ctypes.c_uint64 * 2).from_buffer(pages)
        self._stop = Flag() if stop is None else stop
        self._header[1] = ctypes.addressof(self._stop)
        self.address = ctypes.addressof(self._header)
        self.root = c_type(kind).from_buffer(pages, HEADER)

    @property
    def first_active(self) -> int:
        """The lane that decided last. After a halt, it is a lane whose run halted."""
        mask: int = self._header[0]
        return (mask & -mask).bit_length() - 1
