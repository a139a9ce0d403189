"""How an online algorithm's cost compares with the least that is possible.

Upper bounds come from one algorithm's states:

- `ratio` explores them, and `cycles` finds the cycle that costs most per request (Theorem 1).
- `optimal` asks Z3 for the cheapest schedule of one trace, which is known in advance.

Lower bounds come from an adversary:

- `adversary` plays the sequence of §6, which `attack` generates, against one allocator.
- `theorem_3` checks the argument that this sequence works against every algorithm.
- `game` decides, for a small tree, which costs per operation any algorithm can keep.

An off-line schedule is never taken on trust. `schedule` has it judged like an allocator's answers.
"""
