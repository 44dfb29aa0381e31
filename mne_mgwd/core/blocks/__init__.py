"""Data of any length in bounded parts: the sample, the blocks, their gaps and totals."""
