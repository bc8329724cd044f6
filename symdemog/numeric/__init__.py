"""Numbers from formulas, and the checks that recompute each answer from the model by another route."""
