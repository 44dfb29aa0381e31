"""The discrete wavelet transform, at one or several shifts.

At shift 0 the coefficients are those of ``pywt.wavedec(mode="symmetric")``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pywt

from .arrays import Floats, Ints, require
from .compiled import kernel
from .vectors import mirror

#: A third and two thirds in binary, so that the shifts are spread evenly at every scale.
THREE_SHIFTS = (0, 0b0101010101010101, 0b1010101010101010)


@dataclass(frozen=True, eq=False)
class Band:
    """The coefficients of one scale at one shift: where they sit, what they weigh."""

    #: 0 for the finest.
    scale: int
    #: This shift's share of the scale.
    weight: float
    #: The sample on which coefficient 0 is centred.
    origin: float
    #: Samples from one coefficient to the next.
    step: float
    #: The coefficients centred on the data. The others mostly repeat them.
    inner: slice
    #: The coefficients that reach the mirrored extension.
    ends: Ints
    #: Their standard deviation for unit white noise; elsewhere it is 1.
    end_gain: Floats

    def positions(self, n_coefficients: int) -> Floats:
        """Return the sample on which each coefficient is centred."""
        return self.origin + np.arange(n_coefficients) * self.step

    def equalise(self, coefficients: Floats) -> Floats:
        """Give white noise the same variance at the ends as elsewhere, in place."""
        coefficients[self.ends] /= self.end_gain[:, None, None]
        return coefficients

    def restore(self, coefficients: Floats) -> Floats:
        """Undo `equalise`, in place."""
        coefficients[self.ends] *= self.end_gain[:, None, None]
        return coefficients


@dataclass(frozen=True, eq=False)
class _Branch:
    phase: int
    share: float
    band: Band
    children: tuple["_Branch", ...]
    approximation: Band | None


@dataclass(frozen=True)
class Transform:
    """An orthogonal wavelet transform, averaged over ``shifts`` of the input.

    With ``approximation``, what lies below the last scale counts as one more scale.
    """

    wavelet: str
    level: int
    shifts: tuple[int, ...] = (0,)
    approximation: bool = False

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(1 <= self.level <= 16 and 1 <= len(self.shifts) <= 16, "1 to 16 levels and shifts")
        require(self.wavelet in pywt.wavelist(kind="discrete"), "a known wavelet")

    @property
    def filter_length(self) -> int:
        """Number of taps of the wavelet's filters."""
        return _filters(self.wavelet).shape[1]

    def analyse(self, x: Floats) -> Iterator[tuple[Band, Floats]]:
        """Yield every band of ``x``, shaped ``(n_times, n_epochs, n_channels)``."""
        pending = [(x, _plan(self, len(x)))]
        while pending:
            signal, branches = pending.pop()
            for branch in branches:
                smooth, detail = split(signal, self.wavelet, branch.phase)
                yield branch.band, detail
                if branch.approximation:
                    yield branch.approximation, smooth
                pending.append((smooth, branch.children))

    def resynthesise(self, x: Floats, change: Callable[[Band, Floats], Floats]) -> Floats:
        """Return the signal whose details are ``change(band, details of x)``.

        Its approximation is zero. ``x`` is overwritten.
        """
        found = {(band.scale, band.origin): details for band, details in self.analyse(x)}
        return self.synthesise(lambda band: change(band, found.pop((band.scale, band.origin))), x)

    def synthesise(self, coefficients: Callable[[Band], Floats], out: Floats) -> Floats:
        """Overwrite ``out`` with the signal that has ``coefficients(band)`` in every band."""
        return self._ascend(out, _plan(self, len(out)), coefficients)

    # A nested function that calls itself is a reference cycle, and would keep each block alive.
    def _ascend(
        self, out: Floats, branches: tuple[_Branch, ...], coefficients: Callable[[Band], Floats]
    ) -> Floats:
        out[:] = 0
        for branch in branches:
            detail = coefficients(branch.band)
            if branch.approximation:
                smooth = coefficients(branch.approximation)
            else:
                smooth = self._ascend(np.empty_like(detail), branch.children, coefficients)
            merge(smooth, detail, self.wavelet, branch.phase, branch.share, out)
        return out

    def frequency_weights(self, n_bins: int) -> Floats:
        """Return each scale's power response on bins from 0 to Nyquist, summing to 1."""
        fine = max(n_bins, 2 ** (self.level + 3))
        angle = np.pi * (np.arange(fine) + 0.5) / fine
        nearest = np.rint(angle / np.pi * (n_bins - 1)).astype(int)
        passed, weights = np.ones(fine), []
        for scale in range(self.level):
            turn = np.exp(1j * angle * 2**scale)
            low, high = (np.abs(np.polyval(f, turn)) ** 2 for f in _filters(self.wavelet))
            weights.append(np.bincount(nearest, passed * high, n_bins) / np.sum(passed * high))
            passed = passed * low
        if self.approximation:
            weights.append(np.bincount(nearest, passed, n_bins) / np.sum(passed))
        return np.array(weights)


