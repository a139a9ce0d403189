"""Compiles plain Python on integers to machine code, through LLVM. It knows nothing of OVSF.

The way through:

1. `sources` finds the syntax tree of each function that is called.
2. `translate` (statements) and `lowering` (expressions) turn those trees into LLVM text, with
   `writer` to emit the instructions.
3. `cache` has that text compiled, or finds it compiled already, and `binding` loads the result.

What is compiled is one method. Its object is not a Python object but a `machine.Memory`, laid out
from the class's annotations, and it is how data goes in and out:

    class Doubler:
        number: int

        def run(self):
            self.number += self.number

    memory = Memory(Doubler)
    memory.root.number = 21
    run = cache.load(Program(Sources()).text(Doubler, Doubler.run))
    assert run(memory.address) and memory.root.number == 42

Compiled code cannot raise. It *halts* instead: the call ends at once, and returns False.
"""
