"""The parts of judging a recorded log. `validate/log.py` is the way in.

`logged_tree` follows one tree of the log with a judge, and holds each release to the block that it
names. `remedies` lists the options that might explain a violation; each is tried on the file.
"""
