"""The ways in which `validate` looks for a failure.

Each is a `Search` (in `budgeted`) that sends events through a `Session` until its time is up, and
then says what it covered. A failure leaves it as the exception `Failed`.

Two are systematic: `sequences` tries every sequence of operations, and `observed` every operation
from each assignment that it sees. The others are random, and take one course for one seed. They
draw their operations from a `Workload`: `long_runs` in any pool, `large` in one with many blocks,
and `mixtures` around claims, restarts and batches, or at each length of a range.
"""
