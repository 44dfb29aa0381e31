"""What shows a source to be the eyes: the EOG, its place, or the shape of blinks.

Each clue gives a share from 0 to 1. A pair of constants holds the values that give those two.
"""

from typing import Any

import numpy as np
from scipy import ndimage, signal, stats

from ...numerics.arrays import Floats
from ...numerics.head import BRAIN, EYES, Head, least_misfits

#: The EOG over the largest channel. Through the reference it follows the brain, but is smaller.
_NEARER = (0.75, 1.0)
#: A source's correlation with the EOG, where it is loud.
_FOLLOWS_EOG = (0.5, 0.7)
#: The share of a pattern that a dipole in the eyes leaves, and how much more one in the brain does.
_MISFIT, _LEAD = (0.35, 0.15), (-0.04, 0.0)
#: The share of a pattern in one channel. Beside the eyes, a loose electrode fits them too.
_ONE_CHANNEL = (0.85, 0.6)
#: The power on the forehead over the mean: more than cortex gives, and more than elsewhere.
_ON_FOREHEAD, _TOWARD_FOREHEAD = (3.0, 5.0), (1.0, 2.0)
#: The share of its peak that a pattern has, with the same sign, at the back of the head.
_AT_THE_BACK = (0.35, 0.2)
#: The share of a pattern's range that lies behind the ears. The eyes' field is nearly even there.
_RANGE_BEHIND = (0.65, 0.45)
#: Metres in front of the ears up to which an electrode is behind them, and at the back of the head.
_BEHIND, _BACK = -0.02, -0.06
#: A blink stands this many spreads above the second around it. None counts as more than the last.
_HEIGHT, _HIGHEST = (5.0, 7.5), 30.0
#: Its width at half height, in seconds. Spikes are briefer, and K-complexes slower.
_BRIEFEST, _SLOWEST = 0.045, 0.3
#: The number of blinks, and their share of the height of all peaks of either sign.
_N_BLINKS, _OF_PEAKS = (2.0, 4.0), (0.6, 0.8)


def ramp(value: Any, ends: tuple[float, float]) -> Any:
    """Return 0 up to the first of ``ends``, 1 from the second, and a straight line between."""
    return np.clip((value - ends[0]) / (ends[1] - ends[0]), 0, 1)


def eye_leads(head: Head) -> Floats:
    """Return the ``(n_channels, 3)`` weights that pick up the most of dipoles in the eyes."""
    fields = head.fields[:, np.tile(head.zones == EYES, 3)].astype(float)
    strongest = np.linalg.eigh(fields @ fields.T)[1][:, -3:]
    return head.to_field[:, None] * (head.components.T @ strongest)


def by_place(pattern: Floats, head: Head) -> float:
    """Tell how far ``pattern`` is that of dipoles in the eyes."""
    field, is_placed = pattern * head.to_field, head.to_field > 0
    if head.is_referenced:
        field -= field[is_placed].mean() * is_placed
    field /= np.linalg.norm(field) + 1e-300
    misfits = least_misfits(field, head)
    on_forehead = field**2 @ head.forehead / max(head.forehead.sum(), 1) * is_placed.sum()
    if head.knows_brain:
        leads = ramp(misfits[BRAIN] - misfits[EYES], _LEAD) * ramp(max(field**2), _ONE_CHANNEL)
        not_brain = max(leads, ramp(on_forehead, _ON_FOREHEAD))
    else:  # in so few channels, a dipole in the eyes fits much else
        not_brain = ramp(on_forehead, _TOWARD_FOREHEAD)
    return float(ramp(misfits[EYES], _MISFIT) * not_brain)


def spares_the_back(patterns: Floats, front: Floats) -> Floats:
    """Tell how far each column fades toward the back of the head, as a K-complex does not."""
    peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=0)[None], axis=0)
    at_the_back = np.max(patterns[front < _BACK] / peaks, axis=0, initial=0)
    return np.asarray(ramp(at_the_back, _AT_THE_BACK))


def even_behind(pattern: Floats, front: Floats) -> float:
    """Tell how far ``pattern`` is level behind the ears, as a P3 that fits the eyes is not."""
    behind = pattern[front < _BEHIND]
    return float(ramp(np.ptp(behind) / np.ptp(pattern), _RANGE_BEHIND)) if behind.size else 1.0


def nearer_to_eog(x: Floats, eog: Floats) -> Floats:
    """Tell for each row how far the ``eog`` is larger than all of ``x``, in the same units."""
    return np.asarray(ramp(np.abs(eog).max(axis=1) / (np.abs(x).max(axis=1) + 1e-300), _NEARER))


def by_eog(source: Floats, eog: Floats, weights: Floats) -> float:
    """Tell how far the ``eog`` predicts a ``source`` where it has ``weights``, beyond chance."""
    n_rows, n_eog = weights.sum(), eog.shape[1]
    if n_rows <= 2 * n_eog:
        return 0.0
    source, eog = source * np.sqrt(weights), eog * np.sqrt(weights)[:, None]
    rest = source - eog @ np.linalg.lstsq(eog, source, rcond=None)[0]
    explained = 1 - (rest @ rest) / (source @ source) * n_rows / (n_rows - n_eog)
    return float(ramp(np.sqrt(max(explained, 0)), _FOLLOWS_EOG))


def by_shape(course: Floats, sfreq: float) -> float:
    """Tell how far what stands out of ``course`` are brief bumps of one sign."""
    rest = course - ndimage.median_filter(course, round(sfreq) | 1)
    rest /= stats.median_abs_deviation(rest, scale="normal") + 1e-300
    peaks = signal.find_peaks(np.abs(rest), _HEIGHT[0], distance=max(sfreq / 2, 1))[0]
    counts = ramp(np.abs(rest[peaks]), _HEIGHT)
    heights = counts * np.minimum(np.abs(rest[peaks]), _HIGHEST)
    rest *= np.sign(heights @ np.sign(rest[peaks]))
    is_blink = rest[peaks] > 0
    widths = signal.peak_widths(np.maximum(rest, 0), peaks[is_blink])[0] / sfreq
    is_blink[rest[peaks] > 0] = (widths > _BRIEFEST) & (widths < _SLOWEST)
    of_peaks = heights[is_blink].sum() / (heights.sum() + 1e-300)
    return float(ramp(counts[is_blink].sum(), _N_BLINKS) * ramp(of_peaks, _OF_PEAKS))
