"""Find channels whose spectrum ends sooner than the others', as an EDF file's slow signals do."""

from itertools import pairwise

import numpy as np

from ..arrays import Bools, Floats

_BANDS_PER_OCTAVE = 6
#: Falls within half an octave, in dB: one that only a filter makes, and one that is no filter's.
_CUT, _NOT_CUT = 40.0, 15.0


def narrower_channels(power: Floats) -> Bools | None:
    """Mark the channels of ``(n_bins, n_channels)`` that end first; None if all end alike."""
    steps = np.arange(np.log2(max(len(power) / 4, 1)) * _BANDS_PER_OCTAVE)
    edges = np.unique(np.rint(len(power) * 2 ** (-steps / _BANDS_PER_OCTAVE)).astype(int))
    levels = np.array([10 * np.log10(np.median(power[a:b], axis=0)) for a, b in pairwise(edges)])
    for end in range(2, len(levels)):
        # The least of the octave below, and the most of all above: mains is neither.
        below = levels[max(end - _BANDS_PER_OCTAVE, 0) : end].min(axis=0)
        for start in range(end + 1, min(end + 4, len(levels))):
            is_cut = below - levels[start:].max(axis=0) > _CUT
            goes_on = below - levels[start] < _NOT_CUT
            if is_cut.any() and goes_on.any():
                return below - levels[start:].max(axis=0) > (_CUT + _NOT_CUT) / 2
    return None
