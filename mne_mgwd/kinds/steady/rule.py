"""The published test, with Haar's wavelet at every shift and a noise covariance for each scale."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from ...engine.rule import Count, Rule
from ...engine.sample import Sample
from ...engine.settings import Settings
from ...engine.tally import Decision
from ...numerics.arrays import Floats, mix, require, rows
from ...numerics.covariance import whiten_within
from ...numerics.statistic import DistanceCheck
from ...numerics.wavelets import Band, deepest_level

#: The share of the time that is taken to hold only noise, and that of the noise that is learnt.
_QUIET_SHARE, _COVERAGE = 1 / 3, 0.99
#: Real noise comes in bursts, so a distance must be this many times beyond Gaussian chance.
_MARGIN = 1.7
_MOST_ROWS = 2**14


@dataclass(frozen=True, eq=False, kw_only=True)
class SteadyRule(Rule):
    """Remove each coefficient vector that, with the coarser one around it, fits the noise."""

    #: For each scale, the map to coordinates in which its noise is white.
    whiteners: Annotated[Floats, "scales rank channels"]
    #: The squared distance from which a vector is signal.
    limit: float

    @classmethod
    def fit(cls, sample: Sample, settings: Settings, slowest: float) -> "SteadyRule":
        """Learn each scale's noise from its quiet moments, down to about ``slowest`` Hz."""
        level = settings.level or round(np.log2(settings.sfreq / 2 / slowest))
        level, rank = max(min(level, deepest_level(sample.typical_length)), 1), sample.rank
        covs, whiteners, checks = [], [], []
        for pieces in zip(*(_details(piece, level) for piece in sample.pieces), strict=True):
            stride = sample.n_rows // _MOST_ROWS | 1
            details = np.concatenate([rows(piece)[::stride] for piece in pieces])
            covs.append(_quiet_covariance(details, sample.basis))
            whiteners.append(whiten_within(covs[-1], sample.basis)[0])
            checks.append(DistanceCheck.of(np.sum((details @ whiteners[-1].T) ** 2, axis=1), rank))
        return cls(
            noise_cov=np.sum(covs, axis=0),
            fill_cov=sample.cov,
            noise_spreads=np.sqrt([np.diag(cov) * 2 ** (i + 1) for i, cov in enumerate(covs)]),
            checks=checks,
            window=1,
            whiteners=np.array(whiteners),
            limit=_MARGIN * float(special.chdtri(rank, settings.pfa)),
        )

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(1 <= len(self.whiteners) <= 16 and self.limit > 0, "scales and a limit")

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        reach = 2 ** (len(self.whiteners) + 1)
        return 1, reach, reach

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the noise in ``x``."""
        reach, n_scales = self.margins()[1], len(self.whiteners)
        padded = np.pad(x, ((reach, reach), (0, 0), (0, 0)), "symmetric")
        details, inner = list(_details(padded, n_scales)), slice(reach, reach + len(x))
        distances = [
            np.sum(mix(d, w) ** 2, axis=2) for d, w in zip(details, self.whiteners, strict=True)
        ]
        noise = np.zeros_like(padded)
        for scale in reversed(range(n_scales)):
            step, own = 2**scale, distances[scale]
            # A saccade shows at all scales, and noise seldom does at two.
            coarser = np.roll(distances[scale + 1], -step, axis=0) if scale + 1 < n_scales else own
            evidence = (own + coarser) / 2 / self.limit
            share = 1 / np.maximum(evidence, 1) ** 2
            removed = details[scale] * share[..., None]
            noise = (noise + removed + np.roll(noise - removed, -step, axis=0)) / 2
            band = Band(scale, 1.0, -reach, 1.0, inner, np.empty(0, np.intp), np.empty(0))
            count(band, Decision(removed, 1.0 * (evidence <= 1), own, own * share**2, evidence))
        return noise[inner]


def _details(x: Floats, n_scales: int) -> Iterator[Floats]:
    """Yield the undecimated Haar details, finest first. The ends wrap around."""
    for scale in range(n_scales):
        earlier = np.roll(x, 2**scale, axis=0)
        yield (x - earlier) / 2
        x = (x + earlier) / 2


def _quiet_covariance(details: Floats, basis: Floats) -> Floats:
    """Return the covariance that the quietest rows would have, were they a Gaussian's."""
    rank, weights = basis.shape[1], np.ones(len(details))
    for _ in range(3):
        cov = (details.T * weights) @ details / weights.sum() + 1e-24 * basis @ basis.T
        distance = np.sum((details @ whiten_within(cov, basis)[0].T) ** 2, axis=1)
        size = np.quantile(distance, _QUIET_SHARE) / special.chdtri(rank, 1 - _QUIET_SHARE) + 1e-12
        weights = np.clip(2 - distance / (size * special.chdtri(rank, 1 - _COVERAGE)), 0, 1)
    return cov * size
