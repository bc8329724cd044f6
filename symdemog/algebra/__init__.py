"""Exact mathematics that knows no biology: domains, signs, conditions, roots, tidy forms and the time budget."""
