"""Exact solutions of flows and maps."""
