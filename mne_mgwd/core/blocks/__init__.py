"""Data of any length in bounded parts: their source, the blocks, their gaps and totals."""
