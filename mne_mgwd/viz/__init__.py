"""Plots. They read a record or two objects, and decide nothing."""
