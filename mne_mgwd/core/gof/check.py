"""A summary of one scale's distances, to compare with those of noise."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..arrays import Floats

#: Probabilities at which the distribution of distances is kept for plotting.
QUANTILES = (np.arange(100) + 0.5) / 100


@dataclass(frozen=True, eq=False)
class DistanceCheck:
    """One scale's distances in the sample, at ``QUANTILES``, and their degrees of freedom."""

    quantiles: Floats
    dof: int

    @classmethod
    def of(cls, distance: Floats, dof: int) -> "DistanceCheck":
        """Summarise ``distance``; NaN if there is none."""
        if not distance.size:
            return cls(np.full(len(QUANTILES), np.nan), dof)
        return cls(np.quantile(distance, QUANTILES), dof)

    @classmethod
    def of_frames(cls, white: Floats) -> "DistanceCheck":
        """Summarise whitened frames by their middle rows, which have twice the mean weight."""
        _, n_rows, n_dims = white.shape
        return cls.of(np.sum(white[:, n_rows // 2] ** 2, axis=1) * n_rows / 2, n_dims)

    def ratio(self) -> Floats:
        """Return the quantiles over those of χ²: 1 for data that fit the model."""
        return self.quantiles / stats.chi2.ppf(QUANTILES, self.dof)
