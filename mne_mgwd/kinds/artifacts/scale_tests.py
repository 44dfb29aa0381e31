"""Fit the test that `pursue` runs at one scale: its axes, its limits, and whether it leads."""

import numpy as np
from scipy import special

from ...engine.cells import CALM_SHARE, counted
from ...engine.rule import ScaleNoise
from ...engine.sample import Sample
from ...numerics.arrays import Bools, Floats, mix, rows
from ...numerics.covariance import held_out_axes
from ...numerics.head import BRAIN, Head, origin_of
from ...numerics.spectrum import median_spectrum
from ...numerics.vectors import loudest_direction
from ...numerics.wavelets import Transform
from .pursuit import Limits, ScaleTest
from .sparing import TONE

#: Where rhythms come and go, in Hz: theta through beta.
RHYTHMS = (3.0, 28.0)
#: The slowest scale may reach up to here. Only what it holds from above has leaked into it.
_ABOVE_SLOW = 6.0
#: A scale with this share of its power from there is one of rhythms.
_RHYTHM_SHARE = 0.35
#: At such a scale, a direction that no other scale has found must be this many times louder.
_CAUTION = 150.0
#: A pattern that another scale has found goes where it is louder than the background itself.
_SHARED_LIMIT = 2.0
#: An axis with this many times the background's power over the whole sample is an artifact's.
_RECURS = 1.3
#: Small instances of that artifact are in the background too; about this share is not theirs.
_TRUE_BACKGROUND = 0.6
#: Times a calm frame's largest power at which a frame shows its pattern.
_LOUD_FRAME = 3.0
#: The loudest direction is fitted to the frame, and takes brain with it. So it must be this
#: many times louder than chance allows.
_FREE_MARGIN = 1.5
_TURN_STEPS = 15
_TYPICAL_FRAMES = 200
#: Calm power along one axis that is within this factor of the fit's is chance.
_STEADY_AXIS = 1.5


def fit_test(
    white: Floats, scale: ScaleNoise, pfa: float, leads: bool, is_fine: bool, head: Head
) -> ScaleTest:
    """Fit one scale from its ``white`` frames. All but the slowest scale are fine."""
    can_be_brain = head.knows_brain and not (leads and is_fine)
    axes, n_recurring = recurring_axes(
        _without_brain(white, scale.from_white, head) if can_be_brain else white
    )
    axes[:, :n_recurring] /= np.sqrt(_TRUE_BACKGROUND)
    typical = white[:: len(white) // _TYPICAL_FRAMES + 1] @ axes
    limits = limits_for(typical, n_recurring, pfa, leads, is_fine)
    to_axes, from_axes = axes.T @ scale.to_white, scale.from_white @ np.linalg.inv(axes).T
    return ScaleTest(to_axes, from_axes, n_recurring, leads, limits)


def _loudest_directions(frames: Floats) -> tuple[Floats, Floats]:
    """Return the power and the direction in which each frame is loudest."""
    # In the type that `pursue` has, so that the kernel is compiled once.
    frames, found = frames.astype("f4", "C"), np.empty((len(frames), 2, frames.shape[2]), "f4")
    powers = [loudest_direction(frame, *pair) for frame, pair in zip(frames, found, strict=True)]
    return np.array(powers), found[:, 0]


def _without_brain(white: Floats, from_white: Floats, head: Head) -> Floats:
    """Empty each loud frame along a pattern of the brain, so that spikes are no recurring artifact.

    One verdict for all frames would make the result jump with the least change of the data.
    """
    (powers, directions), white = _loudest_directions(white), white.copy()
    for i in np.flatnonzero(powers > _LOUD_FRAME * np.quantile(powers, CALM_SHARE)):
        if origin_of(from_white @ directions[i], head) == BRAIN:
            white[i] -= np.outer(white[i] @ directions[i], directions[i])
    return white


def recurring_axes(white: Floats) -> tuple[Floats, int]:
    """Return orthogonal axes, and how many of the first are patterns that recur in loud frames."""
    total = np.einsum("frd,frd->f", white, white).astype(float)
    # No frame counts as more than a loud one, so that a glitch does not set the axes.
    tamed = white / np.sqrt(np.maximum(total / (10 * np.median(total) + 1e-300), 1))[:, None, None]
    power, axes = held_out_axes(tamed)
    recurs = power > _RECURS
    if recurs.sum() > 1:
        axes[:, recurs] = axes[:, recurs] @ _varimax(tamed @ axes[:, recurs], white.shape[2])
    return np.ascontiguousarray(axes[:, ::-1]), int(recurs.sum())


def _varimax(frames: Floats, calm_power: float) -> Floats:
    """Return the turn of the axes after which each frame is loud along as few as can be."""
    turn = np.eye(frames.shape[2])
    weight = 1 / (np.einsum("frd,frd->f", frames, frames) + calm_power)[:, None]
    for _ in range(_TURN_STEPS):
        turned = mix(frames, turn.T)
        shares = np.einsum("frd,frd->fd", turned, turned) * weight
        left, _, right = np.linalg.svd(rows(frames).T @ rows(turned * (shares * weight)[:, None]))
        turn = left @ right
    return turn


def limits_for(frames: Floats, n_recurring: int, pfa: float, leads: bool, is_fine: bool) -> Limits:
    """Return limits that hold however the rows of a frame are correlated, so for any spectrum.

    Along one axis, the power is a weighted mean of χ²₁ variables, whose far tail is at most that
    of one. The root of the largest power passes its usual value no more than a unit Gaussian does.
    """
    usual = float(np.quantile(_loudest_directions(frames)[0], CALM_SHARE))
    chance, caution = pfa / 2, 1.0 if leads else _CAUTION
    return Limits(
        shared=_SHARED_LIMIT,
        recurring=caution * float(special.chdtri(1, chance / max(n_recurring, 1))),
        loudest=caution * _FREE_MARGIN * float(np.sqrt(usual) - special.ndtri(chance)) ** 2,
        # Only a fine scale has the rows to correct a pattern, or to show a tone.
        correction=2 * usual if is_fine else np.inf,
        tone=TONE if leads and is_fine else -np.inf,
        rhythm=-np.inf if leads and is_fine else TONE,
    )


def leading_scales(sample: Sample, transform: Transform, sfreq: float) -> Bools:
    """Mark the scales whose power is their own and not that of rhythms.

    Behind a filter, a scale holds only what leaks from the pass band.
    """
    frames = sample.segments(min(2 ** (transform.level + 4), sample.typical_length), 8)
    frames = rows(frames[:: len(frames) // 64 + 1]).astype(float)
    freqs, power = median_spectrum(frames - frames.mean(axis=1, keepdims=True), "blackman", sfreq)
    power = transform.frequency_weights(len(freqs)) * power
    lowest = np.where(np.arange(len(power)) < transform.level, RHYTHMS[0], _ABOVE_SLOW)
    inside = (freqs > lowest[:, None]) & (freqs < RHYTHMS[1])
    return np.sum(power * inside, axis=1) < _RHYTHM_SHARE * power.sum(axis=1)


def axis_gain(calm: Floats) -> Floats:
    """Return the amplitude by which to divide an axis with this lasting ``calm`` power."""
    return np.exp(counted(np.log(np.maximum(calm, 1)), _STEADY_AXIS) / 2)


def in_order(tests: list[ScaleTest]) -> list[int]:
    """Return the scales, fine ones first: they place a pattern best. Those of rhythms follow."""
    return sorted(range(len(tests)), key=lambda i: not tests[i].leads)
