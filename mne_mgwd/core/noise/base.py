"""What a model of the noise must provide."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..gof.covariance import whiten_within
from ..note import Note
from ..sample.excerpts import sample_frames
from ..sample.sample import Sample
from ..settings import Settings
from ..wavelets.decimated import Transform
from .lines import Lines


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
    own : ndarray | None
        Each channel's own noise variance, if its level is to be followed through time.
    own_distances : ndarray
        The sorted distances of those coefficients, if they belong to this scale of the data.
    """

    cov: Floats
    to_white: Floats
    from_white: Floats
    n_dims: int
    independence: float = 1.0
    n_rows: float = np.inf
    own: Floats | None = None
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


def spreads(scales: Sequence[ScaleNoise]) -> Floats:
    """Return the standard deviation of each channel's coefficients, one row for each scale."""
    return np.sqrt([np.diag(scale.cov) for scale in scales])


class NoiseModel(Protocol):
    """What is known about the noise of one group, in the units of its sample."""

    #: The frequencies of the steady lines that it holds, in cycles per sample.
    peaks: Floats
    notes: list[Note]

    @property
    def cov(self) -> Floats:
        """The covariance over all frequencies."""

    def at_scales(self, transform: Transform, lines: Lines | None = None) -> list[ScaleNoise]:
        """Return the noise at each scale, finest first, once any ``lines`` are taken out."""


class FramedNoise:
    """A model that is estimated from frames of the sample, and so chooses its own scales.

    Attributes
    ----------
    framing : Framing
        The transform and its frames.
    frames : list of ndarray, shape (n_frames, n_rows, n_channels)
        For each scale, tapered frames from all over the sample.
    scales : list of ScaleNoise
        The estimates, which a subclass fills in.
    """

    peaks = np.empty(0)

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self.framing, self.frames = sample_frames(sample, settings)
        self.scales: list[ScaleNoise] = []
        self.notes: list[Note] = []

    def at_scales(self, transform: Transform, lines: Lines | None = None) -> list[ScaleNoise]:
        """Return the noise at each scale of ``framing.transform``."""
        return self.scales

    @property
    def cov(self) -> Floats:
        """The covariance over all frequencies."""
        octaves = np.minimum(np.arange(len(self.scales)) + 1, len(self.scales) - 1)
        return np.tensordot(0.5**octaves, [scale.cov for scale in self.scales], 1)
