"""Processes, workers, progress and files. Nothing here knows of OVSF."""
