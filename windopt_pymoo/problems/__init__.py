"""Metric expressions, encodings, and the pymoo problems made of them."""
