"""The sample as steps from one moment to the next, in which the eyes stand out most.

Blinks and looks are both sudden, so this holds also where the eyes never rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from ...engine.sample import Sample
from ...numerics.arrays import Floats, median, rows
from ...numerics.covariance import whiten_within, without_glitches
from ...numerics.frames import slow_level
from ...numerics.wavelets import split

#: Steps are taken this many octaves above the slowest scale, at about 32 Hz.
_OCTAVES = 2
#: The order of the autoregression that flattens their spectrum.
_ORDER = 4
_RIDGE = 0.002


class Steps(NamedTuple):
    """All epochs end to end, one row for each moment.

    Attributes
    ----------
    waves : ndarray
        The channels at the rate ``sfreq``.
    white : ndarray
        Their steps, whitened in time and across channels.
    eog : ndarray
        Those of the EOG channels, whitened alike in time.
    to_white, from_white : ndarray
        The maps from channels to ``white``, and back.
    """

    waves: Floats
    white: Floats
    eog: Floats
    to_white: Floats
    from_white: Floats
    sfreq: float

    @classmethod
    def of(cls, sample: Sample, eog_pieces: Sequence[Floats], sfreq: float) -> "Steps":
        """Take the steps of ``sample``, and of any EOG beside it."""
        octaves = max(slow_level(sfreq) - _OCTAVES, 0)
        waves, steps = _waves_and_steps(sample.pieces, octaves)
        taps, eog = _whitening_taps(steps), steps[:, :0]
        if eog_pieces:
            eog = signal.lfilter(taps, 1, _waves_and_steps(eog_pieces, octaves)[1], axis=0)
        steps = without_glitches(signal.lfilter(taps, 1, steps, axis=0)[:, None])[:, 0]
        cov = steps.T @ steps / len(steps)
        to_white, from_white = whiten_within(cov + _RIDGE * np.diag(np.diag(cov)), sample.basis)
        return cls(waves, steps @ to_white.T, eog, to_white, from_white, sfreq / 2**octaves)


def _waves_and_steps(pieces: Sequence[Floats], octaves: int) -> tuple[Floats, Floats]:
    """Return all epochs end to end at a lower rate, and their steps."""
    waves, steps = [], []
    for piece in pieces:
        for _ in range(octaves):
            piece = split(piece, "sym4", 0)[0][1:-2]
        waves.append(rows(piece.swapaxes(0, 1)))
        steps.append(rows(np.diff(piece, axis=0, prepend=piece[:1]).swapaxes(0, 1)))
    return np.concatenate(waves), np.concatenate(steps)


def _whitening_taps(steps: Floats) -> Floats:
    """Return the filter that flattens the usual spectrum, in which alpha would hide the eyes."""
    x = np.tanh(steps / (3 * median(np.abs(steps), 0) + 1e-300))
    lagged = np.array([np.vdot(x[lag:], x[: len(x) - lag]) for lag in range(_ORDER + 1)])
    return np.r_[1, -linalg.solve_toeplitz(lagged[:-1], lagged[1:])]
