"""Checks every claim of the paper, each against its expected outcome. This is `ovsf verify`.

`table` lists the trials. A `Trial` is one call of an engine, such as a proof for every height, and
each of its `Row`s names a claim and the properties that make it up:

    Row("Theorem 2: refuses only what cannot fit", ("bandwidth",))

`runner` gives each trial a process of its own, and `verify` turns the reports into one check for
each row. Some rows are expected to be violated, as the paper's wording is false there; such a row
fails if it holds, and so does one of the false claims in `controls` and `patient_proof`.
`contracts` is the one engine that only `verify` calls.
"""
