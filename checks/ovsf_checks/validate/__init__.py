"""Judges other implementations, as black boxes."""
