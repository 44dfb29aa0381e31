"""What a rule must provide, and the two ways in which rules walk through the scales."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..arrays import Bools, Floats
from ..blocks.filling import fill_gaps
from ..blocks.source import BLOCK_VALUES
from ..blocks.tally import Decision
from ..gof.check import DistanceCheck
from ..noise.base import FramedNoise, spreads
from ..noise.lines import Lines
from ..note import Note
from ..wavelets.decimated import Band, Transform, deepest_level
from ..wavelets.drift import DRIFT_WINDOW
from ..wavelets.frames import OVERLAP

#: Receives the outcome of each band.
Count = Callable[[Band, Decision], None]


class Rule(Protocol):
    """What to remove from any data, given a model of their noise."""

    window: int
    #: Values in a block, over all channels. It bounds the memory that a thread needs.
    block_values: int
    #: What is kept without passing through the transform.
    lines: Lines | None
    #: Flat or clipped runs of up to this many samples are no gaps, if they are far off the rest.
    longest_rail: int
    #: The resolution, in samples, of the spans that are logged as repaired; 0 for none.
    span_step: int
    #: A stretch of fewer samples loses only its mean before the transform, not its slope.
    shortest_drift: int
    #: The type of the numbers that it works on, where their range allows.
    precision: type
    #: The modelled spread of the coefficients, for each scale and channel.
    noise_spreads: Floats
    checks: list[DistanceCheck]
    notes: list[Note]

    def n_scales(self, n_times: int) -> int:
        """Return the number of scales of a stretch this long."""

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""

    def fill(self, x: Floats, gaps: Bools) -> Floats:
        """Stand in for the gaps of ``(n_epochs, n_channels, n_times)``, in the sample's units."""

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return what to subtract from ``(n_times, n_epochs, n_channels)``, and overwrite it.

        ``level`` is that of the background, for the kinds that follow it.
        """


class BandRule(ABC):
    """A rule that decides about each band of a decimated transform alone."""

    transform: Transform
    #: Coefficients on either side that a decision depends on.
    reach: int
    lines: Lines | None = None
    longest_rail = span_step = shortest_drift = 0
    precision: type = float

    @abstractmethod
    def decide(self, band: Band, details: Floats) -> Decision:
        """Judge ``details``, shaped ``(n_coefficients, n_epochs, n_channels)``."""

    def n_scales(self, n_times: int) -> int:
        """Return the number of scales of a stretch this long."""
        return min(self.transform.level, deepest_level(n_times))

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        step, taps = 2**self.transform.level, self.transform.filter_length
        needed = step * max(3 * taps // 8, 4)
        if self.lines is not None:
            needed = max(needed, self.lines.reach)
        return step, needed, step * (taps + self.reach)

    def noise_in(self, x: Floats, count: Count, level: Floats | None = None) -> Floats:
        """Synthesise only the noise, so that what is kept never passes through the transform."""

        def noise_part(band: Band, details: Floats) -> Floats:
            decision = self.decide(band, details)
            count(band, decision)
            return decision.removed

        if self.lines is None:
            return self.transform.resynthesise(x, noise_part)
        noise = self.transform.resynthesise(self.lines.without(x), noise_part)
        return noise + self.lines.noise_in(x) if self.lines.is_noise.any() else noise


class FrameRule:
    """A rule that sees all shifts of a scale together, and the approximation too."""

    block_values = BLOCK_VALUES
    lines: Lines | None = None
    longest_rail = span_step = 0
    precision: type = np.float32

    def __init__(self, noise: FramedNoise, data_cov: Floats) -> None:
        self.framing, self._data_cov = noise.framing, data_cov
        self.window = OVERLAP * self.framing.hop >> self.framing.transform.level
        self.shortest_drift = self.framing.shortest_drift
        self.noise_spreads = spreads(noise.scales)
        self.checks: list[DistanceCheck] = []
        self.notes: list[Note] = []

    def n_scales(self, n_times: int) -> int:
        """Return the number of scales, the approximation included."""
        return self.framing.transform.level + 1

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        transform, hop = self.framing.transform, self.framing.hop
        needed = 2**transform.level * (transform.filter_length + DRIFT_WINDOW // 2) + OVERLAP * hop
        return hop, needed, 2 * needed

    def fill(self, x: Floats, gaps: Bools) -> Floats:
        """Fill gaps so that the signal keeps its spatial pattern."""
        return fill_gaps(x, gaps, self._data_cov)
