"""The published method: one test, and one keep-or-zero decision, for all channels.

K. Naveed and N. ur Rehman, "Wavelet based multivariate signal denoising using Mahalanobis distance
and EDF statistics", 2020. Its steps, in its order:

1. Transform each channel: `BandRule.noise_in`.
2. Estimate the noise's covariance from the finest scale, by the MCD: `finest_scale_noise`.
3. Take each coefficient vector's squared Mahalanobis distance, test the distances around it by the
   Anderson-Darling statistic, and zero the vector if they fit the noise: `PaperRule.decide`.
4. Transform back: `BandRule.noise_in` again.

docs/method.md lists where we depart from its text.
"""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from scipy import ndimage, signal

from ...engine.note import Note
from ...engine.rule import ScaleNoise, spreads
from ...engine.sample import Sample
from ...engine.settings import Settings
from ...engine.tally import Decision
from ...numerics.arrays import Bools, Floats, mix
from ...numerics.covariance import (
    FINAL_COVERAGE,
    MIN_ROWS_PER_DIM,
    covariance_within,
    distance_distribution,
    leave_one_out,
)
from ...numerics.filling import fill_gaps
from ...numerics.statistic import DistanceCheck, sliding_statistic, window_starts
from ...numerics.thresholds import threshold
from ...numerics.wavelets import Band, Transform, deepest_level
from .base import BandRule, Known, NoiseModel
from .recorded import recorded_noise

PAPER_LEVEL = 5
PAPER_WINDOW_PER_CHANNEL = 28
#: The samples that are tried for new lines, and the frame of their spectrum.
_TRIAL_ROWS, _TRIAL_FRAME = 2**14, 256
#: The rise in power that makes one, in any channel.
_NEW_LINE = 4


def finest_scale_noise(sample: Sample, transform: Transform, cov: Floats | None) -> NoiseModel:
    """Take the robust covariance of the finest scale, or a given ``cov``, for every scale."""
    (finest,) = sample.details_by_scale(replace(transform, level=1))
    support, notes = np.zeros(len(finest), bool), []
    if cov is None and len(finest) >= MIN_ROWS_PER_DIM * sample.rank:
        cov, support = covariance_within(finest, sample.basis)
    elif cov is None:
        cov = _regularised_covariance(finest)
        text = (
            f"only {len(finest)} coefficients for {len(sample.scale)} channels: the noise "
            "covariance is regularised, and more than pfa of the noise will be kept"
        )
        notes.append(Note(text))
    noise = replace(ScaleNoise.within(cov, sample.basis), n_rows=float(support.sum()) or np.inf)
    distances = np.sum((finest @ noise.to_white.T) ** 2, axis=1)
    at_finest = replace(noise, own_distances=np.sort(distances[support]))
    return NoiseModel(cov, [at_finest] + [noise] * (transform.level - 1), notes)


