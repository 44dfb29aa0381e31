"""A transform seen in frames: windows of time that are the same at every scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..arrays import Floats
from .decimated import Band, Transform

#: Frames overlap so that each sample lies in this many.
OVERLAP = 4
#: Drift is what stays over a window of this many coefficients of the approximation.
DRIFT_WINDOW = 57
_DRIFT_STEPS = 4
#: Times its median power that a Gaussian channel hardly ever reaches.
_LOUD = 25.0


@dataclass(frozen=True, eq=False)
class Scale:
    """The coefficients of all shifts of one scale, in the order of time.

    Attributes
    ----------
    values : ndarray, shape (n_epochs, n_rows, n_channels)
        The coefficients. Those of the approximation are less its drift.
    band : Band
        Where the rows sit.
    shifts : list of tuple
        The band of each shift and its length, in the order in which they alternate.
    tested : slice
        The rows that the corner of the mirrored ends does not disturb.
    hop : int
        Rows from one frame to the next.
    first_row : int
        Where frame 0 starts; it may be negative.
    """

    values: Floats
    band: Band
    shifts: list[tuple[Band, int]]
    tested: slice
    hop: int
    first_row: int

    @property
    def taper(self) -> Floats:
        """The weights of a frame's rows. Their squares sum to 1."""
        n = OVERLAP * self.hop
        return np.sin(np.pi * (np.arange(n) + 0.5) / n) * np.sqrt(2 / n)


@dataclass(frozen=True)
class Framing:
    """A ``transform`` with its approximation, and a frame every ``hop`` samples."""

    transform: Transform
    hop: int

    def n_frames(self, n_times: int) -> int:
        """Return how many frames cover the samples and the coefficients beyond their ends."""
        return -(-(n_times + 2 * self._overhang) // self.hop) + OVERLAP

    @property
    def _overhang(self) -> int:
        return -(-self.transform.filter_length * 2**self.transform.level // self.hop) * self.hop

    def analyse(self, x: Floats) -> list[Scale]:
        """Return the scales of ``(n_times, n_epochs, n_channels)``, the approximation last."""
        found: list[list[tuple[Band, Floats]]] = [[] for _ in range(self.transform.level + 1)]
        for band, coefficients in self.transform.analyse(x):
            found[band.scale].append((band, coefficients))
        scales = [self._interleaved(found.pop(0), len(x)) for _ in range(len(found))]
        _remove_drift(scales[-1], len(x))
        return scales

    def synthesise(self, scales: Sequence[Scale], out: Floats) -> Floats:
        """Overwrite ``out`` with the signal that has the coefficients of ``scales``."""
        parts = {
            (band.scale, band.origin): scale.values[:, i :: len(scale.shifts)][:, :length]
            for scale in scales
            for i, (band, length) in enumerate(scale.shifts)
        }
        return self.transform.synthesise(
            lambda band: np.ascontiguousarray(parts[band.scale, band.origin].swapaxes(0, 1)), out
        )

    def _interleaved(self, shifts: list[tuple[Band, Floats]], n_times: int) -> Scale:
        shifts.sort(key=lambda shift: shift[0].origin)
        first, (_, n_epochs, n_channels) = shifts[0][0], shifts[0][1].shape
        values = np.zeros((n_epochs, max(len(c) for _, c in shifts) * len(shifts), n_channels))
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


def _remove_drift(scale: Scale, n_times: int) -> None:
    """Subtract a local straight line that loud moments do not pull.

    A linear filter would ring around each artifact. All channels share their weights, so that
    they stay in their subspace.
    """
    x, n_shifts = scale.values, len(scale.shifts)
    times, weights = np.zeros((2, x.shape[1], 1))
    for i, (band, length) in enumerate(scale.shifts):
        mirrored = np.abs((band.positions(length) + 0.5 + n_times) % (2 * n_times) - n_times)
        times[i::n_shifts][:length, 0] = mirrored / band.step
        weights[i::n_shifts][:length] = 1
    present, window = weights, signal.get_window("hann", DRIFT_WINDOW * n_shifts | 1, False)

    def around(y: Floats) -> Floats:
        return signal.oaconvolve(y, window[None, :, None], "same", axes=1)

    weights = np.broadcast_to(present, (*x.shape[:2], 1))
    for _ in range(_DRIFT_STEPS):
        total = around(weights)
        middle = around(weights * times) / total
        spread = around(weights * times**2) / total - middle**2
        mean = around(weights * x) / total
        slope = (around(weights * times * x) / total - middle * mean) / np.maximum(spread, 1e-6)
        rest = (x - mean - slope * (times - middle)) * present
        power = rest**2
        size = np.max(power / (np.median(power, axis=1, keepdims=True) + 1e-300), 2, keepdims=True)
        weights = present * np.maximum((_LOUD / np.maximum(size, _LOUD)) ** 2, 1e-6)
    x[:] = rest
