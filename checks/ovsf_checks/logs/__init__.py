"""Reads traces and logs as programs and people write them, and writes them.

A file goes through the reader in one direction, a row at a time:

    contents    bytes      unpacked if they are gzip, and kept if they come from a pipe
    lines       lines      decoded and numbered
    formats/    rows       cells by the file's own names: a table, JSON, logfmt or a pattern
    schema      (once)     which column has which role, from `naming` and the first rows
    records     records    cells by role, with the kind of operation
    rewrites/   records    in time order, each a whole operation with an id
    values      events     ids, sizes and blocks in the pool's terms; `answers` says yes or no
    log_steps   steps      an event with its answer and the moves that follow it

`read.TraceFile` joins these. For example, the line `9:00,alloc,ue7,SF16,3` under the header
`Time,Event,UE,SF,Code` becomes the record {op: "alloc", id: "ue7", sf: "SF16", index: "3"} of kind
"request", and then the step in which Request("ue7", level) is granted the node (level, 3).

No stage guesses. One that finds two ways to read the file takes the first, and notes a `Doubt`.
`ambiguity.settled` then reads the file in the other ways too, and gives a verdict only if all
agree. It also tries the `Fix` that an error suggests, before the user is told of it.
"""
