"""Stage 3: Mahalanobis distances, and the test of their goodness of fit."""
