"""Models from text, tables and model files."""
