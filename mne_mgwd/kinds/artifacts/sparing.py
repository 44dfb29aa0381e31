"""What stays although it is too loud: tones, and the patterns of the brain."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Singles
from ...numerics.compiled import inlined, kernel
from ...numerics.frames import Grid, frame_rows
from ...numerics.vectors import dot, normalise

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


class Along(NamedTuple):
    """One scale's coefficients along its axes: of one epoch, or with the epochs first."""

    #: ``(n_rows, n_axes)``, divided by their ``gain``.
    z: Floats
    #: ``(n_frames, n_axes)``. How much louder than in the fit the background is.
    gain: Floats
    to_axes: Floats
    grid: Grid

    def epoch(self, i: int) -> "Along":
        """Return those of one epoch."""
        return Along(self.z[i], self.gain[i], self.to_axes, self.grid)


class Room(NamedTuple):
    """Arrays to work in: a value for each channel, axis of the beta band, row and dipole."""

    pattern: Floats
    u: Floats
    course: Floats
    fits: Singles


@kernel
def is_broadband(frame: int, beta: Along, room: Room) -> bool:
    """Tell whether the room's pattern is loud in the beta band, and neither a spike nor a tone."""
    low, high, first = frame_rows(beta.grid, frame)
    u, course = room.u, room.course[: high - low]
    for axis in range(len(u)):
        u[axis] = dot(beta.to_axes[axis], room.pattern) / beta.gain[frame, axis]
    normalise(u)
    n_calm, calm, loud = 0, 0.0, np.inf
    for row in range(len(course)):
        course[row] = dot(beta.z[low + row], u)
        power = course[row] * course[row]
        if power < _BROADBAND:
            n_calm, calm = n_calm + 1, max(calm, power)
        else:
            loud = min(loud, power)
    # The median is under the limit. In a tie, it lies between the two values nearest to that.
    if 2 * n_calm + (calm + loud < 2 * _BROADBAND) > len(course) or high == low:
        return False
    return not is_tone(course, beta.grid.taper[first:], TONE_LAG * beta.grid.n_shifts, TONE)


@kernel
def is_tone(course: Floats, taper: Floats, lag: int, most_misfit: float) -> bool:
    """Tell whether ``course`` is one sinusoid in the background.

    A sinusoid is in proportion to the sum of its values ``lag`` before and after. An empty
    ``taper`` is flat.
    """
    middle, sides, both, weight = 1e-300, 0.0, 0.0, 0.0
    for row in range(lag, len(course) - lag):
        w = taper[row] ** 2 if len(taper) else 1 / len(course)
        around = course[row - lag] + course[row + lag]
        middle += w * course[row] ** 2
        sides += w * around**2
        both += w * course[row] * around
        weight += w
    ratio = min(max(both / middle, -2.0), 2.0)
    misfit = sides - 2 * ratio * both + ratio**2 * middle - (2 + ratio**2) * weight
    return weight > 0.5 and misfit < most_misfit * middle


@inlined
def is_rhythm(scale: Along, u: Floats, frame: int, most_misfit: float, course: Floats) -> bool:
    """Tell whether the ``scale`` along ``u`` holds its phase in the seconds around a frame.

    A seizure and a run of slow waves do. A blink, a pop or a movement is over by then.
    """
    z, grid = scale.z, scale.grid
    start, reach = grid.first_row + frame * grid.hop, _RHYTHM_REACH * len(grid.taper)
    low = max(start - reach, grid.first_tested)
    high = min(start + len(grid.taper) + reach, grid.stop_tested)
    if most_misfit <= 0 or high - low <= reach:
        return False
    n_swings, total, size = 0, 0.0, 0.0
    for row in range(low, high):
        course[row] = dot(z[row], u)
        total, size = total + course[row], size + abs(course[row])
        n_swings += row > low and course[row] * course[row - 1] < 0
    # An offset, or one slow swing, is as predictable as a sinusoid.
    if abs(total) > size / 2 or n_swings < _FEWEST_SWINGS:
        return False
    return is_tone(course[low:high], course[:0], _RHYTHM_LAG * grid.n_shifts, most_misfit)
