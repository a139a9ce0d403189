"""Judges other people's allocators as black boxes, by their answers alone.

A `Standard` says what an allocator is held to: a pool, properties, and a `Repertoire` of
operations. `hosting` runs the allocator, `protocol` turns events into its messages, and a `Session`
sends them and judges each answer. Calls that were made at once are judged in `batches`.

`validator.validate` goes through these steps:

1. `needed_calls` makes sure that the allocator has the calls that the options need.
2. `campaign` shares the budget among the `searches`, which drive the session until something fails.
3. `confirm` shrinks that failure and sees it again, or counts how often it comes.
4. `hints` tries whether another description of the pool would explain it.
5. `verdicts` turns the outcome into checks and a counterexample.

`resend` sends one trace in place of the searches, and `log` judges a run that was recorded.
`assertion` is the way in for a test suite, and `adapters` prints programs that speak the protocol.
"""
