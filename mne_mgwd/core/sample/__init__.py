"""The part of the data that a fit looks at, and what it shows of filters and references."""
