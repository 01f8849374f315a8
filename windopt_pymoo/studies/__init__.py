"""The study file, `solve`, and results."""
