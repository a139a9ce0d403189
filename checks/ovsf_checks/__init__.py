"""Who finds out: the explorers, the prover, the validator and their reports."""

from ovsf_checks.validate.engine import assert_valid

__all__ = ["assert_valid"]
