"""Steady noise: the published method (paper.py) and its extension (adaptive.py)."""
