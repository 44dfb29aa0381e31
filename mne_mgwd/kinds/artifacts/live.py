"""`ArtifactRule` on a stream: its tests and its pursuit, on one frame of each scale a hop."""

import numpy as np

from ...engine.cells import OWN_LEVEL, WINDOW, lasting_in_run
from ...numerics.arrays import Floats
from ...numerics.causal import History, equivalent_filters, filter_rows, soonest, split_rows
from ...numerics.drift import DRIFT_WINDOW
from ...numerics.frames import OVERLAP, Framing, Grid
from ...numerics.head import Head
from .pursuit import ScaleTest, Shared, pursue
from .scale_tests import axis_gain, in_order
from .sparing import Along

_MOST_ROWS = 48
#: An artifact moves the drift this little, until it has lasted so many seconds.
_LOUD_TRUST, _LONGEST_OFFSET = 0.02, 3.0


class LiveArtifacts:
    """Decide once a ``hop``, about samples that are ``delay`` old; ``delay`` is a hop or more."""

    def __init__(
        self, framing: Framing, tests: list[ScaleTest], head: Head, beta: int, hop: int, delay: int
    ) -> None:
        transform, span = framing.transform, OVERLAP * framing.hop
        filters = [soonest(taps) for taps in equivalent_filters(transform.wavelet, transform.level)]
        length = len(filters[-1]) + span + delay + hop
        # Each decision covers two hops, and fades into the next.
        repaired = length - delay - hop + np.arange(2 * hop)
        fade = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))
        bands = split_rows(range(1, transform.level + 1), repaired, length)
        matrices, self._grids = [], []
        for scale, (taps, band) in enumerate(zip(filters, bands, strict=True)):
            stride = 2 ** min(scale, transform.level - 1)
            width = min(span, _MOST_ROWS * stride)
            ends, taper = _tested_rows(taps, repaired[hop], width, stride, length)
            # A scale's rows are first those that are tested, and then the samples to repair.
            matrices += [filter_rows(taps, ends, length), band]
            self._grids.append(Grid(np.r_[taper, fade], 0, 1, 0, len(ends), 2))
        self._edges = np.cumsum([len(grid.taper) for grid in self._grids])[:-1]
        self._tests, self._head, self._beta, self._sfreq = tests, head, beta, framing.sfreq
        self._matrix, self._hop = np.concatenate(matrices), hop
        self._history = History(length, DRIFT_WINDOW / 3 * 2**transform.level)
        self._level = _AxisLevels(len(filters), len(tests[0].to_axes), hop / framing.sfreq)
        self._fading: Floats | float = 0.0
        self._loud_seconds = 0.0

    def __call__(self, x: Floats) -> Floats:
        """Take the next ``(hop, n_channels)``, and return the artifacts of ``delay`` earlier."""
        trust = _LOUD_TRUST if 0 < self._loud_seconds < _LONGEST_OFFSET else 1.0
        values = np.split(self._matrix @ self._history.add(x, trust), self._edges)
        tests, gains, scales, powers = self._tests, self._level.gains, [], []
        for rows, test, grid, gain in zip(values, tests, self._grids, gains, strict=True):
            z = rows @ test.to_axes.T
            powers.append(grid.taper[: grid.stop_tested] ** 2 @ z[: grid.stop_tested] ** 2)
            scales.append(Along(z[None] / gain, gain[None], test.to_axes, grid))
        self._level.add(powers)
        shared = Shared.empty(1, 1, x.shape[1])
        noise, is_loud = np.zeros((2 * self._hop, x.shape[1])), False
        for i in in_order(tests):
            removed, evidence = pursue(scales[i], tests[i], self._head, scales[self._beta], shared)
            if evidence[0, 0] > 1:
                noise += removed[0, -len(noise) :] * gains[i] @ tests[i].from_axes.T
                is_loud |= i == len(scales) - 1
        self._loud_seconds = is_loud * (self._loud_seconds + self._hop / self._sfreq)
        done, self._fading = noise[: self._hop] + self._fading, noise[self._hop :]
        return done


def _tested_rows(
    taps: Floats, middle: int, span: int, stride: int, length: int
) -> tuple[np.ndarray, Floats]:
    """Return the places and weights of the frame around ``middle``, as far as it has arrived."""
    centre = min(middle + round(float(np.average(range(len(taps)), weights=taps**2))), length - 1)
    ends = np.arange(min(centre + span // 2 - 1, length - 1), centre - span // 2, -stride)[::-1]
    taper = np.cos(np.pi * (ends - centre) / span)
    return ends, taper / np.linalg.norm(taper)


class _AxisLevels:
    """What `axis_levels` finds, from the seconds that have passed."""

    def __init__(self, n_scales: int, n_axes: int, hop_seconds: float) -> None:
        self.gains = np.ones((n_scales, 1, n_axes))
        self._n_hops = max(round(1 / hop_seconds), 1)
        self._this_second: list[list[Floats]] = []
        self._seconds = np.empty((0, n_scales, n_axes))

    def add(self, powers: list[Floats]) -> None:
        self._this_second.append(powers)
        if len(self._this_second) == self._n_hops:
            latest, self._this_second = np.mean(self._this_second, axis=0), []
            self._seconds = np.concatenate([self._seconds[1 - int(WINDOW) :], latest[None]])
            if len(self._seconds) >= OWN_LEVEL:
                self.gains = axis_gain(lasting_in_run(self._seconds, 1.0)[-1][:, None])
