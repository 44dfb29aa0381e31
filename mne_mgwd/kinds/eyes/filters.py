"""Fit the eyes' patterns to all bands at once, and find the filters that pass only them."""

from typing import NamedTuple

import numpy as np

from ...engine.sample import Sample
from ...numerics.arrays import Floats, median, rows
from ...numerics.covariance import without_glitches
from ...numerics.threads import in_threads
from ...numerics.wavelets import split

#: Scales above the slowest that have a band of their own, and octaves of the slowest that count.
_FAST_BANDS, _SLOW_OCTAVES = 4, 3
#: The share of each channel's variance that no filter may rely on cancelling.
_RIDGE = 0.01
#: A source is loud at this many times its median power.
_LOUD = 25.0
_MOST_ROWS = 2**12
_STEPS = 8
#: A pattern goes with the eyes if it is this many times louder than chance, in so many rows.
_COMPANION, _FEWEST_LOUD = 1.3, 20


class Band(NamedTuple):
    """The coefficients of one band, one a row, and the precision of those with calm eyes."""

    values: Floats
    precision: Floats

    def filters(self, patterns: Floats) -> Floats:
        """Return the filters that pass the ``patterns`` whole, and the least of all else."""
        weights = self.precision @ patterns
        return np.asarray(np.linalg.solve(patterns.T @ weights, weights.T), float)


def eye_bands(sample: Sample, level: int, patterns: Floats, n_threads: int) -> list[Band]:
    """Return the bands, fastest first. ``level`` octaves lie above the slowest."""

    def details_of(piece: Floats) -> list[Floats]:
        found = []
        for scale in range(level + _SLOW_OCTAVES):
            piece, detail = split(piece, "sym4", 0)
            found.append(rows(detail[1:-2][:: (sample.n_rows >> scale + 1) // _MOST_ROWS + 1]))
        return found[max(level - _FAST_BANDS, 0) :]

    found = in_threads(details_of, sample.pieces, n_threads)
    scales = [np.concatenate(parts) for parts in zip(*found, strict=True)]
    # The slow octaves have few rows. At one size, they can share a covariance.
    slow = [x / np.sqrt(np.median(np.sum(x**2, axis=1))) for x in scales[-_SLOW_OCTAVES:] if len(x)]
    bands = *scales[:-_SLOW_OCTAVES], np.concatenate(slow)
    return list(in_threads(lambda x: _band(x, patterns), bands, n_threads))


def _band(values: Floats, patterns: Floats) -> Band:
    values, is_calm = without_glitches(values[:, None])[:, 0], np.ones(len(values), bool)
    for _ in range(2):
        cov = values[is_calm].T @ values[is_calm] / is_calm.sum()
        band = Band(values, np.linalg.inv(cov + _RIDGE * np.diag(np.diag(cov))))
        power = (values @ band.filters(patterns).T) ** 2
        is_calm = np.all(power <= _LOUD * median(power, 0), axis=1)
    return band


def companion(patterns: Floats, bands: list[Band], n_sure: int) -> Floats | None:
    """Return a further pattern that is loud whenever one of the first ``n_sure`` is.

    A blink's pattern changes as the lid falls, and a look is seldom purely sideways.
    """
    best, most = None, _COMPANION
    for band in bands[-3:]:
        sources = band.values @ band.filters(patterns).T
        power = (band.values @ band.filters(patterns[:, :n_sure]).T) ** 2
        is_loud = np.any(power > _LOUD * median(power, 0), axis=1)
        root = np.linalg.cholesky(band.precision)
        rest = (band.values - sources @ patterns.T)[is_loud] @ root
        if len(rest) >= _FEWEST_LOUD:
            # No moment counts as more than a loud one, so that one glitch makes no pattern.
            rest /= np.sqrt(np.maximum(np.mean(rest**2, axis=1, keepdims=True) / 4, 1))
            values, axes = np.linalg.eigh(rest.T @ rest / len(rest))
            if (excess := values[-1] / (1 + np.sqrt(len(values) / len(rest))) ** 2) > most:
                best, most = np.linalg.solve(root.T, axes[:, -1]), excess
    return best


def brain_cost(patterns: Floats, bands: list[Band], scale: Floats) -> float:
    """Return the share of a slow response that removing ``patterns`` would take.

    The eyes have little in the alpha band, so its patterns stand for the brain's.
    """
    brain = np.linalg.inv(bands[max(len(bands) - 3, 0)].precision) * (scale / scale.max()) ** 2
    return float(np.trace(patterns @ bands[-1].filters(patterns) @ brain) / np.trace(brain))


def refined(patterns: Floats, bands: list[Band]) -> Floats:
    """Regress all bands on the sources' loud moments, each weighted by its own background.

    The brain's waves blur a pattern, but in another way in each band.
    """
    trust = []
    for band in bands:
        rest = band.values - band.values @ band.filters(patterns).T @ patterns.T
        distance = np.einsum("tc,tc->t", rest @ band.precision, rest)
        trust.append(1 / np.maximum(distance / np.median(distance), 1)[:, None])
    for _ in range(_STEPS):
        pull, weight = (
            np.zeros(patterns.shape),
            np.zeros((patterns.shape[1], *bands[0].precision.shape)),
        )
        for band, trusted in zip(bands, trust, strict=True):
            sources = band.values @ band.filters(patterns).T
            power = sources**2 / median(sources**2, 0)
            loud = sources * trusted * power / (power + _LOUD)
            pull += band.precision @ (band.values.T @ loud - patterns @ (sources.T @ loud))
            weight += np.sum(loud * sources, axis=0)[:, None, None] * band.precision
        patterns = patterns + np.linalg.solve(weight, pull.T[..., None])[..., 0].T
    return patterns
