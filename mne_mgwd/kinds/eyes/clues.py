"""What shows a source to be the eyes: its place, the EOG, or its course in time."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, stats

from ...numerics.arrays import Bools, Floats
from ...numerics.head import BRAIN, ELECTRODE, EYES, Head, origin_of

BY_SHAPE = "the shape of blinks"
#: The correlation with the EOG at which a source is the eyes'.
_FOLLOWS_EOG = 0.7
#: A blink stands this many spreads above the second around it.
_HEIGHT = 5.0
#: Its width at half height, in seconds. Spikes are briefer, and K-complexes slower.
_WIDTH = (0.045, 0.3)
#: There are at least so many, and they have this share of the height of all peaks of either sign.
_FEWEST, _MOST_PEAKS = 4, 0.7
#: Within these seconds, a rhythm takes back this share of a step. The eyes do not.
_HALF_CYCLE, _SWING = 0.07, 0.4


class Clues(NamedTuple):
    """The ``head``; what gave its places, "" if it has none; and pieces of any EOG channels."""

    head: Head
    placed_by: str = ""
    eog: tuple[Floats, ...] = ()

    def why_eyes(self, pattern: Floats, course: Floats, sfreq: float, with_eog: float) -> str:
        """Return what shows a source to be the eyes, or "".

        ``with_eog`` is its correlation with the EOG channels where it is loud.
        """
        origin = origin_of(np.ascontiguousarray(pattern), self.head)
        if with_eog > _FOLLOWS_EOG and origin != BRAIN:
            return "EOG channels"
        if origin == EYES:
            return self.placed_by
        may_be = not self.head.knows_brain and origin != ELECTRODE
        return BY_SHAPE if may_be and looks_like_blinks(course, sfreq) else ""


def looks_like_blinks(course: Floats, sfreq: float) -> bool:
    """Tell whether most that stands out of ``course`` are brief bumps of one sign."""
    rest = course - ndimage.median_filter(course, round(sfreq) | 1)
    rest *= np.sign(np.sum(rest**3)) / (stats.median_abs_deviation(rest, scale="normal") + 1e-300)
    peaks = signal.find_peaks(np.abs(rest), _HEIGHT, distance=max(sfreq / 2, 1))[0]
    upward = peaks[rest[peaks] > 0]
    widths = signal.peak_widths(np.maximum(rest, 0), upward)[0] / sfreq
    blinks = upward[(widths > _WIDTH[0]) & (widths < _WIDTH[1])]
    return len(blinks) >= _FEWEST and rest[blinks].sum() > _MOST_PEAKS * np.abs(rest[peaks]).sum()


def is_rhythm(steps: Floats, is_loud: Bools, sfreq: float) -> bool:
    """Tell whether a course swings back within half an alpha cycle where its ``steps`` are loud."""
    loud = np.flatnonzero(is_loud)
    later = np.minimum(
        loud[:, None] + np.arange(1, max(_HALF_CYCLE * sfreq, 2)).astype(int), len(steps) - 1
    )
    return bool(np.min(steps[loud] @ steps[later]) < -_SWING * (steps[loud] @ steps[loud]))
