"""Wavelets, covariances, the goodness-of-fit test and the head: arithmetic that kinds share."""
