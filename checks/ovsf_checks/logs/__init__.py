"""Traces and logs: reading them as people save them, and writing them."""
