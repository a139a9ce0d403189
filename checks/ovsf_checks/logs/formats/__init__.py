"""Turns lines into rows, each of which has its cells under the file's own names.

`start.find_rows` looks at the first lines and chooses the format: a table (`delimited`), JSON
(`objects`), logfmt or JSON behind a logger's prefix (`prefixed`), or the user's patterns
(`patterns`). Where none fits, `suggest` makes a pattern from the file. No format knows what a cell
means, but none passes over a line that may be an operation.
"""
