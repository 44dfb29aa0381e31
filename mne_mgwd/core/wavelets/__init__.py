"""Stage 1: the wavelet transform, and its inverse."""
