"""Remove what is far too loud for the background, along its own directions only."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, special

from ..arrays import Bools, Floats, mix, rows
from ..blocks.tally import Decision
from ..gof.check import DistanceCheck
from ..gof.covariance import held_out_covariance
from ..noise.background import CALM_SHARE, Background
from ..noise.base import ScaleNoise
from ..sample.sample import Sample
from ..settings import Settings
from ..threads import in_threads
from ..wavelets.decimated import Transform
from ..wavelets.frames import OVERLAP, Scale
from .base import Count, FrameRule
from .pursuit import MOST_SHARED, loudest_direction, pursue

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
#: The loudest direction is fitted to the frame, and takes brain with it. So it must be this
#: many times louder than chance allows.
_FREE_MARGIN = 1.5
#: Above the rhythms, a direction is an oscillation if a sinusoid misfits it by under this share.
_TONE = 0.4
_TURN_STEPS = 15
_TYPICAL_FRAMES = 200
#: A flat or clipped run is repaired up to this many seconds: longer, it is taken for drift.
_LONGEST_RAIL = 2.0


@dataclass(frozen=True, eq=False)
class _Test:
    """One scale's axes in units of the background, and the limits that `pursue` takes."""

    to_axes: Floats
    from_axes: Floats
    n_known: int
    limits: tuple[float, ...]
    leads: bool
    check: DistanceCheck


