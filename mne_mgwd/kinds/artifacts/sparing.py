"""What stays although it is too loud: tones, and the patterns of the brain."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.compiled import kernel
from ...numerics.frames import Grid, frame_rows
from ...numerics.head import BRAIN, Head, origin_of
from ...numerics.vectors import dot, multiply, normalise

#: Coefficients over which a tone must hold its phase. Filtered noise does so over one.
TONE_LAG = 2
#: A course is a tone if a sinusoid misfits it by under this share.
TONE = 0.4
#: The same lag for a rhythm, and the frames' lengths on either side in which it must hold.
_RHYTHM_LAG, _RHYTHM_REACH = 3, 2
#: The times that it crosses zero there, at least.
_FEWEST_SWINGS = 3
#: The median power in the beta band, over the background's mean, from which a pattern is noise.
#: A spike is loud there too, but for less than half a frame.
_BROADBAND = 2.0


class Witness(NamedTuple):
    """One epoch's beta band along its axes, as `pursue` takes a scale."""

    z: Floats
    gain: Floats
    to_axes: Floats
    grid: Grid


@kernel
def is_brain(pattern: Floats, frame: int, head: Head, beta: Witness) -> bool:
    """Tell whether ``pattern`` has the place, and in this frame the course, of the brain.

    Noise that spreads over neighbouring electrodes can fit a dipole too, but it is broadband.
    """
    return (
        len(head.zones) > 0
        and not is_broadband(pattern, frame, beta)
        and origin_of(pattern, head) == BRAIN
    )


@kernel
def is_broadband(pattern: Floats, frame: int, beta: Witness) -> bool:
    """Tell whether ``pattern`` is loud in the beta band, and there neither a spike nor a tone."""
    low, high, weights = frame_rows(beta.grid, frame)
    u, course = np.empty(len(beta.to_axes)), np.empty(high - low)
    multiply(beta.to_axes, pattern, u)
    u /= beta.gain[frame]
    normalise(u)
    multiply(beta.z[low:high], u, course)
    if high == low or np.median(course**2) < _BROADBAND:
        return False
    return not is_tone(beta.z[low:high], weights, u, TONE_LAG * beta.grid.n_shifts, TONE)


@kernel
def is_tone(z: Floats, taper: Floats, u: Floats, lag: int, most_misfit: float) -> bool:
    """Tell whether ``z`` along ``u`` is one sinusoid in the background.

    A sinusoid is in proportion to the sum of its values ``lag`` before and after.
    """
    course = np.empty(len(z))
    multiply(z, u, course)
    middle, sides, both, weight = 1e-300, 0.0, 0.0, 0.0
    for row in range(lag, len(z) - lag):
        w, around = taper[row] ** 2, course[row - lag] + course[row + lag]
        middle += w * course[row] ** 2
        sides += w * around**2
        both += w * course[row] * around
        weight += w
    ratio = min(max(both / middle, -2.0), 2.0)
    misfit = sides - 2 * ratio * both + ratio**2 * middle - (2 + ratio**2) * weight
    return weight > 0.5 and misfit < most_misfit * middle


@kernel
def is_rhythm(z: Floats, u: Floats, grid: Grid, frame: int, most_misfit: float) -> bool:
    """Tell whether ``z`` along ``u`` holds its phase in the seconds around a frame.

    A seizure and a run of slow waves do. A blink, a pop or a movement is over by then.
    """
    start, reach = grid.first_row + frame * grid.hop, _RHYTHM_REACH * len(grid.taper)
    low = max(start - reach, grid.first_tested)
    high = min(start + len(grid.taper) + reach, grid.stop_tested)
    if most_misfit <= 0 or high - low <= reach:
        return False
    n_swings = 0
    for row in range(low + 1, high):
        n_swings += dot(z[row], u) * dot(z[row - 1], u) < 0
    # An offset, or one slow swing, is as predictable as a sinusoid.
    if n_swings < _FEWEST_SWINGS:
        return False
    taper = np.full(high - low, (high - low) ** -0.5)
    return is_tone(z[low:high], taper, u, _RHYTHM_LAG * grid.n_shifts, most_misfit)
