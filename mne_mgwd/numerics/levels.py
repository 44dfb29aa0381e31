"""Follow the level of each channel's own noise through time."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import ndimage

from .arrays import Floats, mix
from .covariance import unexplained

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
    """

    #: The map to what the other channels do not predict of each.
    unexplained: Annotated[Floats, "measured measured"]
    #: Its steady variance, and the share of that which is noise.
    variance: Annotated[Floats, "measured"]
    noise_share: Annotated[Floats, "measured"]

    @classmethod
    def of(cls, precision: Floats, own: Floats) -> "Levels":
        """Describe data with that inverse covariance, and ``own`` noise variances."""
        variance = 1 / np.diag(precision)
        return cls(unexplained(precision), variance, np.minimum(own / variance, 1))

    def excess(self, x: Floats, step: int) -> tuple[Floats, Floats]:
        """Return that noise in ``(n_epochs, n_rows, n_channels)``, and the level every ``step``."""
        rest = mix(x, self.unexplained)
        # Twice, so that a loud channel does not spoil the prediction of the others.
        rest += mix(self._split_off(rest, step)[0], np.eye(len(self.variance)) - self.unexplained)
        return self._split_off(rest, step)

    def _split_off(self, rest: Floats, step: int) -> tuple[Floats, Floats]:
        level = ndimage.correlate1d(step_power(rest, step), _WINDOW, axis=1) / self.variance
        # Where noise is a small part of what is unexplained, a rise may be the signal's.
        rise = (level - 1) / (1 + _PRIOR) * np.minimum(_DOUBT * self.noise_share, 1)
        change = np.maximum(rise, (_LOWEST - 1) * self.noise_share)
        gain = np.repeat((change / (1 + change)).astype(rest.dtype), step, axis=1)
        return rest * gain[:, : rest.shape[1]], level


def row_power(x: Floats) -> Floats:
    """Return the power of ``(n_epochs, n_rows, n_channels)`` as ``(n_rows, n_epochs)``."""
    return np.einsum("erc,erc->re", x, x).astype(float)


def step_power(x: Floats, step: int) -> Floats:
    """Return the mean square of every ``step`` rows of ``(n_epochs, n_rows, n_channels)``."""
    n_whole, n_left = divmod(x.shape[1], step)
    parts = [x[:, : n_whole * step].reshape(len(x), n_whole, step, x.shape[2])]
    parts += [x[:, None, -n_left:]] if n_left else []
    return np.hstack([np.einsum("esrc,esrc->esc", part, part) / part.shape[2] for part in parts])