class ArtifactRule(FrameRule):
    """Test each frame of each scale against the background, and remove the excess.

    Parameters
    ----------
    sample : Sample
        The data to fit.
    settings : Settings
        The options.
    noise : Background
        What to keep.
    n_times : int
        Unused: the frames are the same whatever the length.
    """

    def __init__(self, sample: Sample, settings: Settings, noise: Background, n_times: int) -> None:
        super().__init__(noise, noise.cov)
        transform = noise.framing.transform
        self.longest_rail = round(_LONGEST_RAIL * settings.sfreq)
        self.span_step = max(2**transform.level // 2, 1)
        scales, leads = noise.at_scales(transform), _may_lead(sample, transform, settings.sfreq)

        def fit(i: int) -> _Test:
            is_fine = i < transform.level
            return _fit_test(noise.frames[i], scales[i], settings.pfa, bool(leads[i]), is_fine)

        self._tests: list[_Test] = list(in_threads(fit, range(len(scales)), settings.n_threads))
        self.checks = [test.check for test in self._tests]

    def noise_in(self, x: Floats, count: Count) -> Floats:
        """Return the artifacts in ``x``, and overwrite it."""
        scales = self.framing.analyse(x)
        shape = (x.shape[1], self.framing.n_frames(len(x)), MOST_SHARED)
        patterns, loudness = np.empty((*shape, x.shape[2])), np.zeros(shape)
        # Fine scales first: they place a pattern best. Those of rhythms follow the rest.
        for i in sorted(range(len(scales)), key=lambda i: not self._tests[i].leads):
            count(scales[i].band, _decide(scales[i], self._tests[i], patterns, loudness))
        return self.framing.synthesise(scales, x)


def _fit_test(frames: Floats, scale: ScaleNoise, pfa: float, leads: bool, is_fine: bool) -> _Test:
    white = mix(frames, scale.to_white)
    axes, n_known = _axes(white)
    axes[:, :n_known] /= np.sqrt(_TRUE_BACKGROUND)
    typical = white[:: len(white) // _TYPICAL_FRAMES + 1] @ axes
    limits = (
        *_limits(typical, n_known, pfa, is_fine),
        1.0 if leads else _CAUTION,
        _TONE if leads and is_fine else -np.inf,
    )
    to_axes, from_axes = axes.T @ scale.to_white, scale.from_white @ np.linalg.inv(axes).T
    return _Test(to_axes, from_axes, n_known, limits, leads, DistanceCheck.of_frames(white))


def _decide(scale: Scale, test: _Test, patterns: Floats, loudness: Floats) -> Decision:
    """Replace the scale's values by what to remove from them."""
    z = mix(scale.values, test.to_axes)
    removed, evidence = np.zeros(z.shape), np.zeros(loudness.shape[:2])
    grid = (scale.first_row, scale.hop, *scale.tested.indices(z.shape[1])[:2], len(scale.shifts))
    shared = scale.taper, grid, test.n_known, test.limits, test.to_axes, test.from_axes
    for e in range(len(z)):
        pursue(z[e], *shared, patterns[e], loudness[e], test.leads, removed[e], evidence[e])
    power, removed_power = (np.einsum("erd,erd->re", y, y) for y in (z, removed))
    touched = (removed_power > 0).T
    scale.values[:] = 0
    scale.values[touched] = removed[touched] @ test.from_axes.T
    # Each row takes the strongest evidence of the frames that it lies in.
    evidence = ndimage.maximum_filter1d(evidence, OVERLAP, origin=(OVERLAP - 1) // 2)
    evidence = evidence[:, (np.arange(z.shape[1]) - scale.first_row) // scale.hop]
    return Decision(scale.values, touched.T.astype(float), power, removed_power, evidence.T)


def _axes(white: Floats) -> tuple[Floats, int]:
    """Return orthogonal axes, and how many of the first are patterns that recur in loud frames."""
    n_dims = white.shape[2]
    total = np.einsum("frd,frd->f", white, white)
    # No frame counts as more than a loud one, so that a glitch does not set the axes.
    tamed = white / np.sqrt(np.maximum(total / (10 * np.median(total) + 1e-300), 1))[:, None, None]
    power, axes = np.linalg.eigh(held_out_covariance(tamed))
    recurs = power > _RECURS
    if recurs.sum() > 1:
        y, turn = tamed @ axes[:, recurs], np.eye(recurs.sum())
        weight = 1 / (np.einsum("frd,frd->f", y, y) + n_dims)[:, None]
        # Varimax: turn them until each frame is loud along as few as can be.
        for _ in range(_TURN_STEPS):
            turned = mix(y, turn.T)
            shares = np.einsum("frd,frd->fd", turned, turned) * weight
            pull = rows(y).T @ rows(turned * (shares * weight)[:, None])
            left, _, right = np.linalg.svd(pull)
            turn = left @ right
        axes[:, recurs] = axes[:, recurs] @ turn
    return np.ascontiguousarray(axes[:, ::-1]), int(recurs.sum())


def _limits(frames: Floats, n_known: int, pfa: float, is_fine: bool) -> tuple[float, ...]:
    """Return the limits of `pursue`. Only a fine scale has the rows to correct a known pattern.

    The limits hold however the rows of a frame are correlated, and so for any spectrum. Along
    one axis, the power is a weighted mean of χ²₁ variables, whose far tail is at most that of
    one. The root of the largest power passes its usual value no more than a unit Gaussian does.
    """
    u, spare = np.empty((2, frames.shape[2]))
    usual = np.quantile([loudest_direction(frame, u, spare) for frame in frames], CALM_SHARE)
    chance = pfa / 2
    free = _FREE_MARGIN * (np.sqrt(usual) - special.ndtri(chance)) ** 2
    return (
        _SHARED_LIMIT,
        float(special.chdtri(1, chance / max(n_known, 1))),
        float(free),
        2 * float(usual) if is_fine else np.inf,
    )


def _may_lead(sample: Sample, transform: Transform, sfreq: float) -> Bools:
    """Mark the scales whose power is their own and not that of rhythms.

    Behind a filter, a scale holds only what leaks from the pass band.
    """
    size = min(2 ** (transform.level + 4), sample.typical_length)
    cuts = [p[: len(p) // size * size, :, :: p.shape[2] // 8 + 1] for p in sample.pieces]
    frames = np.concatenate([np.moveaxis(p, 0, -1).reshape(-1, size) for p in cuts])
    freqs, power = signal.periodogram(frames[:: len(frames) // 512 + 1], sfreq, "blackman")
    power = transform.frequency_weights(len(freqs)) * np.median(power, axis=0)
    lowest = np.where(np.arange(len(power)) < transform.level, RHYTHMS[0], _ABOVE_SLOW)
    inside = (freqs > lowest[:, None]) & (freqs < RHYTHMS[1])
    return np.sum(power * inside, axis=1) < _RHYTHM_SHARE * power.sum(axis=1)
