"""What a model of the noise must provide."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..gof.covariance import whiten_within
from ..note import Note
from ..wavelets.decimated import Transform


class NoModelError(Exception):
    """The data cannot tell this kind of noise from signal; the group is left unchanged."""


@dataclass(frozen=True, eq=False)
class ScaleNoise:
    """The noise in the coefficients of one scale.

    Attributes
    ----------
    cov : ndarray, shape (n_channels, n_channels)
        Its covariance.
    to_white, from_white : ndarray
        The maps from channels to coordinates in which it is white, and back.
    n_dims : int
        The number of dimensions that it has.
    independence : float
        Share of the coefficients that are independent: below 1 where the spectrum is not flat.
    n_rows : float
        The number of coefficients behind the estimate; inf if its error does not matter.
    own_distances : ndarray
        The sorted distances of those coefficients, if they belong to this scale of the data.
    """

    cov: Floats
    to_white: Floats
    from_white: Floats
    n_dims: int
    independence: float = 1.0
    n_rows: float = np.inf
    own_distances: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def within(cls, cov: Floats, basis: Floats) -> "ScaleNoise":
        """Describe noise of covariance ``cov`` in data that occupy the columns of ``basis``."""
        return cls(cov, *whiten_within(cov, basis), basis.shape[1])

    def times(self, power: float) -> "ScaleNoise":
        """Return the same noise at another power."""
        root = np.sqrt(power)
        maps = {"to_white": self.to_white / root, "from_white": self.from_white * root}
        return replace(self, cov=self.cov * power, **maps)


class NoiseModel(Protocol):
    """What is known about the noise of one group, in the units of its sample."""

    #: The covariance over all frequencies.
    cov: Floats
    notes: list[Note]

    def at_scales(self, transform: Transform) -> list[ScaleNoise]:
        """Return the noise at each scale of ``transform``, finest first."""
