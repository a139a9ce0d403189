"""What the checks need of the operating system, with one way to do each thing. It knows no OVSF.

`processes` starts and stops every child process, and `workers` spreads work over the cores.
`importing` runs a user's file, and `files` writes a file whole or not at all. `progress` tells the
user what is going on. `errors` has `UsageError`, which stands for any mistake in a call or its
input, and so for exit status 2.
"""
