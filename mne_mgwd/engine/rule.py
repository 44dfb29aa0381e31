"""The arithmetic that a kind fits to a sample, and what kinds with wavelet scales share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar

import numpy as np

from ..numerics.arrays import Bools, Floats, require
from ..numerics.covariance import whiten_within
from ..numerics.drift import DRIFT_WINDOW
from ..numerics.filling import fill_gaps
from ..numerics.frames import OVERLAP, Framing
from ..numerics.statistic import DistanceCheck
from ..numerics.wavelets import Band
from .note import Note
from .source import BLOCK_VALUES
from .tally import Decision

#: Receives the outcome of each band.
Count = Callable[[Band, Decision], None]
#: Takes the next ``(hop, n_channels)`` of a stream, and returns the noise in the hop that is due.
LiveNoise = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class ScaleNoise:
    """The noise in the coefficients of one scale."""

    cov: Annotated[Floats, "channels channels"]
    #: The maps from channels to coordinates in which it is white, and back.
    to_white: Annotated[Floats, "rank channels"]
    from_white: Annotated[Floats, "channels rank"]
    #: The number of dimensions that it has.
    n_dims: int
    #: Share of the coefficients that are independent: below 1 where the spectrum is not flat.
    independence: float = 1.0
    #: The number of coefficients behind the estimate; inf if its error does not matter.
    n_rows: float = np.inf
    #: Each channel's own noise variance, if its level is to be followed through time.
    own: Annotated[Floats, "channels"] | None = None
    #: The sorted distances of those coefficients, if they belong to this scale of the data.
    own_distances: Annotated[Floats, "rows"] = field(default_factory=lambda: np.empty(0))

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


def overall_cov(scales: Sequence[ScaleNoise]) -> Floats:
    """Return the covariance over all frequencies, of octaves and the approximation below them."""
    octaves = np.minimum(np.arange(len(scales)) + 1, len(scales) - 1)
    return np.tensordot(0.5**octaves, [scale.cov for scale in scales], 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule:
    """What to remove from any data, in the units of the sample. Its fields are its saved state."""

    #: Values in a block, over all channels. It bounds the memory that a thread needs.
    block_values: ClassVar[int] = BLOCK_VALUES
    #: The type of the numbers that it works on, where their range allows.
    precision: ClassVar[type] = float
    #: Whether its stage in a stream takes a share of the delay.
    looks_ahead: ClassVar[bool] = False

    #: The covariance of what it models, and the one by which gaps are filled.
    noise_cov: Annotated[Floats, "channels channels"]
    fill_cov: Annotated[Floats, "channels channels"]
    #: What the fit found worth saying.
    notes: list[Note] = field(default_factory=list)
    #: For each scale that it tests: the modelled spread of the coefficients, and their distances.
    noise_spreads: Annotated[Floats, "scales channels"] | None = None
    checks: Annotated[list[DistanceCheck], "scales"] = field(default_factory=list)
    #: The coefficients in a test.
    window: int = 0
    #: Flat or clipped runs of up to this many samples are no gaps, if they are far off the rest.
    longest_rail: int = 0
    #: The resolution, in samples, of the spans that are logged as repaired; 0 for none.
    span_step: int = 0
    #: A stretch of fewer samples loses only its mean before `noise_in`, not its slope.
    shortest_drift: int = 0

    @property
    def fixed_patterns(self) -> Floats | None:
        """The ``(n_channels, n_patterns)`` that it removes, if they never change."""
        return None

    def n_scales(self, n_times: int) -> int:
        """Return the number of scales of a stretch this long."""
        return len(self.checks)

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        return 1, 0, 0

    def fill(self, x: Floats, gaps: Bools) -> Floats:
        """Stand in for the gaps of ``(n_epochs, n_channels, n_times)``."""
        return fill_gaps(x, gaps, self.fill_cov)

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return what to subtract from ``(n_times, n_epochs, n_channels)``, and overwrite it.

        ``level`` is that of the background, for the kinds that follow it.
        """
        raise NotImplementedError

    def live(self, hop: int, delay: int) -> LiveNoise:
        """Return its stage in a stream. ``delay`` is 0 unless it `looks_ahead`."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class FrameRule(Rule):
    """A rule that sees all shifts of a scale together, and the approximation too."""

    precision: ClassVar[type] = np.float32

    framing: Framing

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(len(self.checks) == self.framing.transform.level + 1, "a model for each scale")

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        transform, hop = self.framing.transform, self.framing.hop
        needed = 2**transform.level * (transform.filter_length + DRIFT_WINDOW // 2) + OVERLAP * hop
        return hop, needed, 2 * needed
