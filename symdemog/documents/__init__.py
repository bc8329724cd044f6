"""Worked solutions, and the files that they are written to."""
