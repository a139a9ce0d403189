"""Mutation testing: would the project's checks notice a small fault in `model/` or `specs/`?

`generate` makes the mutants, each with one edit. `checks` says which checks judge a file's mutants,
and `sandbox` runs them on copies of the project. `records` keeps the outcomes, and reads the list
of mutants that no check could tell from the code. `__main__` is the command; see docs/mutants.md.
"""
