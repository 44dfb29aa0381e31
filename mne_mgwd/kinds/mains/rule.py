"""Find the lines of the mains, and lower each to the spectrum beside it."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from ...engine.rule import Count, LiveNoise, Rule
from ...engine.sample import Sample
from ...numerics.arrays import Complex, Floats, median, mix, require

#: The seconds of one spectrum: to find lines, to follow their phase, and to remove them.
_FIND_SECONDS, _PHASE_SECONDS, _REMOVE_SECONDS = 4.0, 0.5, 8.0
#: Hz by which the grid and a recorder's clock together may be off.
_OFF_NOMINAL = 1.0
#: A line stands this many times above its flanks, in a tenth of the channels.
_PEAK = 4.0
#: With less than this share of a channel's power, it is what a filter has left.
_NEGLIGIBLE = 1e-4
#: Hz on either side that are lowered; under ``_BRAIN_HZ``, where only an alias lies, far fewer.
_WIDTH, _NARROW, _BRAIN_HZ = 1.5, 0.5, 45.0
#: The flanks reach this many widths from a line.
_FLANKS = 2.5
#: An alias keeps step with the line by this much, as a rhythm or a response beside it does not.
_LOCKED = 0.5
_MOST_HARMONICS = 20
#: Power within this factor of the flanks' is chance.
_CHANCE = 2.0


def find_lines(sample: Sample, sfreq: float, line_freq: float | None) -> Floats:
    """Return the frequencies at which the mains shows in the data, the fundamental first."""
    size = min(round(_FIND_SECONDS * sfreq), sample.typical_length)
    frames, freqs = sample.segments(size), fft.rfftfreq(size, 1 / sfreq)
    power = median(np.abs(fft.rfft(frames * np.hanning(size).astype("f4"))) ** 2, 0).astype(float)
    margin = _PEAK * (1 + 4 / len(frames))

    def peak_near(frequency: float, within: float) -> tuple[float, float]:
        """Return the height, over the least that counts, and the place of the highest peak."""
        away = np.abs(freqs - _folded(frequency, sfreq))
        near, width = np.flatnonzero(away <= max(within, freqs[1] / 2)), max(_WIDTH, 2 * freqs[1])
        beside = (away > width) & (away <= _FLANKS * width)
        sides = [beside & side for side in (freqs < freqs[near[0]], freqs > freqs[near[0]])]
        floor = np.max([median(power[:, side], 1) for side in sides if side.any()], axis=0)
        least = np.maximum(margin * floor, _NEGLIGIBLE * power.sum(axis=1))
        heights = np.quantile(power[:, near] / least[:, None], 0.9, axis=0)
        return float(heights.max()), float(freqs[near[heights.argmax()]])

    found: list[float] = []
    for nominal in dict.fromkeys(filter(None, (line_freq, 50.0, 60.0))):
        # A notch may have taken the fundamental, and left its harmonics.
        orders = [k for k in (1, 2, 3) if k * nominal < sfreq / 2 + _OFF_NOMINAL]
        if not orders and nominal == line_freq:
            orders = [1]
        peaks = [(k, *peak_near(k * nominal, _OFF_NOMINAL)) for k in orders if size >= sfreq / 4]
        peaks = [peak for peak in peaks if peak[1] > 1 and _is_new(peak[2], found)]
        if not peaks:
            continue
        first, _, place = peaks[0]
        base = place / first if first * nominal < sfreq / 2 else nominal
        found.append(place)
        last = first
        # The series ends where an odd and an even harmonic are both missing.
        for k in range(first + 1, _MOST_HARMONICS + 1):
            if k > last + 2:
                break
            height, place = peak_near(k * base, min(k * freqs[1] / 2, _OFF_NOMINAL))
            if height > 0.5 and place > _NARROW and _is_new(place, found):
                is_alias = k * base > sfreq / 2 + _OFF_NOMINAL
                if not is_alias or (first == 1 and _is_locked(sample, base / sfreq, k, sfreq)):
                    found.append(place)
                    last = k
    return np.array(found)


def _is_new(frequency: float, known: list[float]) -> bool:
    return all(abs(frequency - other) > _NARROW for other in known)


def _folded(frequency: float, sfreq: float) -> float:
    return abs((frequency + sfreq / 2) % sfreq - sfreq / 2)


def _is_locked(sample: Sample, base: float, order: int, sfreq: float) -> bool:
    """Tell whether the phase at ``order`` times a frequency follows that at the frequency."""
    size = min(round(_PHASE_SECONDS * sfreq), sample.typical_length)
    frames, turns = sample.segments(size), 2j * np.pi * base * np.arange(size)
    waves = np.hanning(size) * np.exp(-np.outer((1, order), turns))
    line, alias = (
        frames @ w.real.astype("f4") + 1j * (frames @ w.imag.astype("f4")) for w in waves
    )
    phase = np.angle(line[:, [np.argmax(np.median(np.abs(line), axis=0))]])
    locking = np.abs(np.mean(np.exp(1j * (np.angle(alias) - order * phase)), axis=0))
    return bool(locking.max() > max(_LOCKED, 4 / np.sqrt(len(frames))))


@dataclass(frozen=True, eq=False, kw_only=True)
class MainsRule(Rule):
    """In short-time spectra, take what stands above the flanks near each line."""

    precision: ClassVar[type] = np.float32

    sfreq: float
    frequencies: Annotated[Floats, "lines"]
    #: The map onto the space that the data occupy, unless they fill it.
    projector: Annotated[Floats, "channels channels"] | None

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        lines, top = self.frequencies, self.sfreq / 2
        require(lines.size and 0 < lines.min() <= lines.max() <= top, "lines in the band")

    @property
    def _hop(self) -> int:
        return fft.next_fast_len(round(_REMOVE_SECONDS * self.sfreq / 2), real=True)

    @property
    def _widths(self) -> Floats:
        return np.where(self.frequencies < _BRAIN_HZ, _NARROW, _WIDTH)

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        return self._hop, self._hop, self._hop

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the lines in ``x``."""
        n_times, hop = len(x), min(self._hop, len(x))
        after = hop + -n_times % hop
        padded = np.concatenate([self._continued(x[::-1], hop)[::-1], x, self._continued(x, after)])
        frames = sliding_window_view(padded.T.copy(), 2 * hop, axis=-1)[..., ::hop, :]
        # Hann's taper keeps a strong line out of the flanks. Its overlapping copies sum to 1.
        taper = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(x.dtype) ** 2
        excess = self._excess(fft.rfft(frames * taper).T, fft.rfftfreq(2 * hop, 1 / self.sfreq))
        lines = fft.irfft(excess.T)
        noise = (lines[..., :-1, hop:] + lines[..., 1:, :hop]).reshape(*x.shape[:0:-1], -1)
        noise = noise[..., :n_times].T
        return noise if self.projector is None else mix(noise, self.projector)

    def _excess(self, spectrum: Complex, freqs: Floats) -> Complex:
        excess, widths = np.zeros_like(spectrum), np.maximum(self._widths, 3 * freqs[1])
        for line, width in zip(self.frequencies, widths, strict=True):
            around = np.flatnonzero(np.abs(freqs - line) <= _FLANKS * width)
            offsets, power = freqs[around] - line, np.abs(spectrum[around]) ** 2
            sides = [power[side] for side in (offsets < -width, offsets > width) if side.any()]
            if not sides:
                continue
            low, high = (median(side, 0) / np.log(2) for side in (sides[0], sides[-1]))
            near = np.abs(offsets) <= width
            # Even in the logarithm, so that a filter's slope is no line.
            way = (0.5 + offsets[near] / width / (1 + _FLANKS)).reshape(-1, 1, 1, 1)
            floor = _CHANCE * low ** (1 - way) * high**way
            power = ndimage.uniform_filter1d(power, 3, axis=0)[near]
            share = 1 - np.sqrt(floor / np.maximum(power, floor + 1e-30))
            excess[around[near]] = spectrum[around[near]] * share
        return excess

    def _continued(self, x: Floats, n_times: int) -> Floats:
        """Return what follows ``x``: its lines go on, and the rest is mirrored. Neither rings."""
        last = x[-n_times:].reshape(min(n_times, len(x)), -1)
        n = min(round(_PHASE_SECONDS * self.sfreq), len(last))
        times, lines = np.arange(-len(last), n_times)[:, None] / self.sfreq, self.frequencies
        recent, taper = times[len(last) - n : len(last)], np.sin(np.linspace(0, 2, n))[:, None]
        # The first fit shows how the phase drifts, which corrects the frequency for the second.
        for _ in range(2):
            waves = np.exp(2j * np.pi * lines * recent)
            design = np.hstack([waves, waves * recent])
            design = np.hstack([design.real, -design.imag, recent**0, recent])
            weights = np.linalg.pinv(design * taper, 1e-4) @ (last[-n:] * taper)
            real, imag = np.split(weights[:-2], 2)
            (sizes, slopes), fitted = np.split(real + 1j * imag, 2), lines
            turn = np.sum(slopes * sizes.conj(), 1).imag / (np.sum(np.abs(sizes) ** 2, 1) + 1e-30)
            lines = lines + np.clip(turn / (2 * np.pi), -_NARROW, _NARROW)
        past, future = np.split((np.exp(2j * np.pi * fitted * times) @ sizes).real, [len(last)])
        rest = np.pad(last - past, ((0, n_times), (0, 0)), "symmetric")[-n_times:]
        return (rest + future).reshape(-1, *x.shape[1:]).astype(x.dtype)

    def live(self, hop: int, delay: int) -> LiveNoise:
        """Return causal notches, which need no delay but do leave a hole."""
        lines = zip(np.minimum(self.frequencies, 0.499 * self.sfreq), self._widths, strict=True)
        notches = [signal.iirnotch(line, line / width, self.sfreq) for line, width in lines]
        sections, state = np.reshape(notches, (-1, 6)), None

        def noise_in(x: Floats) -> Floats:
            nonlocal state
            state = signal.sosfilt_zi(sections)[..., None] * x[0] if state is None else state
            clean, state = signal.sosfilt(sections, x, axis=0, zi=state)
            return x - clean

        return noise_in
