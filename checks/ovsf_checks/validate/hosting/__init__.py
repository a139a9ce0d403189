"""Runs somebody's allocator where it cannot hang or crash the harness.

A `Target` (in `targets`) is a command or a Python class. Connecting to it gives something that
exchanges one line for another: usually a `Process`, which watches the time and keeps the tail of
standard error. A class is carried to a fresh interpreter by `parcel` and loaded there by `host`,
where a `Server` turns messages into calls of its methods. For Hypothesis, `inline` puts the same
server in the caller's own thread.
"""
