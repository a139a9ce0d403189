"""Holds what is proved against independent readings: the literal tree, and the predicates."""
