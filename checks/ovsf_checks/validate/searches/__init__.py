"""The ways in which `validate` looks for a failure.

Each is a `Search` (in `budgeted`) that sends events through a `Session` until its time is up, and
then says what it covered. A failure leaves it as the exception `Failed`. `sequences` and `observed`
are systematic. `workloads`, `large` and `races` are random, and take one course for one seed.
"""
