"""Follow the level of each channel's own noise through time."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from .arrays import Floats, mix
from .compiled import kernel
from .covariance import unexplained
from .vectors import add, mirror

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
        rest, excess = mix(x, self.unexplained), np.empty_like(x)
        self._split_off(rest, step, excess)
        # Again, now that a loud channel no longer spoils the prediction of the others.
        rest += mix(excess, np.eye(len(self.variance)) - self.unexplained)
        return excess, self._split_off(rest, step, excess)

    def _split_off(self, rest: Floats, step: int, excess: Floats) -> Floats:
        """Write the ``excess`` of what is unexplained, and return its level."""
        steady = np.array([self.variance, self.noise_share], rest.dtype)
        power = step_power(rest, step)
        level = np.zeros_like(power)
        _weigh(rest, power, step, steady, np.empty_like(steady[0]), level, excess)
        return level


@kernel
def _weigh(
    rest: Floats,
    power: Floats,
    step: int,
    steady: Floats,
    gain: Floats,
    level: Floats,
    excess: Floats,
) -> None:
    variance, noise_share, n_steps = steady[0], steady[1], power.shape[1]
    for epoch in range(len(rest)):
        for i in range(n_steps):
            here = level[epoch, i]
            for lag in range(len(_WINDOW)):
                add(here, _WINDOW[lag], power[epoch, mirror(i + lag - len(_WINDOW) // 2, n_steps)])
            for c in range(len(gain)):
                here[c] /= variance[c]
                # Where noise is a small part of what is unexplained, a rise may be the signal's.
                rise = (here[c] - 1) / (1 + _PRIOR) * min(_DOUBT * noise_share[c], 1)
                change = max(rise, (_LOWEST - 1) * noise_share[c])
                gain[c] = change / (1 + change)
            for row in range(i * step, min((i + 1) * step, rest.shape[1])):
                values, result = rest[epoch, row], excess[epoch, row]
                for c in range(len(gain)):
                    result[c] = values[c] * gain[c]


def step_power(x: Floats, step: int) -> Floats:
    """Return the mean square of every ``step`` rows of ``(n_epochs, n_rows, n_channels)``."""
    n_whole, n_left = divmod(x.shape[1], step)
    parts = [x[:, : n_whole * step].reshape(len(x), n_whole, step, x.shape[2])]
    parts += [x[:, None, -n_left:]] if n_left else []
    return np.hstack([np.einsum("esrc,esrc->esc", part, part) / part.shape[2] for part in parts])
