"""The published method: one test, and one keep-or-zero decision, for all channels."""

import numpy as np
from scipy import ndimage, signal

from ..arrays import Bools, Floats, mix
from ..blocks.filling import fill_gaps
from ..blocks.tally import Decision
from ..gof.check import DistanceCheck
from ..gof.covariance import FINAL_COVERAGE, distance_distribution, leave_one_out
from ..gof.statistic import reference
from ..gof.thresholds import threshold
from ..noise.base import NoiseModel, spreads
from ..note import Note
from ..sample.sample import Sample
from ..settings import Settings
from ..wavelets.decimated import Band, Transform, deepest_level
from .base import BandRule

PAPER_LEVEL = 5
PAPER_WINDOW_PER_CHANNEL = 28
#: The samples that are tried for new lines, and the frame of their spectrum.
_TRIAL_ROWS, _TRIAL_FRAME = 2**14, 256
#: The rise in power that makes one, in any channel.
_NEW_LINE = 4


class PaperRule(BandRule):
    """MGWD as Naveed and Rehman (2020) publish it, calibrated for the estimated covariance.

    Parameters
    ----------
    sample : Sample
        The data to fit.
    settings : Settings
        The options.
    noise : NoiseModel
        What to remove.
    n_times : int
        Length of the longest stretch that is transformed at once.
    """

    block_values = 2**21

    def __init__(self, sample: Sample, settings: Settings, noise: NoiseModel, n_times: int) -> None:
        level = min(settings.level or PAPER_LEVEL, deepest_level(n_times))
        self.window = settings.window or PAPER_WINDOW_PER_CHANNEL * sample.rank + 1
        self.reach = self.window // 2
        self.notes: list[Note] = []
        self._pfa, self._rank, self._noise_cov = settings.pfa, sample.rank, noise.cov
        self._scales = noise.at_scales(Transform(settings.wavelet, level))
        self.transform = Transform(settings.wavelet, len(self._scales))
        self._lone_limits = [
            distance_distribution(sample.rank, scale.n_rows).isf(self._pfa)
            for scale in self._scales
        ]
        self.noise_spreads = spreads(self._scales)
        self.checks = [
            DistanceCheck.of(np.sum((details @ scale.to_white.T) ** 2, axis=1), sample.rank)
            for details, scale in zip(
                sample.details_by_scale(self.transform), self._scales, strict=True
            )
        ]
        if line := self._new_line(sample):
            text = (
                f"the result has a new spectral line at {line * settings.sfreq:.3g} Hz: the "
                "published method mirrors a strong line, such as mains, when it drops one of the "
                'scales that hold it. Notch-filter first, or use method="adaptive"'
            )
            self.notes.append(Note(text, is_warning=True))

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

    def fill(self, x: Floats, gaps: Bools) -> Floats:
        """Fill gaps so that noise still looks like noise: a silent channel fails the test too."""
        return fill_gaps(x, gaps, self._noise_cov, with_noise=True)

    def decide(self, band: Band, details: Floats) -> Decision:
        """Zero each coefficient vector whose window fits the noise distribution."""
        noise = self._scales[band.scale]
        white = band.equalise(mix(details, noise.to_white))
        power = np.einsum("tec,tec->te", white, white)
        window = min(self.window, band.inner.stop - band.inner.start)
        inflation = window / noise.n_rows
        limit: float | Floats = threshold(self._pfa, window, self._rank, inflation)

        distance = power
        if noise.own_distances.size:
            # Rows that made the estimate fit it too well, so take each one out again.
            fitted = _is_among(power, noise.own_distances)
            alone = leave_one_out(power, int(noise.n_rows), self._rank, FINAL_COVERAGE)
            distance = np.where(fitted, alone, power)
            inside = threshold(self._pfa, window, self._rank, -min(inflation, 1))
            limit = limit + (inside - limit) * _window_mean(fitted, window, band.inner)

        law = reference(self._rank, noise.n_rows)
        evidence = np.abs(law.sliding_statistic(distance, window, band.inner))
        evidence *= noise.independence
        evidence /= limit
        rejected = evidence < 1
        # No window holds the coefficients centred beyond the ends, so look at each alone:
        # zeroing a large one would bend the ends of the data.
        for outer in (slice(band.inner.start), slice(band.inner.stop, None)):
            rejected[outer] &= distance[outer] < self._lone_limits[band.scale]
        details[~rejected] = 0
        return Decision(details, rejected.astype(float), power, power * rejected, evidence)


def _is_among(distance: Floats, known: Floats) -> Bools:
    """Recognise the rows behind the estimate by their distance, wherever they now sit."""
    above = np.minimum(np.searchsorted(known, distance * (1 - 1e-10)), len(known) - 1)
    return np.abs(known[above] - distance) <= 1e-10 * distance


def _window_mean(x: np.ndarray, window: int, inner: slice) -> Floats:
    sums = np.cumsum(np.concatenate([np.zeros_like(x[:1]), x]), axis=0)
    first = np.clip(np.arange(len(x)) - window // 2, inner.start, inner.stop - window)
    return (sums[first + window] - sums[first]) / window
