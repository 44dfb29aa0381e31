"""A transform seen in frames: windows of time that are the same at every scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, require
from .compiled import inlined
from .drift import without_drift
from .wavelets import Band, Transform

#: All below about this frequency, in Hz, is one scale. Finer bands there would smear a blink
#: over seconds, and have too few coefficients to estimate from.
_SLOW_HZ = 4.0
#: Scales from about here up follow the level of the fastest band.
_FAST_HZ = 30.0
#: Frames overlap so that each sample lies in this many.
OVERLAP = 4


def slow_level(sfreq: float) -> int:
    """Return the number of octaves above the slowest scale."""
    return max(round(np.log2(sfreq / 2 / _SLOW_HZ)), 1)


class Grid(NamedTuple):
    """Where the frames lie among a scale's rows; the fields are those of `Scale`."""

    taper: Floats
    first_row: int
    hop: int
    first_tested: int
    stop_tested: int
    n_shifts: int


@inlined
def frame_rows(grid: Grid, frame: int) -> tuple[int, int, int]:
    """Return the first and the stop of a frame's tested rows, and the first's place in it."""
    start = grid.first_row + frame * grid.hop
    low = max(start, grid.first_tested)
    high = max(min(start + len(grid.taper), grid.stop_tested), low)
    return low, high, low - start


@dataclass(frozen=True, eq=False)
class Scale:
    """The coefficients of all shifts of one scale, in the order of time."""

    #: ``(n_epochs, n_rows, n_channels)``. The coefficients. Those of the approximation are less its
    #: drift.
    values: Floats
    #: Where the rows sit.
    band: Band
    #: The band of each shift and its length, in the order in which they alternate.
    shifts: list[tuple[Band, int]]
    #: The rows that the corner of the mirrored ends does not disturb.
    tested: slice
    #: Rows from one frame to the next.
    hop: int
    #: Where frame 0 starts; it may be negative.
    first_row: int

    @property
    def taper(self) -> Floats:
        """The weights of a frame's rows. Their squares sum to 1."""
        n = OVERLAP * self.hop
        return np.sin(np.pi * (np.arange(n) + 0.5) / n) * np.sqrt(2 / n)

    @property
    def grid(self) -> Grid:
        """Its frames, as the kernels take them."""
        first, stop, _ = self.tested.indices(self.values.shape[1])
        return Grid(self.taper, self.first_row, self.hop, first, stop, len(self.shifts))

    @property
    def frame_of_row(self) -> Ints:
        """The last frame that each row lies in."""
        return (np.arange(self.values.shape[1]) - self.first_row) // self.hop


@dataclass(frozen=True)
class Framing:
    """A ``transform`` with its approximation, and a frame every ``hop`` samples.

    In a stretch under ``shortest_drift`` samples, only an offset counts as drift.
    """

    transform: Transform
    hop: int
    sfreq: float
    shortest_drift: int

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(self.hop and not self.hop % 2**self.transform.level, "a hop of whole coefficients")
        require(self.transform.approximation and self.sfreq > 0, "an approximation and a rate")

    @property
    def window(self) -> int:
        """The coefficients of the slowest scale in a frame."""
        return OVERLAP * self.hop >> self.transform.level

    def n_frames(self, n_times: int) -> int:
        """Return how many frames cover the samples and the coefficients beyond their ends."""
        return -(-(n_times + 2 * self._overhang) // self.hop) + OVERLAP

    @property
    def _overhang(self) -> int:
        return -(-self.transform.filter_length * 2**self.transform.level // self.hop) * self.hop

    def analyse(self, x: Floats, level: Floats | None = None) -> list[Scale]:
        """Return the scales of ``(n_times, n_epochs, n_channels)``, the approximation last.

        They are divided by the ``level`` of the background, from `Level.at`.
        """
        found: list[list[tuple[Band, Floats]]] = [[] for _ in range(self.transform.level + 1)]
        for band, coefficients in self.transform.analyse(x):
            found[band.scale].append((band, coefficients))
        scales = [self._interleaved(found.pop(0), len(x)) for _ in range(len(found))]
        _remove_drift(scales[-1], len(x), len(x) >= self.shortest_drift)
        self._amplify(scales, level, -1)
        return scales

    def synthesise(
        self, scales: Sequence[Scale], out: Floats, level: Floats | None = None
    ) -> Floats:
        """Overwrite ``out`` with the signal that `analyse` would turn into ``scales``."""
        self._amplify(scales, level, 1)
        parts = {
            (band.scale, band.origin): scale.values[:, i :: len(scale.shifts)][:, :length]
            for scale in scales
            for i, (band, length) in enumerate(scale.shifts)
        }
        return self.transform.synthesise(
            lambda band: np.ascontiguousarray(parts[band.scale, band.origin].swapaxes(0, 1)), out
        )

    def _amplify(self, scales: Sequence[Scale], level: Floats | None, exponent: int) -> None:
        if level is None:
            return
        for i, scale in enumerate(scales):
            is_slow = i >= min(self.transform.level, slow_level(self.sfreq))
            band = 0 if is_slow else 1 if self.sfreq / 2 ** (i + 1.5) < _FAST_HZ else 2
            samples = scale.band.positions(scale.values.shape[1]).astype(int)
            gain = level[np.clip(samples, 0, len(level) - 1), :, band].T
            scale.values[:] *= (gain[..., None] ** exponent).astype(scale.values.dtype)

    def _interleaved(self, shifts: list[tuple[Band, Floats]], n_times: int) -> Scale:
        shifts.sort(key=lambda shift: shift[0].origin)
        first, (_, n_epochs, n_channels) = shifts[0][0], shifts[0][1].shape
        n_rows = max(len(c) for _, c in shifts) * len(shifts)
        values = np.empty((n_epochs, n_rows, n_channels), shifts[0][1].dtype)
        values[:, min(len(c) for _, c in shifts) * len(shifts) :] = 0
        for i, (_, coefficients) in enumerate(shifts):
            values[:, i :: len(shifts)][:, : len(coefficients)] = coefficients.swapaxes(0, 1)
        step = first.step / len(shifts)

        def row(sample: float) -> int:
            return int(np.ceil((sample - first.origin) / step))

        # Filtered data have almost nothing at fine scales, so the corner would stand out there.
        corner = min(self.transform.filter_length / 2 * first.step, self.hop / 3)
        corner *= first.scale < self.transform.level
        inner = slice(row(-0.5), row(n_times - 0.5))
        band = Band(first.scale, 1.0, first.origin, step, inner, first.ends[:0], first.end_gain[:0])
        return Scale(
            values,
            band,
            [(shift, len(coefficients)) for shift, coefficients in shifts],
            slice(row(corner - 0.5), row(n_times - 0.5 - corner)),
            round(self.hop / step),
            row(-self._overhang - (OVERLAP - 1) * self.hop),
        )


def _remove_drift(scale: Scale, n_times: int, with_slope: bool) -> None:
    """Subtract the drift, by the time in the data that each row mirrors."""
    n_shifts = len(scale.shifts)
    times, present = np.zeros((2, scale.values.shape[1]))
    for i, (band, length) in enumerate(scale.shifts):
        mirrored = np.abs((band.positions(length) + 0.5 + n_times) % (2 * n_times) - n_times)
        times[i::n_shifts][:length] = mirrored / band.step
        present[i::n_shifts][:length] = 1
    scale.values[:] = without_drift(scale.values, times, present, n_shifts, with_slope)
