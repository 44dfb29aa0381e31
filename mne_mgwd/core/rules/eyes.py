"""Subtract an estimate of the eyes' sources at all times."""

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats, mix, rows
from ..blocks.filling import fill_gaps
from ..blocks.source import BLOCK_VALUES
from ..gof.check import DistanceCheck
from ..noise.eyes import EyeSources
from ..noise.lines import Lines
from ..note import Note
from ..sample.sample import Sample
from ..settings import Settings
from ..wavelets.frames import slow_level
from ..wavelets.lowpass import low_passed
from .base import Count

#: Seconds on either side over which a source's drift is taken, and kept.
DRIFT_SECONDS = 8.0
#: The spread, in seconds, of the window of a source's local power.
GATE_SECONDS = 0.1
#: Seconds of a blink with most of its tails, for sure sources of which none goes throughout.
_TAILS = 0.8
#: Times its median at which a gate starts to open, and is open.
_GATE = (4.0, 12.0)


class EyeRule:
    """In each band, the filter that passes the eyes whole and the least of everything else.

    Attributes
    ----------
    patterns : ndarray, shape (n_channels, n_sources)
        The eyes' patterns.
    filters : ndarray, shape (n_bands, n_sources or twice that, n_channels)
        The maps to the sources that go throughout, for the fastest band first. If more go while
        the eyes are loud, the maps to all of them follow.
    calm : ndarray | None
        In that case, the median local power of each source.
    """

    block_values = BLOCK_VALUES
    lines: Lines | None = None
    window = longest_rail = span_step = 0
    precision: type = np.float32

    def __init__(self, sample: Sample, settings: Settings, noise: EyeSources, n_times: int) -> None:
        self.patterns, self._data_cov, self.sfreq = noise.patterns, sample.cov, settings.sfreq
        self.shortest_drift = settings.shortest_drift
        n_sources, n_steady = self.patterns.shape[1], noise.n_steady
        self.filters = np.zeros(
            (len(noise.bands), n_sources * (1 + (n_steady < n_sources)), len(self.patterns))
        )
        for band, filters in zip(noise.bands, self.filters, strict=True):
            filters[:n_steady] = band.filters(self.patterns[:, :n_steady])
            filters[-n_sources:] = band.filters(self.patterns)
        self.edges = 2.0 ** -np.arange(slow_level(self.sfreq) + 1)[1 - len(self.filters) :]
        self.calm, self.is_certain = None, noise.is_certain
        if n_steady < n_sources:
            found = (
                self._sources(piece)[..., n_sources:]
                for piece in sample.pieces[:: len(sample.pieces) // 8 + 1]
            )
            self.calm = np.median(
                np.concatenate([rows(self._local_power(s)) for s in found]), axis=0
            )
        self.noise_spreads = np.empty((0, len(self.patterns)))
        self.checks: list[DistanceCheck] = []
        self.notes: list[Note] = []

    def n_scales(self, n_times: int) -> int:
        """Return 0: no scale is tested."""
        return 0

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        margin = round((DRIFT_SECONDS + 1) * self.sfreq)
        return 1, margin, margin

    def fill(self, x: Floats, gaps: Bools) -> Floats:
        """Fill gaps so that the signal keeps its spatial pattern."""
        return fill_gaps(x, gaps, self._data_cov)

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the eyes' part of ``x``."""
        sources = self._sources(x)
        if self.calm is not None:
            steady, every = np.split(sources, 2, axis=2)
            power = np.max(self._local_power(every) / self.calm, axis=2, keepdims=True)
            if self.is_certain and not self.filters[:, : len(self.calm)].any():
                power = ndimage.maximum_filter1d(power, round(_TAILS * self.sfreq) | 1, axis=0)
            sources = steady + gate(power if level is None else power / level[..., :1] ** 2) * (
                every - steady
            )
        return mix(sources.astype(x.dtype, copy=False), self.patterns)

    def _local_power(self, sources: Floats) -> Floats:
        return low_passed(sources**2, min(0.3 / GATE_SECONDS / self.sfreq, 0.5))

    def _sources(self, x: Floats) -> Floats:
        # Each band adds its difference from the faster one. The eyes cancel in that, so the
        # filters between the bands do not touch them.
        changes = np.diff(self.filters, axis=0, prepend=0)
        sources, *rest = (part.copy() for part in np.split(mix(x, rows(changes)), len(changes), 2))
        for edge, change in zip(self.edges, rest, strict=True):
            sources += low_passed(change, edge)
        return sources - self._drift(sources)

    def _drift(self, sources: Floats) -> Floats:
        if len(sources) < self.shortest_drift:
            return np.median(sources, axis=0)
        for _ in range(2):
            sources = ndimage.uniform_filter1d(
                sources, round(DRIFT_SECONDS * self.sfreq) | 1, axis=0
            )
        return sources


def gate(power: Floats) -> Floats:
    """Return the share of a source that goes, given its local power over the median."""
    return np.interp(power, _GATE, (0, 1))
