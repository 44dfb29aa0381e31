"""Find, in each frame of one scale, the directions that are far too loud, and their excess.

The steps are those of "Artifacts" in docs/method.md. Powers are in units of the background.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ...numerics.arrays import Floats, require
from ...numerics.compiled import inlined, kernel
from ...numerics.frames import Grid, frame_rows
from ...numerics.head import BRAIN, Head, find_origin
from ...numerics.vectors import add, assign, dot, loudest_direction, normalise, power_along
from .sparing import TONE_LAG, Along, Room, is_broadband, is_rhythm, is_tone

#: Patterns that one frame can hand on to other scales.
MOST_SHARED = 4
#: Two directions with this squared cosine are one pattern.
_ALIKE = 0.7
#: A direction goes wholly at this many times its limit. A sharp onset would click.
_ONSET = 2.0
#: A pattern may be this many times louder than where it was found, and still be an artifact.
_LOUDER_HERE = 6.0


class Limits(NamedTuple):
    """The powers at which a direction is too loud, and what spares it."""

    #: For a pattern that another scale found in this frame.
    shared: float
    #: For a pattern that recurs in the recording.
    recurring: float
    #: For the frame's loudest direction.
    loudest: float
    #: The excess over a known pattern at which the loudest direction replaces it.
    correction: float
    #: The misfit below which a direction is a tone, and stays.
    tone: float
    #: The same for the seconds around the frame, at the scales where a frame holds few cycles.
    rhythm: float


class ScaleTest(NamedTuple):
    """One scale's axes, in which the background is white, and its limits."""

    to_axes: Annotated[Floats, "rank channels"]
    from_axes: Annotated[Floats, "channels rank"]
    #: The first axes are this many recurring patterns.
    n_recurring: int
    #: Whether other scales take up what is found here. A scale of rhythms only follows.
    leads: bool
    limits: Limits

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(self.n_recurring <= len(self.to_axes), "no more recurring patterns than axes")
        require(min(self.limits[:3]) > 0, "positive limits")


class Shared(NamedTuple):
    """For each frame, the patterns that scales found, and their power there; 0 if unused."""

    patterns: Floats
    loudness: Floats

    @classmethod
    def empty(cls, n_epochs: int, n_frames: int, n_channels: int) -> "Shared":
        """Return the room for them, with the epochs first."""
        shape = n_epochs, n_frames, MOST_SHARED
        return cls(np.empty((*shape, n_channels)), np.zeros(shape))


class Choice(NamedTuple):
    """The direction that is furthest above its limit."""

    power: float
    limit: float
    #: False if another scale found it.
    is_new: bool
    #: The largest power over its limit, among all that were tried.
    evidence: float


def pursue(
    scale: Along, test: ScaleTest, head: Head, beta: Along, shared: Shared
) -> tuple[Floats, Floats]:
    """Return what to subtract from ``scale.z``, and each frame's largest power over its limit.

    The ``head`` and the ``beta`` band tell the brain's patterns, which stay. A scale that leads
    adds what it finds to the patterns that are ``shared``.
    """
    (n_epochs, n_rows, n_axes), n_tested = scale.z.shape, len(scale.grid.taper)
    heights = n_tested, min(n_tested, n_axes), MOST_SHARED, 2
    vectors = tuple(np.empty((n, n_axes), scale.z.dtype) for n in heights)
    pattern, u = np.empty(len(test.from_axes)), np.empty(n_axes, scale.z.dtype)
    course = np.empty(max(n_rows, beta.z.shape[1]))
    room = Room(pattern, u, course, np.empty(head.fields.shape[1], "f4"))
    removed, evidence = np.zeros(scale.z.shape, scale.z.dtype), np.zeros(scale.gain.shape[:2])
    for e in range(n_epochs):
        known, out = Shared(shared.patterns[e], shared.loudness[e]), (removed[e], evidence[e])
        _pursue(scale.epoch(e), test, head, beta.epoch(e), known, out, vectors, room)
    return removed, evidence


@kernel
def _pursue(
    scale: Along,
    test: ScaleTest,
    head: Head,
    beta: Along,
    shared: Shared,
    out: tuple[Floats, Floats],
    vectors: tuple[Floats, ...],
    room: Room,
) -> None:
    z, gain, _, grid = scale
    removed, evidence = out
    whole_frame, taken, hints, pair = vectors
    u, loudest, limits = pair[0], pair[1], test.limits
    for f in range(len(evidence)):
        low, high, first = frame_rows(grid, f)
        if high == low:
            continue
        frame, weights = whole_frame[: high - low], grid.taper[first:]
        _apply_taper(z[low:high], weights, frame)
        patterns, loudness = shared.patterns[f], shared.loudness[f]
        n_hints = read_hints(patterns, loudness, test.to_axes, gain[f], hints)

        for n_taken in range(len(taken)):
            most = loudest_direction(frame, u, loudest)
            choice = choose(frame, most, hints[:n_hints], loudness, test, u)
            if n_taken == 0:
                evidence[f] = choice.evidence
            if choice.power <= choice.limit:
                break
            # The brain goes first, so that what is removed from the rest takes none of it.
            stays = choice.is_new and _is_brain(loudest, gain, test, f, head, beta, room)
            if stays:
                assign(u, loudest)
            else:
                choice = corrected(choice, u, loudest, most, limits.correction)
                if choice.is_new:
                    course = room.course[: high - low]
                    for row in range(len(course)):
                        course[row] = dot(z[low + row], u)
                    stays = is_tone(course, weights, TONE_LAG * grid.n_shifts, limits.tone)
                    stays = stays or _is_brain(u, gain, test, f, head, beta, room)
                stays = stays or is_rhythm(scale, u, f, limits.rhythm, room.course)
            if test.leads and choice.is_new and not stays:
                hand_on(u, gain[f], test.from_axes, choice.power, patterns, loudness)
            take_out(u, taken[: n_taken + 1], frame)
            if not stays:
                _add_excess(z, u, share_to_remove(choice.power, choice.limit), grid, f, removed)


