"""Who finds out: the explorers, the prover, the validator and their reports."""
