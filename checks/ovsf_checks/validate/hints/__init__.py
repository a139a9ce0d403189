"""Asks whether a failure comes from a wrong description of the pool, and not from the allocator.

A `Probe` watches, without judging, what the allocator does with an empty pool. From that `shifts`
guesses a header, an origin and a base address, and `narrowing` the sizes and the reserved blocks.
A guess becomes a hint only after a trial in `inquiry`: the allocator must lose no block, get
through the sequence that failed, and pass a short validation, all under the new options. Where no
options fit, `out_of_scope` says if the allocator is of a kind that `validate` is not for.
"""
