"""Checks every reachable state of one tree, and every operation from each. This is `ovsf explore`.

`engines` chooses between two ways to do so. `search` goes breadth first from the empty tree, and
takes any algorithm and any property. `compiled` counts through the layouts that LAZY's invariant
allows, in machine code, and so reaches taller trees. For a bound on total costs, `amortised` and
`gains` look for the dearest path or cycle in the graph that the search has found.
"""
