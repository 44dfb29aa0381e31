"""The adaptive method: a test per spatial direction, then shrinkage of what it keeps."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import special

from ..arrays import Bools, Floats, mix, rows
from ..blocks.filling import fill_gaps
from ..blocks.source import BLOCK_VALUES
from ..blocks.tally import Decision
from ..gof.statistic import reference
from ..gof.thresholds import threshold
from ..noise.base import NoiseModel, spreads
from ..noise.lines import fit_lines
from ..note import Note
from ..sample.sample import Sample
from ..settings import Settings
from ..wavelets.decimated import THREE_SHIFTS, Band, Transform, deepest_level
from .axes import Axes, fit_axes, useful_level
from .base import BandRule
from .shrinkage import shrink

WINDOW = 9
_DEEPEST_AUTO_LEVEL = 10
#: With fewer coefficients in the sample, a scale loses more signal than noise.
_FEWEST_ROWS = 8
_TILE_VALUES = 2**16
#: Coefficients of the finest scale in one step of an unsteady noise's level.
_LEVEL_ROWS = 16


class AdaptiveRule(BandRule):
    """MGWD as this project extends it.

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

    block_values = BLOCK_VALUES

    def __init__(self, sample: Sample, settings: Settings, noise: NoiseModel, n_times: int) -> None:
        self.window = settings.window or WINDOW
        self.reach = 3 * self.window // 2
        self.notes: list[Note] = []
        self._pfa, self._data_cov = settings.pfa, sample.cov
        self._projector = sample.projector

        usable = deepest_level(min(n_times, sample.typical_length))
        supported = int(np.log2(sample.n_rows / _FEWEST_ROWS))
        level = min(settings.level or min(_DEEPEST_AUTO_LEVEL, supported), usable)
        self.lines = fit_lines(sample, sample.spectrum.peaks, noise.cov, noise.peaks)
        if self.lines is not None:
            sample = replace(sample, pieces=[self.lines.without(p) for p in sample.pieces])
        probe = Transform(settings.wavelet, level, THREE_SHIFTS)
        scales = noise.at_scales(probe, self.lines)
        self._axes = fit_axes(sample, replace(probe, level=len(scales)), scales, settings)
        if settings.level is None:
            del self._axes[useful_level(self._axes) :]
        self.transform = Transform(settings.wavelet, len(self._axes), THREE_SHIFTS)
        self.noise_spreads = spreads(scales[: len(self._axes)])
        self.checks = [axes.check for axes in self._axes]

    def fill(self, x: Floats, gaps: Bools) -> Floats:
        """Fill gaps so that the signal keeps its spatial pattern."""
        return fill_gaps(x, gaps, self._data_cov)

    def decide(self, band: Band, details: Floats) -> Decision:
        """Zero each direction where it fits the noise distribution, and shrink the rest."""
        n = len(details)
        # Tiles that fit the cache, with enough overlap to give the same result as one.
        halo = self.reach
        n_tiles = max(n // max(_TILE_VALUES // details[0].size, 8 * halo, 256), 1)
        cuts = [n * i // n_tiles for i in range(n_tiles + 1)]
        axes, totals = self._axes[band.scale], np.empty((4, *details.shape[:2]))
        before, excess = np.empty((0, details.shape[1], len(axes.analysis))), None
        if axes.levels is not None:
            step = max(_LEVEL_ROWS >> band.scale, 2)
            found = axes.levels.excess(np.ascontiguousarray(details.swapaxes(0, 1)), step)[0]
            excess = mix(found, self._projector).swapaxes(0, 1)
            details -= excess
        whole = details if axes.leak is None else details.copy()
        for start, stop in pairwise(cuts):
            tile, keep = (
                details[start : stop + halo],
                slice(len(before), len(before) + stop - start),
            )
            z = np.empty((len(before) + len(tile), *before.shape[1:]))
            z[: keep.start] = before
            np.matmul(rows(tile), axes.analysis.T, out=rows(z[keep.start :]))
            before = z[keep][-halo:].copy()
            part = band.part(start - keep.start, start - keep.start + len(z))
            part.equalise(z)
            totals[:, start:stop] = self._shrink(z, part.inner, axes)[:, keep]
            np.matmul(rows(part.restore(z)[keep]), axes.synthesis.T, out=rows(details[start:stop]))
        if axes.leak is not None:
            details += mix(whole - details, axes.leak)
        if excess is not None:
            details += excess
        return Decision(details, *totals)

    def _shrink(self, z: Floats, inner: slice, axes: Axes) -> Floats:
        """Replace ``z`` by its noise, and return the rest of a `Decision`."""
        window = min(self.window, inner.stop - inner.start)
        power = z * z
        statistic = reference(1).sliding_statistic(power, window, inner)
        # Only the loud side counts, and noise falls on either side equally often.
        limit = threshold(2 * self._pfa, window) / axes.independence
        # One spike barely moves the statistic, so a window that is far too loud fires too.
        dof = window * axes.independence
        power_limit = special.chdtri(dof, self._pfa / 20) / dof
        totals = np.empty((4, *z.shape[:2]))
        long = min(2 * self.reach + 1, len(z))
        limits, background = (limit, power_limit), (axes.mean_power, axes.always_signal)
        shrink(z, power, statistic, *limits, *background, window, long, totals)
        totals[3] = np.maximum(statistic[..., 0], 0) / limit
        return totals
