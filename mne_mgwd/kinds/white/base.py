"""What the two methods share: the form of a model of the noise, and the walk through the scales."""

from dataclasses import dataclass
from typing import NamedTuple

from ...engine.note import Note
from ...engine.rule import Count, Rule, ScaleNoise
from ...engine.sample import Sample
from ...engine.tally import Decision
from ...numerics.arrays import Floats, require
from ...numerics.wavelets import Band, Transform, deepest_level
from .lines import Lines

#: What the user gave of the noise, in the sample's units: its covariance, or a recording of it.
Known = Floats | Sample | None


class NoiseModel(NamedTuple):
    """What is known about the noise of one group, in the units of its sample."""

    #: The covariance over all frequencies, and the noise at each scale, finest first.
    cov: Floats
    scales: list[ScaleNoise]
    notes: list[Note]


@dataclass(frozen=True, eq=False, kw_only=True)
class BandRule(Rule):
    """A rule that decides about each band of a decimated transform alone."""

    transform: Transform
    #: Coefficients on either side that a decision depends on.
    reach: int
    #: What goes around the transform.
    lines: Lines | None = None
    #: The false-alarm probability.
    pfa: float

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(len(self.checks) == self.transform.level, "a model for each scale")
        require(3 <= self.window <= 2 * self.reach + 1 and 0 < self.pfa < 1, "a window and a pfa")

    def decide(self, band: Band, details: Floats) -> Decision:
        """Judge ``details``, shaped ``(n_coefficients, n_epochs, n_channels)``."""
        raise NotImplementedError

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
