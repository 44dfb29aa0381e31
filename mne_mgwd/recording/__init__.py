"""MNE objects to arrays and back: groups of channels, stretches of time, the lazy Raw."""