def deepest_level(n_times: int) -> int:
    """Return the deepest level at which a scale still has about four coefficients."""
    return max(int(n_times).bit_length() - 3, 0)


def split(x: Floats, wavelet: str, phase: int) -> tuple[Floats, Floats]:
    """Return one level's approximation and detail along the first axis."""
    filters = _filters(wavelet)
    shape = ((len(x) + phase + filters.shape[1] - 1) // 2, *x.shape[1:])
    smooth, detail = np.empty(shape, x.dtype), np.empty(shape, x.dtype)
    padded = np.zeros((2, -(-filters.shape[1] // 4) * 4), x.dtype)
    padded[:, : filters.shape[1]] = filters
    _split(_lanes(np.ascontiguousarray(x)), padded, phase, _lanes(smooth), _lanes(detail))
    return smooth, detail


def merge(
    smooth: Floats, detail: Floats, wavelet: str, phase: int, share: float, total: Floats
) -> None:
    """Add ``share`` times the inverse of `split` to ``total``."""
    filters = _filters(wavelet)
    padded = np.zeros((2, -(-filters.shape[1] // 8) * 8), total.dtype)
    padded[:, : filters.shape[1]] = filters * share
    _merge(_lanes(smooth), _lanes(detail), padded, phase, _lanes(total))


def _lanes(x: Floats) -> Floats:
    return x.reshape(len(x), -1)


@cache
def _filters(wavelet: str) -> Floats:
    return np.array(pywt.Wavelet(wavelet).filter_bank[:2])


@lru_cache(maxsize=256)
def _plan(transform: Transform, n_times: int) -> tuple[_Branch, ...]:
    """Lay out the tree of bands. Shifts that agree in their low bits share a branch."""
    wavelet, level, taps = transform.wavelet, transform.level, transform.filter_length
    low_delay, high_delay = _filters(wavelet) ** 2 @ np.arange(taps)
    # An approximation must cover the same frequencies whatever the length.
    if not transform.approximation:
        level = min(level, deepest_level(n_times))

    def inner(centre: float, step: int, count: int) -> slice:
        first = max(int(np.ceil((-0.5 - centre) / (2 * step))), 0)
        return slice(first, min(int(np.floor((n_times - 0.5 - centre) / (2 * step))) + 1, count))

    def halves(x: Floats, phase: int) -> list[Floats]:
        # As `split`, which need then be compiled for the type of the data only.
        padded = np.pad(x, ((2 * taps + phase, taps), (0, 0)), "symmetric")
        stop = taps + (len(x) + phase + taps - 1) // 2
        return [half[taps:stop] for half in pywt.dwt(padded, wavelet, axis=0)]

    def grow(
        scale: int, length: int, origin: float, shifts: list[int], noise: Floats
    ) -> tuple[_Branch, ...]:
        if scale == level:
            return ()
        noise = _resize_middle(noise, min(length, 4 * taps + length % 2))
        step, branches = 2**scale, []
        for phase in sorted({shift & 1 for shift in shifts}):
            onward = [shift >> 1 for shift in shifts if shift & 1 == phase]
            count = (length + phase + taps - 1) // 2
            smooth, detail = halves(noise, phase)
            variance = np.diag(halves(detail.T, phase)[1])
            ends = np.arange(len(variance))
            ends[len(ends) // 2 :] += count - len(ends)
            centre = origin + (1 - phase - high_delay) * step
            weight = len(onward) / len(transform.shifts)
            gain = np.sqrt(np.maximum(variance, 1e-6))
            band = Band(scale, weight, centre, 2 * step, inner(centre, step, count), ends, gain)
            below, rest = origin + (1 - phase - low_delay) * step, None
            if transform.approximation and scale + 1 == level:
                on_data = inner(below, step, count)
                rest = Band(level, weight, below, 2 * step, on_data, ends[:0], gain[:0])
            children = grow(scale + 1, count, below, onward, halves(smooth.T, phase)[0])
            branches.append(_Branch(phase, len(onward) / len(shifts), band, children, rest))
        return tuple(branches)

    return grow(0, n_times, 0.0, list(transform.shifts), np.eye(2))


def _resize_middle(cov: Floats, size: int) -> Floats:
    """Resize the covariance of transformed white noise, which is I except at its ends."""
    if size == len(cov):
        return cov
    end = min(size, len(cov)) // 2
    resized = np.eye(size)
    resized[:end, :end], resized[-end:, -end:] = cov[:end, :end], cov[-end:, -end:]
    return resized


@kernel
def _split(x: Floats, filters: Floats, phase: int, smooth: Floats, detail: Floats) -> None:
    # Four taps a pass keep the sums in registers; the loop over lanes is vectorised.
    n, lanes = x.shape
    for k in range(len(smooth)):
        for lane in range(lanes):
            smooth[k, lane] = 0.0
            detail[k, lane] = 0.0
        for j in range(0, filters.shape[1], 4):
            t = 2 * k + 1 - phase - j
            t0, t1, t2, t3 = mirror(t, n), mirror(t - 1, n), mirror(t - 2, n), mirror(t - 3, n)
            l0, l1, l2, l3 = filters[0, j], filters[0, j + 1], filters[0, j + 2], filters[0, j + 3]
            h0, h1, h2, h3 = filters[1, j], filters[1, j + 1], filters[1, j + 2], filters[1, j + 3]
            for lane in range(lanes):
                x0, x1, x2, x3 = x[t0, lane], x[t1, lane], x[t2, lane], x[t3, lane]
                smooth[k, lane] += l0 * x0 + l1 * x1 + l2 * x2 + l3 * x3
                detail[k, lane] += h0 * x0 + h1 * x1 + h2 * x2 + h3 * x3


@kernel
def _merge(smooth: Floats, detail: Floats, filters: Floats, phase: int, total: Floats) -> None:
    last = len(smooth) - 1
    for t in range(len(total)):
        for j in range((t + phase + 1) % 2, filters.shape[1], 8):
            # Indices past the end only ever meet the filters' zero padding.
            k = (t + phase - 1 + j) // 2
            k0, k1, k2, k3 = min(k, last), min(k + 1, last), min(k + 2, last), min(k + 3, last)
            l0, l1, l2, l3 = filters[0, j], filters[0, j + 2], filters[0, j + 4], filters[0, j + 6]
            h0, h1, h2, h3 = filters[1, j], filters[1, j + 2], filters[1, j + 4], filters[1, j + 6]
            for lane in range(total.shape[1]):
                total[t, lane] += (
                    (l0 * smooth[k0, lane] + l1 * smooth[k1, lane])
                    + (l2 * smooth[k2, lane] + l3 * smooth[k3, lane])
                    + (h0 * detail[k0, lane] + h1 * detail[k1, lane])
                    + (h2 * detail[k2, lane] + h3 * detail[k3, lane])
                )
