"""Find, in each frame of one scale, the directions that are far too loud."""

import numpy as np

from ..arrays import Floats
from ..compiled import kernel

#: Patterns that one frame can hand on to other scales.
MOST_SHARED = 4
_POWER_STEPS = 3
#: Two directions with this squared cosine are one pattern.
_ALIKE = 0.7
#: A direction goes wholly at this many times its limit. A sharp onset would click.
_ONSET = 2.0
#: A pattern may be this many times louder than where it was found, and still be an artifact.
_LOUDER_HERE = 6.0
#: Coefficients over which a tone must hold its phase. Filtered noise does so over one.
_TONE_LAG = 2


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _add(total: Floats, factor: float, x: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * x[i]


@kernel
def _normalise(u: Floats) -> float:
    length = np.sqrt(_dot(u, u))
    for i in range(len(u)):
        u[i] /= length + 1e-300
    return length


@kernel
def _power_along(frame: Floats, u: Floats) -> float:
    total = 0.0
    for row in range(len(frame)):
        total += _dot(frame[row], u) ** 2
    return total


@kernel
def loudest_direction(frame: Floats, u: Floats, spare: Floats) -> float:
    """Set ``u`` and ``spare`` to about the first singular vector, and return its power."""
    best, power = 0, -1.0
    for row in range(len(frame)):
        length = _dot(frame[row], frame[row])
        if length > power:
            best, power = row, length
    spare[:] = 0.0
    _add(spare, 1.0, frame[best])
    _normalise(spare)
    for _ in range(_POWER_STEPS):
        u[:] = 0.0
        for row in range(len(frame)):
            _add(u, _dot(frame[row], spare), frame[row])
        power = _normalise(u)
        for i in range(len(u)):
            spare[i] = u[i]
    return power


@kernel
def _is_tone(z: Floats, taper: Floats, u: Floats, lag: int, most_misfit: float) -> bool:
    """Tell whether ``z`` along ``u`` is one sinusoid in the background.

    A sinusoid is in proportion to the sum of its values ``lag`` before and after.
    """
    course = np.empty(len(z))
    for row in range(len(z)):
        course[row] = _dot(z[row], u)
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
def pursue(
    z: Floats,
    taper: Floats,
    grid: tuple[int, int, int, int, int],
    n_known: int,
    limits: tuple[float, ...],
    to_white: Floats,
    from_white: Floats,
    patterns: Floats,
    loudness: Floats,
    leads: bool,
    removed: Floats,
    evidence: Floats,
) -> None:
    """Add to ``removed`` what is too loud in ``z``, one direction of one frame at a time.

    A direction is one that another scale found in this frame, a known axis, or the frame's
    loudest. The fewer there are to choose from, the lower their limit; the direction that is
    furthest above its limit goes first.

    Parameters
    ----------
    z : ndarray, shape (n_rows, n_axes)
        Coefficients in units of the background.
    taper : ndarray
        The weights of a frame's rows.
    grid : tuple of int
        The first row of frame 0, the rows between frames, the first and stop of the rows that
        are tested, and the rows between coefficients of one shift.
    n_known : int
        The number of leading axes that are patterns known to recur.
    limits : tuple of float
        The limits of power for the three kinds of direction, the excess over a known one at which
        the loudest replaces it, the factor on the last two limits that protects rhythms, and the
        misfit below which a direction is a tone, and stays.
    to_white, from_white : ndarray
        The maps from channels to the axes, and back.
    patterns, loudness : ndarray, shape (n_frames, MOST_SHARED, ...)
        What other scales found, and its power there; 0 for a free place.
    leads : bool
        Whether to add what is found here to them.
    removed : ndarray, shape (n_rows, n_axes)
        Receives what to subtract.
    evidence : ndarray, shape (n_frames,)
        Receives the largest power over its limit.
    """
    first_row, hop, first_tested, stop_tested, n_shifts = grid
    shared_limit, axis_limit, free_limit, excess, caution, most_misfit = limits
    n_axes = z.shape[1]
    room, taken = np.empty((len(taper), n_axes)), np.empty((min(len(taper), n_axes), n_axes))
    hints, u = np.empty((MOST_SHARED, n_axes)), np.empty(n_axes)
    loudest, along_axes = np.empty(n_axes), np.empty(n_axes)
    for f in range(len(evidence)):
        start = first_row + f * hop
        low, high = max(start, first_tested), min(start + len(taper), stop_tested)
        if high <= low:
            continue
        frame = room[: high - low]
        for row in range(high - low):
            weight, source, target = taper[low + row - start], z[low + row], frame[row]
            for axis in range(n_axes):
                target[axis] = weight * source[axis]
        n_hints = 0
        while n_hints < MOST_SHARED and loudness[f, n_hints] > 0:
            for axis in range(n_axes):
                hints[n_hints, axis] = _dot(to_white[axis], patterns[f, n_hints])
            _normalise(hints[n_hints])
            n_hints += 1
        n_shared = n_hints

        for n_taken in range(len(taken)):
            # This leaves the loudest direction in both vectors.
            most = loudest_direction(frame, u, loudest)
            power, limit = most, free_limit * caution
            along_axes[:] = 0.0
            for row in range(len(frame)):
                source = frame[row]
                for axis in range(n_known):
                    along_axes[axis] += source[axis] * source[axis]
            axis, is_new = int(np.argmax(along_axes)), True
            ratio = max(power / limit, along_axes[axis] / (axis_limit * caution))
            if n_known and along_axes[axis] - axis_limit * caution > power - limit:
                power, limit = along_axes[axis], axis_limit * caution
                u[:] = 0.0
                u[axis] = 1.0
            for hint in range(n_hints):
                here = _power_along(frame, hints[hint])
                hint_limit = shared_limit
                if caution > 1:
                    # Much louder here than where it was found, it is a rhythm that leaked there.
                    doubt = here * here / (_LOUDER_HERE * loudness[f, hint])
                    hint_limit = max(hint_limit, min(doubt, axis_limit * caution))
                ratio = max(ratio, here / hint_limit)
                if here - hint_limit > power - limit:
                    power, limit, is_new = here, hint_limit, False
                    for axis in range(n_axes):
                        u[axis] = hints[hint, axis]
            if n_taken == 0:
                evidence[f] = ratio
            if power <= limit:
                break

            # A known pattern that is only nearly right would spread the rest over other channels.
            if most - power > excess and _dot(u, loudest) ** 2 > _ALIKE:
                power, limit = most, limit * most / power
                for axis in range(n_axes):
                    u[axis] = loudest[axis]
            weights = taper[low - start : high - start]
            stays = is_new and _is_tone(z[low:high], weights, u, _TONE_LAG * n_shifts, most_misfit)
            if leads and is_new and not stays and n_shared < MOST_SHARED:
                for channel in range(len(from_white)):
                    patterns[f, n_shared, channel] = _dot(from_white[channel], u)
                loudness[f, n_shared] = power
                n_shared += 1
            for earlier in range(n_taken):
                _add(u, -_dot(u, taken[earlier]), taken[earlier])
            _normalise(u)
            for axis in range(n_axes):
                taken[n_taken, axis] = u[axis]
            for row in range(len(frame)):
                _add(frame[row], -_dot(frame[row], u), u)
            if stays:
                continue
            share = min(np.log(power / limit) / np.log(_ONSET), 1.0) * (1 - 1 / power) * hop
            for row in range(max(start, 0), min(start + len(taper), len(z))):
                _add(removed[row], share * taper[row - start] ** 2 * _dot(z[row], u), u)