@dataclass(frozen=True, eq=False, kw_only=True)
class PaperRule(BandRule):
    """MGWD as Naveed and Rehman (2020) publish it, calibrated for the estimated covariance."""

    block_values: ClassVar[int] = 2**21

    scales: Annotated[list[ScaleNoise], "scales"]
    #: For each scale, the distance that one coefficient of noise passes with probability ``pfa``.
    lone_limits: Annotated[list[float], "scales"]

    @classmethod
    def fit(cls, sample: Sample, settings: Settings, known: Known, n_times: int) -> "PaperRule":
        """Fit it for stretches of up to ``n_times``."""
        level = min(settings.level or PAPER_LEVEL, deepest_level(n_times))
        window = settings.window or PAPER_WINDOW_PER_CHANNEL * sample.rank + 1
        transform = Transform(settings.wavelet, level)
        if isinstance(known, Sample):
            cov, scales, notes = recorded_noise(sample, known, transform, settings.sfreq)
        else:
            cov, scales, notes = finest_scale_noise(sample, transform, known)
        transform, checks = replace(transform, level=len(scales)), []
        for details, scale in zip(sample.details_by_scale(transform), scales, strict=True):
            distances = np.sum((details @ scale.to_white.T) ** 2, axis=1)
            checks.append(DistanceCheck.of(distances, sample.rank))
        laws = (distance_distribution(sample.rank, scale.n_rows) for scale in scales)
        rule = cls(
            noise_cov=cov,
            fill_cov=cov,
            notes=notes,
            noise_spreads=spreads(scales),
            checks=checks,
            window=window,
            transform=transform,
            reach=window // 2,
            pfa=settings.pfa,
            scales=scales,
            lone_limits=[law.isf(settings.pfa) for law in laws],
        )
        if line := rule._new_line(sample):
            text = (
                f"the result has a new spectral line at {line * settings.sfreq:.3g} Hz: the "
                "published method mirrors a strong line, such as mains, when it drops one of the "
                'scales that hold it. Notch-filter first, or use method="adaptive"'
            )
            rule.notes.append(Note(text, is_warning=True))
        return rule

    def decide(self, band: Band, details: Floats) -> Decision:
        """Zero each coefficient vector whose window fits the noise distribution."""
        noise = self.scales[band.scale]
        rank = len(noise.to_white)
        white = band.equalise(mix(details, noise.to_white))
        power = np.einsum("tec,tec->te", white, white)
        window = min(self.window, band.inner.stop - band.inner.start)
        inflation = window / noise.n_rows
        limit: float | Floats = threshold(self.pfa, window, rank, inflation)

        distance = power
        if noise.own_distances.size:
            # Rows that made the estimate fit it too well, so take each one out again.
            fitted = _is_among(power, noise.own_distances)
            alone = leave_one_out(power, int(noise.n_rows), rank, FINAL_COVERAGE)
            distance = np.where(fitted, alone, power)
            inside = threshold(self.pfa, window, rank, -min(inflation, 1))
            limit = limit + (inside - limit) * _window_mean(fitted, window, band.inner)

        statistic = sliding_statistic(distance, window, band.inner, rank, noise.n_rows)
        evidence = np.abs(statistic) * noise.independence / limit
        rejected = evidence < 1
        # No window holds the coefficients centred beyond the ends, so look at each alone:
        # zeroing a large one would bend the ends of the data.
        for outer in (slice(band.inner.start), slice(band.inner.stop, None)):
            rejected[outer] &= distance[outer] < self.lone_limits[band.scale]
        details[~rejected] = 0
        return Decision(details, rejected.astype(float), power, power * rejected, evidence)

    def fill(self, x: Floats, gaps: Bools) -> Floats:
        """Fill gaps so that noise still looks like noise: a silent channel fails the test too."""
        return fill_gaps(x, gaps, self.fill_cov, with_noise=True)

    def _new_line(self, sample: Sample) -> float | None:
        """Try some pieces, and return the frequency of a line that only their result has."""
        size = min(sample.typical_length, _TRIAL_FRAME)
        spectra, n_tried = np.zeros((2, size // 2 + 1, len(sample.scale))), 0
        for piece in sample.pieces:
            if len(piece) >= size and n_tried < _TRIAL_ROWS:
                x = piece[:_TRIAL_ROWS, : max(_TRIAL_ROWS // len(piece), 1)]
                pair = np.array([x, x - self.noise_in(x.copy(), lambda band, decision: None)])
                spectra += signal.welch(pair, nperseg=size, axis=1)[1].sum(axis=2) * len(x)
                n_tried += x[..., 0].size
        if n_tried < 8 * size:  # too few frames to tell a line from chance
            return None
        before, after = spectra
        near = ndimage.maximum_filter1d(before, 3, axis=0)
        rise = np.max(after / np.maximum(near, np.median(before, axis=0) / 10), axis=1)
        return float(rise.argmax() / size) if rise.max() > _NEW_LINE else None


def _regularised_covariance(x: Floats) -> Floats:
    """Shrink toward uncorrelated channels, by Ledoit and Wolf's amount."""
    from sklearn.covariance import ledoit_wolf_shrinkage  # slow to import, and seldom needed

    cov = x.T @ x / len(x)
    variance = np.diag(cov) + 1e-30
    amount = max(ledoit_wolf_shrinkage(x / np.sqrt(variance), assume_centered=True), 0.01)
    return (1 - amount) * cov + amount * np.diag(variance)


def _is_among(distance: Floats, known: Floats) -> Bools:
    """Recognise the rows behind the estimate by their distance, wherever they now sit."""
    above = np.minimum(np.searchsorted(known, distance * (1 - 1e-10)), len(known) - 1)
    return np.abs(known[above] - distance) <= 1e-10 * distance


def _window_mean(x: np.ndarray, window: int, inner: slice) -> Floats:
    sums = np.cumsum(np.concatenate([np.zeros_like(x[:1]), x]), axis=0)
    first = window_starts(len(x), window, inner)
    return (sums[first + window] - sums[first]) / window
