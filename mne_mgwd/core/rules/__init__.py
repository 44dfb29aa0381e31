"""Stage 4: what to remove, given a model of the noise."""
