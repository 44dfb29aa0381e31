"""Denoising many files: their names, one job for each, its execution, and the summary."""
