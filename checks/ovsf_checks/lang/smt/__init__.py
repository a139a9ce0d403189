"""Talks to Z3 and cvc5 in SMT-LIB text. It knows nothing of OVSF.

A `Solver` runs jobs on all cores, and each job asks its `Query`s of one process. `solver`
schedules, `solver_process` words the requests, and `solver_server` is the program of that process.
"""
