"""Flows and maps: one file for each question that can be asked of them."""
