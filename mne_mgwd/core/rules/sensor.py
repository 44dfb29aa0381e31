"""Remove each channel's own noise, as its level comes and goes."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ..arrays import Floats, mix
from ..blocks.tally import Decision
from ..compiled import kernel
from ..gof.check import DistanceCheck
from ..gof.eigenvalues import signal_along
from ..noise.sensor import SensorNoise
from ..sample.sample import Sample
from ..settings import Settings
from ..wavelets.frames import Scale
from .base import Count, FrameRule
from .levels import LEVEL_DOF, Levels

#: A channel is loud where its level is among the top quarter of those of steady noise.
_LOUD_SHARE = 0.25
#: The finer scales' signal counts as this many rows for each dimension.
_PRIOR_ROWS_PER_DIM = 6


@dataclass(frozen=True, eq=False)
class ScaleFilter:
    """One scale's levels, its map to the steady noise, and the share of axes without signal."""

    levels: Levels
    to_noise: Floats
    rejected: float


class SensorRule(FrameRule):
    """A Wiener filter of each scale, withheld where the rest does not look like own noise.

    Parameters
    ----------
    sample : Sample
        The data to fit.
    settings : Settings
        The options.
    noise : SensorNoise
        What to remove.
    n_times : int
        Unused: the scales are the same whatever the length.
    """

    def __init__(
        self, sample: Sample, settings: Settings, noise: SensorNoise, n_times: int
    ) -> None:
        super().__init__(noise, sample.cov)
        sample, self._measured, self._to_all = noise.sample, noise.measured, noise.to_all
        self.noise_spreads = np.sqrt(
            [np.sum(self._to_all @ s.cov * self._to_all, 1) for s in noise.scales]
        )
        n_channels = len(sample.scale)
        self._projector = None if sample.rank == n_channels else sample.projector
        self._most_loud = float(stats.binom.isf(settings.pfa, n_channels, _LOUD_SHARE))
        self._filters = []
        for i, scale in enumerate(noise.scales):
            assert scale.own is not None
            cov, n_rows = _pooled(noise, i)
            power, axes = np.linalg.eigh(scale.to_white @ cov @ scale.to_white.T)
            signal = signal_along(power, scale.n_dims, n_rows)
            white = axes.T @ scale.to_white
            precision = white.T / (1 + signal) @ white
            to_noise = sample.projector * scale.own @ sample.projector.T @ precision
            self._filters.append(
                ScaleFilter(Levels.of(precision, scale.own), to_noise, np.mean(signal == 0))
            )
            quiet = white[signal == 0]
            self.checks.append(DistanceCheck.of_frames(mix(noise.frames[i][::4], quiet)))

    def steady_filters(self) -> Floats:
        """Return each scale's map from all channels to their noise at its steady level."""
        filters = np.zeros((len(self._filters), len(self._to_all), len(self._to_all)))
        filters[..., self._measured] = [self._to_all @ found.to_noise for found in self._filters]
        return filters

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the sensor noise in ``x``, and overwrite it."""
        is_whole = len(self._measured) == x.shape[2]
        x = x if is_whole else np.take(x, self._measured, axis=2)
        scales = self.framing.analyse(x, level)
        for scale, found in zip(scales, self._filters, strict=True):
            count(scale.band, self._decide(scale, found))
        noise = self.framing.synthesise(scales, x, level)
        return noise if is_whole else mix(noise, self._to_all)

    def _decide(self, scale: Scale, found: ScaleFilter) -> Decision:
        """Replace the scale's values by their noise."""
        x, step = scale.values, scale.hop
        excess, level = found.levels.excess(x, step)
        if self._projector is not None:
            excess = mix(excess, self._projector)
        power, removed_power = np.empty((2, x.shape[1], len(x)))
        _subtract(x, excess, power)

        # Own noise is loud in one channel or another. Loud in many at once, it is a shared event.
        dof = LEVEL_DOF * step / len(scale.shifts)
        n_loud = np.sum(level > special.chdtri(dof, _LOUD_SHARE) / dof, axis=2)
        share = np.clip((x.shape[2] - n_loud) / max(x.shape[2] - self._most_loud, 1), 0, 1)
        _share_of_sum(excess, mix(x, found.to_noise), share, step, x, removed_power)
        rejected, evidence = (
            np.repeat(y.T, step, axis=0)[: len(power)]
            for y in (found.rejected * (share == 1), n_loud / (self._most_loud + 0.5))
        )
        return Decision(x, rejected, power, removed_power, evidence)


@kernel
def _subtract(x: Floats, y: Floats, power: Floats) -> None:
    """Note the power of each row of ``x``, and subtract ``y``, in one pass over memory."""
    for epoch in range(len(x)):
        for row in range(x.shape[1]):
            values, less, total = x[epoch, row], y[epoch, row], x.dtype.type(0)
            for channel in range(len(values)):
                total += values[channel] * values[channel]
                values[channel] -= less[channel]
            power[row, epoch] = total


@kernel
def _share_of_sum(
    a: Floats, b: Floats, share: Floats, step: int, out: Floats, power: Floats
) -> None:
    """Write ``a + b`` times the ``share`` of every ``step`` rows, and the power of each row."""
    for epoch in range(len(a)):
        for row in range(a.shape[1]):
            first, second, result = a[epoch, row], b[epoch, row], out[epoch, row]
            factor, total = a.dtype.type(share[epoch, row // step]), a.dtype.type(0)
            for channel in range(len(result)):
                value = factor * (first[channel] + second[channel])
                result[channel] = value
                total += value * value
            power[row, epoch] = total


def _pooled(noise: SensorNoise, scale: int) -> tuple[Floats, float]:
    """Return a scale's covariance and its rows, helped by the signal of the finer scales.

    Slow scales have few coefficients, and the brain's patterns are much alike at all scales.
    """
    cov, here = noise.data_covs[scale], noise.scales[scale]
    finer = range(max(scale - 3, 0), scale)
    if not finer:
        return cov, here.n_rows
    signals = [noise.data_covs[i] - noise.scales[i].cov for i in (*finer, scale)]
    sizes = [max(np.trace(here.to_white @ s @ here.to_white.T), 1e-30) for s in signals]
    prior = sizes[-1] * np.mean([s / n for s, n in zip(signals[:-1], sizes, strict=False)], axis=0)
    n_rows = here.n_rows + _PRIOR_ROWS_PER_DIM * here.n_dims
    return cov + (prior - signals[-1]) * (1 - here.n_rows / n_rows), n_rows
