"""Lets one Python text be run, proved and compiled, so that no engine works from a transcription.

`subset` checks that a function keeps to the part of Python that means the same in all three, and
writes it out as a text that stands alone. `smt` runs such a text on unknown values, and asks a
solver about each path through it. `llvm` compiles it to machine code. docs/subset.md says what the
subset allows.
"""
