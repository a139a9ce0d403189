"""The compiled engine: checks every state of a tree of up to height 9, with no set of seen states.

LAZY's layout depends only on how many requests each level has. So the engine counts through all
choices of those numbers. For each it builds the layout that it expects, tries every operation, and
checks that the result is the expected layout of the new numbers. As the empty tree is such a
layout, that is an induction over all reachable states.

The way through:

1. `kernel` compiles one program from the algorithm, the model's shape, the properties' statements
   and `sweep`, the loop over states and moves. `kernel_shape`, `batch` and `batch_levels` are the
   data of that loop, which runs up to 64 states at once.
2. `counting` numbers the states, and cuts them into shards.
3. `totalling` has the shards run (`shard`), on `threads` or on a `cluster`, adds up their outcomes
   in order, and keeps the `checkpoint`.
4. `explorer` gives the verdict. A step at which the kernel halted is only a suspect, until it fails
   on the model too. A sweep with no suspect holds only once `kernel_check` has compared the kernel
   with the model on seeded runs.
"""
