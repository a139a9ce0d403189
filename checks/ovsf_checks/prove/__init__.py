"""Solver proofs. docs/proofs.md says how the parts add up."""
