"""Flows and maps in several variables."""
