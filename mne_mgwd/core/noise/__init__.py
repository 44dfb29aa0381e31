"""Stage 2: models of the noise. Each gives a covariance for every scale."""
