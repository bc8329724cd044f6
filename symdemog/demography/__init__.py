"""Linear demography: matrix models and age schedules, with one module for each question."""
