"""Name what never pauses. It counts as background, so no repair can touch it."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from ..note import Note
from ..sample.sample import Sample
from ..sample.spectrum import median_spectrum

#: Seconds of one periodogram: the longest, and the shortest that resolves a stride.
_LONGEST, _SHORTEST = 8, 4
_MOST_CHANNELS = 12
#: Strides, breaths of a runner and heartbeats, in Hz. Brain waves there are never regular.
_STRIDES = (0.7, 3.5)
#: A beat stands this many times above the spectrum around it.
_PEAK = 8.0
#: A share of the power that is worth a word, for a beat and for what a filter removes.
_NOTABLE, _STRONG = 0.2, 0.5
_DRIFT_HZ = 0.3


def ceaseless_notes(sample: Sample, sfreq: float) -> Iterator[Note]:
    """Yield a note for strong mains, for strong drift, and for a beat such as that of walking."""
    size = min(round(_LONGEST * sfreq), sample.typical_length)
    cuts = [
        p[: len(p) // size * size, :, :: p.shape[2] // _MOST_CHANNELS + 1] for p in sample.pieces
    ]
    frames = np.concatenate([np.moveaxis(p, 0, 1).reshape(-1, size, p.shape[2]) for p in cuts])
    freqs, power = median_spectrum(frames[:: len(frames) // 64 + 1].swapaxes(1, 2), "hann", sfreq)
    power = power.T + 1e-300

    def share(band: np.ndarray) -> float:
        return float(np.median(power[band].sum(axis=0) / power.sum(axis=0)))

    for mains in (50, 60):
        if share(np.abs(freqs - mains) <= max(1, 2 * freqs[1])) > _NOTABLE:
            yield Note(
                f"mains is strong, and stays; remove it with notch_filter({mains})", is_advice=True
            )
    if size >= _SHORTEST * sfreq:
        if share(freqs < _DRIFT_HZ) > _STRONG:
            yield Note(
                "drift is strong, and stays; remove it with filter(0.5, None)", is_advice=True
            )
        if len(frames) >= 4 and (beat := _beat(freqs, power)):
            yield Note(
                f"a regular beat at {beat:.1f} Hz, as of walking or a pulse, never pauses. Nothing "
                "could be done about it, and the data are not clean",
                is_warning=True,
            )


def _beat(freqs: Floats, power: Floats) -> float:
    """Return the frequency of a slow peak that a quarter of the channels have, or 0."""
    freqs, power = freqs[freqs < 30], power[freqs < 30]
    within = (freqs >= _STRIDES[0]) & (freqs <= _STRIDES[1])
    around = ndimage.median_filter(power, (round(1.5 / freqs[1]) | 1, 1))
    peaks = np.where(power > _PEAK * around, power, 0)[within]
    shares = peaks.sum(axis=0) / (power[freqs >= _STRIDES[0]].sum(axis=0) + 1e-300)
    if np.quantile(shares, 0.75) <= _NOTABLE:
        return 0.0
    return float(freqs[within][np.argmax(peaks @ (1 / power.sum(axis=0)))])