@inlined
def _is_brain(
    u: Floats, gain: Floats, test: ScaleTest, frame: int, head: Head, beta: Along, room: Room
) -> bool:
    """Tell whether ``u`` has the place, and in this frame the course, of the brain.

    Noise that spreads over neighbouring electrodes can fit a dipole too, but it is broadband.
    """
    if len(head.zones) == 0:
        return False
    _pattern(u, gain[frame], test.from_axes, room.pattern)
    is_noise = is_broadband(frame, beta, room)
    return not is_noise and find_origin(room.pattern, head, room.fits) == BRAIN


@inlined
def _apply_taper(z: Floats, weights: Floats, frame: Floats) -> None:
    for row in range(len(frame)):
        weight, source, target = z.dtype.type(weights[row]), z[row], frame[row]
        for axis in range(len(target)):
            target[axis] = weight * source[axis]


@kernel
def _pattern(u: Floats, gain: Floats, from_axes: Floats, pattern: Floats) -> None:
    for channel in range(len(pattern)):
        total = 0.0
        for axis in range(len(u)):
            total += from_axes[channel, axis] * u[axis] * gain[axis]
        pattern[channel] = total


@inlined
def read_hints(
    patterns: Floats, loudness: Floats, to_axes: Floats, gain: Floats, hints: Floats
) -> int:
    """Write the directions of one frame's shared patterns to ``hints``, and count them."""
    n = 0
    while n < len(loudness) and loudness[n] > 0:
        for axis in range(len(gain)):
            hints[n, axis] = dot(to_axes[axis], patterns[n]) / gain[axis]
        normalise(hints[n])
        n += 1
    return n


@inlined
def choose(
    frame: Floats, most: float, hints: Floats, loudness: Floats, test: ScaleTest, u: Floats
) -> Choice:
    """Weigh the loudest direction, ``u`` with power ``most``, against the known ones.

    The fewer there are to choose from, the lower their limit. ``u`` becomes the winner.
    """
    limits = test.limits
    power, limit, is_new = most, limits.loudest, True
    axis, along = _loudest_axis(frame, test.n_recurring)
    evidence = max(power / limit, along / limits.recurring)
    if test.n_recurring and along - limits.recurring > power - limit:
        power, limit = along, limits.recurring
        for other in range(len(u)):
            u[other] = other == axis
    for hint in range(len(hints)):
        here, hint_limit = power_along(frame, hints[hint]), limits.shared
        if not test.leads:
            # Much louder here than where it was found, it is a rhythm that leaked there.
            doubt = here * here / (_LOUDER_HERE * loudness[hint])
            hint_limit = max(hint_limit, min(doubt, limits.recurring))
        evidence = max(evidence, here / hint_limit)
        if here - hint_limit > power - limit:
            power, limit, is_new = here, hint_limit, False
            assign(u, hints[hint])
    return Choice(power, limit, is_new, evidence)


@inlined
def _loudest_axis(frame: Floats, n_axes: int) -> tuple[int, float]:
    """Return which of the first axes has the most power, and that power."""
    best, most = 0, 0.0
    for axis in range(n_axes):
        power = 0.0
        for row in range(len(frame)):
            power += frame[row, axis] * frame[row, axis]
        if power > most:
            best, most = axis, power
    return best, most


@inlined
def corrected(choice: Choice, u: Floats, loudest: Floats, most: float, excess: float) -> Choice:
    """Replace a pattern that is only nearly right, which would spread the rest over others."""
    if most - choice.power > excess and dot(u, loudest) ** 2 > _ALIKE:
        assign(u, loudest)
        return Choice(most, choice.limit * most / choice.power, choice.is_new, choice.evidence)
    return choice


@inlined
def hand_on(
    u: Floats, gain: Floats, from_axes: Floats, power: float, patterns: Floats, loudness: Floats
) -> None:
    """Put the pattern of ``u`` in the frame's first free place, if there is one."""
    for place in range(len(loudness)):
        if loudness[place] == 0:
            _pattern(u, gain, from_axes, patterns[place])
            loudness[place] = power
            return


@inlined
def take_out(u: Floats, taken: Floats, frame: Floats) -> None:
    """Make ``u`` the last of the orthonormal rows of ``taken``, and empty the frame along it."""
    for earlier in range(len(taken) - 1):
        add(u, -dot(u, taken[earlier]), taken[earlier])
    normalise(u)
    assign(taken[-1], u)
    for row in range(len(frame)):
        add(frame[row], -dot(frame[row], u), u)


@inlined
def share_to_remove(power: float, limit: float) -> float:
    """Return the Wiener gain of the excess, phased in from the limit."""
    return min(np.log(power / limit) / np.log(_ONSET), 1.0) * (1 - 1 / power)


@inlined
def _add_excess(
    z: Floats, u: Floats, share: float, grid: Grid, frame: int, removed: Floats
) -> None:
    """Add one frame's part. Over the frames of a row, the squared tapers sum to 1 / hop."""
    start = grid.first_row + frame * grid.hop
    for row in range(max(start, 0), min(start + len(grid.taper), len(z))):
        add(removed[row], share * grid.hop * grid.taper[row - start] ** 2 * dot(z[row], u), u)
