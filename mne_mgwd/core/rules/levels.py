"""Follow the level of each channel's own noise through time."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Floats, mix
from ..compiled import kernel

#: The weight of the steady level in a local one.
_PRIOR = 0.3
#: A channel's noise can fall to this share of its steady level.
_LOWEST = 0.2
#: A rise counts in full where this many times the noise's share reaches 1.
_DOUBT = 3.0
#: The weights of the steps in a level.
_WINDOW = np.hanning(9)[1:-1] / 4
#: The independent steps in it.
LEVEL_DOF = 1 / np.sum(_WINDOW**2)


@dataclass(frozen=True, eq=False)
class Levels:
    """Splits off the noise by which a channel is louder, or quieter, than its steady level.

    What is left has the steady covariance, so a filter that is made for it is then optimal.

    Attributes
    ----------
    unexplained : ndarray, shape (n_channels, n_channels)
        The map to what the other channels do not predict of each.
    variance : ndarray
        Its steady variance.
    noise_share : ndarray
        The share of that which is noise.
    """

    unexplained: Floats
    variance: Floats
    noise_share: Floats

    @classmethod
    def of(cls, precision: Floats, own: Floats) -> "Levels":
        """Describe data with that inverse covariance, and ``own`` noise variances."""
        variance = 1 / np.diag(precision)
        return cls(precision * variance[:, None], variance, np.minimum(own / variance, 1))

    def excess(self, x: Floats, step: int) -> tuple[Floats, Floats]:
        """Return that noise in ``(n_epochs, n_rows, n_channels)``, and the level every ``step``."""
        rest, excess = mix(x, self.unexplained), np.empty(x.shape)
        apply_gain(rest, self._gain(self._level(rest, step)), step, excess)
        # Again, now that a loud channel no longer spoils the prediction of the others.
        rest += mix(excess, np.eye(len(self.variance)) - self.unexplained)
        level = self._level(rest, step)
        apply_gain(rest, self._gain(level), step, excess)
        return excess, level

    def _level(self, rest: Floats, step: int) -> Floats:
        return ndimage.convolve1d(step_power(rest, step) / self.variance, _WINDOW, axis=1)

    def _gain(self, level: Floats) -> Floats:
        # Where the noise is a small part of what is unexplained, a rise may be the signal's.
        rise = (level - 1) / (1 + _PRIOR) * np.minimum(_DOUBT * self.noise_share, 1)
        change = np.maximum(rise, (_LOWEST - 1) * self.noise_share)
        return change / (1 + change)


@kernel
def step_power(x: Floats, step: int) -> Floats:
    """Return the mean square of every ``step`` rows of ``(n_epochs, n_rows, n_channels)``."""
    n_epochs, n_rows, n_channels = x.shape
    power = np.zeros((n_epochs, -(-n_rows // step), n_channels))
    for epoch in range(n_epochs):
        for row in range(n_rows):
            values, total = x[epoch, row], power[epoch, row // step]
            weight = 1 / min(step, n_rows - row // step * step)
            for channel in range(n_channels):
                total[channel] += weight * values[channel] * values[channel]
    return power


@kernel
def apply_gain(x: Floats, gain: Floats, step: int, out: Floats) -> None:
    """Multiply every ``step`` rows by one row of ``gain``."""
    for epoch in range(len(x)):
        for row in range(x.shape[1]):
            values, factors, result = x[epoch, row], gain[epoch, row // step], out[epoch, row]
            for channel in range(len(values)):
                result[channel] = values[channel] * factors[channel]
