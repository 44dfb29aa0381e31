"""The adaptive method: a test per spatial direction, then shrinkage of what it keeps."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated

import numpy as np
from scipy import special

from ...engine.rule import spreads
from ...engine.sample import Sample
from ...engine.settings import Settings
from ...engine.tally import Decision
from ...numerics.arrays import Bools, Floats, mix, rows
from ...numerics.compiled import kernel
from ...numerics.statistic import sliding_statistic
from ...numerics.thresholds import threshold
from ...numerics.wavelets import THREE_SHIFTS, Band, Transform, deepest_level
from .axes import Axes, fit_axes, useful_level
from .base import BandRule, Known
from .floor import floor_noise
from .lines import fit_lines, without_lines
from .recorded import recorded_noise

WINDOW = 9
_DEEPEST_AUTO_LEVEL = 10
#: With fewer coefficients in the sample, a scale loses more signal than noise.
_FEWEST_ROWS = 8
_TILE_VALUES = 2**16
#: Coefficients of the finest scale in one step of an unsteady noise's level.
_LEVEL_ROWS = 16
# Past this the gain is 1 anyway, and larger terms would leave dust in the running sums.
_MAX_POWER = 1e9
# Where the test fires, the coefficient is never set to zero.
_MOST_REMOVED = 0.95


@dataclass(frozen=True, eq=False, kw_only=True)
class AdaptiveRule(BandRule):
    """MGWD as this project extends it."""

    axes: Annotated[list[Axes], "scales"]
    #: The map onto the space that the data occupy.
    projector: Annotated[Floats, "channels channels"]

    @classmethod
    def fit(cls, sample: Sample, settings: Settings, known: Known, n_times: int) -> "AdaptiveRule":
        """Fit it for stretches of up to ``n_times``."""
        usable = deepest_level(min(n_times, sample.typical_length))
        supported = int(np.log2(sample.n_rows / _FEWEST_ROWS))
        level = min(settings.level or min(_DEEPEST_AUTO_LEVEL, supported), usable)
        probe = Transform(settings.wavelet, level, THREE_SHIFTS)
        if isinstance(known, Sample):
            lines = fit_lines(sample, known.cov, known.spectrum.peaks)
            rest = without_lines(sample, lines)
            noise = recorded_noise(rest, without_lines(known, lines), probe, settings.sfreq)
        else:
            noise = floor_noise(sample, probe, settings, known)
            lines = fit_lines(sample, noise.cov, np.empty(0))
            rest = without_lines(sample, lines)
        axes, checks = fit_axes(rest, probe, noise.scales, settings, isinstance(known, Sample))
        level = len(axes) if settings.level else useful_level(axes)
        window = settings.window or WINDOW
        return cls(
            noise_cov=noise.cov,
            fill_cov=sample.cov,
            notes=noise.notes,
            noise_spreads=spreads(noise.scales[:level]),
            checks=checks[:level],
            window=window,
            transform=replace(probe, level=level),
            reach=3 * window // 2,
            lines=lines,
            pfa=settings.pfa,
            axes=axes[:level],
            projector=sample.projector,
        )

    def decide(self, band: Band, details: Floats) -> Decision:
        """Zero each direction where it fits the noise distribution, and shrink the rest."""
        axes, n, excess = self.axes[band.scale], len(details), None
        if axes.levels is not None:
            step = max(_LEVEL_ROWS >> band.scale, 2)
            found = axes.levels.excess(np.ascontiguousarray(details.swapaxes(0, 1)), step)[0]
            excess = mix(found, self.projector).swapaxes(0, 1)
            details -= excess
        band.equalise(details)
        removed, totals = np.empty_like(details), np.empty((4, *details.shape[:2]))
        # Tiles that fit the cache, with enough overlap to give the same result as one.
        n_tiles = max(n // max(_TILE_VALUES // details[0].size, 8 * self.reach, 256), 1)
        for start, stop in pairwise(n * i // n_tiles for i in range(n_tiles + 1)):
            first = max(start - self.reach, 0)
            z = mix(details[first : stop + self.reach], axes.analysis)
            inner = slice(max(band.inner.start - first, 0), min(band.inner.stop - first, len(z)))
            keep = slice(start - first, stop - first)
            totals[:, start:stop] = self._shrink(z, inner, axes)[:, keep]
            np.matmul(rows(z[keep]), axes.synthesis.T, out=rows(removed[start:stop]))
        if axes.leak is not None:
            removed += mix(details - removed, axes.leak)
        band.restore(removed)
        return Decision(removed if excess is None else removed + excess, *totals)

    def _shrink(self, z: Floats, inner: slice, axes: Axes) -> Floats:
        """Replace ``z`` by its noise, and return the rest of a `Decision`."""
        window = min(self.window, inner.stop - inner.start)
        power = z * z
        statistic = sliding_statistic(power, window, inner, 1)
        # Only the loud side counts, and noise falls on either side equally often.
        limit = threshold(2 * self.pfa, window) / axes.independence
        # One spike barely moves the statistic, so a window that is far too loud fires too.
        dof = window * axes.independence
        power_limit = special.chdtri(dof, self.pfa / 20) / dof
        totals = np.empty((4, *z.shape[:2]))
        long = min(2 * self.reach + 1, len(z))
        limits, background = (limit, power_limit), (axes.mean_power, axes.always_signal)
        shrink(z, power, statistic, *limits, *background, window, long, totals)
        totals[3] = np.maximum(statistic[..., 0], 0) / limit
        return totals


@kernel
def _trust(local: float, slower: float, doubt: float) -> float:
    """Move from the slower power estimate to the local one, as far as they really differ."""
    gap = local - slower
    chance = doubt * local * slower
    moved = local - chance / gap
    return moved if gap * gap > chance else slower


@kernel
def _move_window(sums: Floats, power: Floats, t: int, width: int) -> None:
    """Update ``sums`` to the window around ``t``, which stops at the ends."""
    leaving = t - width // 2 - 1
    if t == 0:
        for row in range(width):
            for lane in range(len(sums)):
                sums[lane] += min(power[row, lane], _MAX_POWER) / width
    elif 0 <= leaving < len(power) - width:
        for lane in range(len(sums)):
            entering = min(power[leaving + width, lane], _MAX_POWER)
            sums[lane] += (entering - min(power[leaving, lane], _MAX_POWER)) / width


@kernel
def shrink(
    z: Floats,
    power: Floats,
    statistic: Floats,
    limit: float,
    power_limit: float,
    mean_power: Floats,
    always_signal: Bools,
    short: int,
    long: int,
    totals: Floats,
) -> None:
    """Replace ``(n, n_epochs, n_axes)``, in units of the noise, by the part of it to remove.

    The test fires where the ``statistic`` reaches its ``limit``, or the mean ``power`` in the
    ``short`` window passes its own. ``totals`` receives, over the axes, the share rejected, the
    power and the power removed.
    """
    n, n_epochs, n_axes = z.shape
    lanes = n_epochs * n_axes
    z, power, statistic = z.reshape(n, lanes), power.reshape(n, lanes), statistic.reshape(n, lanes)
    least, overall = np.empty(lanes), np.empty(lanes)
    for lane in range(lanes):
        least[lane] = 0.0 if always_signal[lane % n_axes] else 1.0
        overall[lane] = mean_power[lane % n_axes]
    near, far, share = np.zeros(lanes), np.zeros(lanes), np.empty(lanes)
    lull = 1 + 1.5 * np.sqrt(2 / long)
    # Several short loops, because the compiler vectorises each but not their union.
    for t in range(n):
        _move_window(near, power, t, short)
        _move_window(far, power, t, long)
        for lane in range(lanes):
            slow = _trust(far[lane], overall[lane], 4 / long)
            # An axis that has fallen back to the noise is noise again, until the test fires.
            slow = 1.0 if (slow < overall[lane]) & (far[lane] < lull) else slow
            local = _trust(near[lane], slow, 8 / short)
            share[lane] = 1 / max(local, 1.0)
        for lane in range(lanes):
            fired = (statistic[t, lane] >= limit) | (near[lane] > power_limit)
            share[lane] = (
                min(share[lane], _MOST_REMOVED) if fired else max(share[lane], least[lane])
            )
        for lane in range(lanes):
            z[t, lane] *= share[lane]
        for epoch in range(n_epochs):
            n_rejected, before, removed = 0.0, 0.0, 0.0
            for lane in range(np.uint64(epoch * n_axes), np.uint64((epoch + 1) * n_axes)):
                n_rejected += 1.0 if share[lane] == 1.0 else 0.0
                before += power[t, lane]
                removed += z[t, lane] * z[t, lane]
            totals[0, t, epoch], totals[1, t, epoch] = n_rejected / n_axes, before
            totals[2, t, epoch] = removed
