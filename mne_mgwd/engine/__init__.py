"""Runs any kind of noise on arrays: blocks, gaps, the survey, the sample, streams, saved state.

Callers pass ``(n_epochs, n_channels, n_times)``. The stages work on
``(n_times, n_epochs, n_channels)``, so that one loop over time serves every channel of
every epoch at once.
"""
