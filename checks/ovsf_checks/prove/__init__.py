"""`ovsf prove`: searches for a certificate, and lets `ovsf_checks.checker` decide what it proves.

prover     adds up the parts of a proof, which `shape_prover` or `slots` runs
plan       which kind of proof each property gets
shapes     the systems of an algorithm on a shape, and of lemmas that go level by level
slots      the system of an algorithm on slots
unknown_primitives
           what the algorithm's text runs on, in both of those
nodewise   the system of a lemma that is stated node by node, with `circuits`
search     follows paths and finds hints, for any system
rows       the checker's answers as rows: `Rows.proved` is the one way to "holds"
saving, recheck, formulas
           `--certificate`, and `ovsf check`

report = prove(Subject.of(Settings("frugal")), "all", Solver())
"""
