"""Remove each channel's own noise, as its level comes and goes."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special, stats

from ...engine.note import NoModelError
from ...engine.rule import Count, FrameRule, LiveNoise, ScaleNoise, overall_cov
from ...engine.sample import Sample, sample_frames
from ...engine.settings import Settings
from ...engine.tally import Decision
from ...numerics.arrays import Floats, Ints, mix, require
from ...numerics.causal import BandFilters
from ...numerics.covariance import signal_along
from ...numerics.drift import DRIFT_WINDOW
from ...numerics.frames import Scale
from ...numerics.levels import LEVEL_DOF, Levels, row_power
from ...numerics.statistic import DistanceCheck
from .factors import beyond_cortex, factor_model, nearly_all, require_enough_channels

#: A channel is loud where its level is among the top quarter of those of steady noise.
_LOUD_SHARE = 0.25
#: The finer scales' signal counts as this many rows for each dimension.
_PRIOR_ROWS_PER_DIM = 6
#: Independent values in a coefficient of the slowest scale, whose spectrum is far from flat.
_SLOW_INDEPENDENCE = 0.3


@dataclass(frozen=True, eq=False)
class ScaleFilter:
    """One scale's levels, its map to the steady noise, and the share of axes without signal."""

    levels: Levels
    to_noise: Annotated[Floats, "measured measured"]
    rejected: float


@dataclass(frozen=True, eq=False, kw_only=True)
class SensorRule(FrameRule):
    """A Wiener filter of each scale, withheld where the rest does not look like own noise."""

    #: The channels that were not computed from others, and the map from them to all.
    measured: Annotated[Ints, "measured"]
    to_all: Annotated[Floats, "channels measured"]
    #: The map onto the space that they occupy, unless they fill it.
    projector: Annotated[Floats, "measured measured"] | None
    #: With more channels loud at once, an event is shared.
    most_loud: float
    filters: Annotated[list[ScaleFilter], "scales"]

    @classmethod
    def fit(cls, whole: Sample, settings: Settings, is_cautious: bool) -> "SensorRule":
        """Fit it, or raise `NoModelError`. If it ``is_cautious``, see `beyond_cortex`."""
        require_enough_channels(whole)
        sample, measured, to_all = whole.measured()
        framing, frames = sample_frames(sample, settings)
        octaves = np.arange(1, len(frames) + 1)
        counts = sample.n_rows / 2.0**octaves
        counts[-1] *= 2 * _SLOW_INDEPENDENCE
        found = sample.map(lambda i: factor_model(frames[i], counts[i], sample), range(len(frames)))
        scales, covs = map(list, zip(*found, strict=True))
        own = np.array([scale.own for scale in scales])
        if is_cautious:
            middles = settings.sfreq / 2 ** (octaves + 0.5)
            noise = beyond_cortex(own, sample.scale, np.r_[middles[:-1], 0])
        else:
            noise = nearly_all(own, np.array([np.diag(cov) for cov in covs]))
        if not noise.any():
            raise NoModelError("no channel has far more noise of its own than the others")
        filters, checks = [], []
        for i, scale in enumerate(scales):
            cov, n_rows = _pooled(scales, covs, i)
            power, axes = np.linalg.eigh(scale.to_white @ cov @ scale.to_white.T)
            signal = signal_along(power, scale.n_dims, n_rows)
            white = axes.T @ scale.to_white
            precision = white.T / (1 + signal) @ white
            to_noise = sample.projector * noise[i] @ sample.projector.T @ precision
            levels = Levels.of(precision, noise[i])
            filters.append(ScaleFilter(levels, to_noise, np.mean(signal == 0)))
            checks.append(DistanceCheck.of_frames(mix(frames[i][::4], white[signal == 0])))
        return cls(
            noise_cov=to_all @ overall_cov(scales) @ to_all.T,
            fill_cov=whole.cov,
            noise_spreads=np.sqrt([np.sum(to_all @ scale.cov * to_all, 1) for scale in scales]),
            checks=checks,
            window=framing.window,
            shortest_drift=framing.shortest_drift,
            framing=framing,
            measured=measured,
            to_all=to_all,
            projector=None if sample.rank == len(measured) else sample.projector,
            most_loud=float(stats.binom.isf(settings.pfa, len(measured), _LOUD_SHARE)),
            filters=filters,
        )

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        super().check()
        require(set(self.measured) <= set(range(len(self.to_all))), "indices of channels")

    @property
    def steady_filters(self) -> Floats:
        """Each scale's map from all channels to their noise at its steady level."""
        filters = np.zeros((len(self.filters), len(self.to_all), len(self.to_all)))
        filters[..., self.measured] = [self.to_all @ found.to_noise for found in self.filters]
        return filters

    def live(self, hop: int, delay: int) -> LiveNoise:
        """Return the steady filters on a stream."""
        level = self.framing.transform.level
        return BandFilters(self.steady_filters, level, hop, DRIFT_WINDOW / 4 * 2**level)

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the sensor noise in ``x``, and overwrite it."""
        is_whole = len(self.measured) == x.shape[2]
        x = x if is_whole else np.take(x, self.measured, axis=2)
        scales = self.framing.analyse(x, level)
        for scale, found in zip(scales, self.filters, strict=True):
            count(scale.band, self._decide(scale, found))
        noise = self.framing.synthesise(scales, x, level)
        return noise if is_whole else mix(noise, self.to_all)

    def _decide(self, scale: Scale, found: ScaleFilter) -> Decision:
        """Replace the scale's values by their noise."""
        x, step, power = scale.values, scale.hop, row_power(scale.values)
        if not found.to_noise.any():
            x[:] = 0
            return Decision(x, 0 * power, power, 0 * power, 0 * power)
        noise, level = found.levels.excess(x, step)
        if self.projector is not None:
            noise = mix(noise, self.projector)
        x -= noise
        noise += mix(x, found.to_noise)

        # Own noise is loud in one channel or another. Loud in many at once, it is a shared event.
        dof = LEVEL_DOF * step / len(scale.shifts)
        n_loud = np.sum(level > special.chdtri(dof, _LOUD_SHARE) / dof, axis=2)
        n_loud = np.repeat(n_loud, step, axis=1)[:, : x.shape[1]]
        share = np.clip((x.shape[2] - n_loud) / max(x.shape[2] - self.most_loud, 1), 0, 1)
        np.multiply(noise, share[..., None].astype(x.dtype), out=x)
        rejected, evidence = found.rejected * (share == 1), n_loud / (self.most_loud + 0.5)
        return Decision(x, rejected.T, power, row_power(x), evidence.T)


def _pooled(scales: list[ScaleNoise], covs: list[Floats], scale: int) -> tuple[Floats, float]:
    """Return a scale's covariance and its rows, helped by the signal of the finer scales.

    Slow scales have few coefficients, and the brain's patterns are much alike at all scales.
    """
    cov, here = covs[scale], scales[scale]
    finer = range(max(scale - 3, 0), scale)
    if not finer:
        return cov, here.n_rows
    signals = [covs[i] - scales[i].cov for i in (*finer, scale)]
    sizes = [max(np.trace(here.to_white @ s @ here.to_white.T), 1e-30) for s in signals]
    prior = sizes[-1] * np.mean([s / n for s, n in zip(signals[:-1], sizes, strict=False)], axis=0)
    n_rows = here.n_rows + _PRIOR_ROWS_PER_DIM * here.n_dims
    return cov + (prior - signals[-1]) * (1 - here.n_rows / n_rows), n_rows
