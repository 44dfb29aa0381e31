"""Remove what is far too loud for the background, along its own directions only."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Floats, mix
from ..blocks.tally import Decision
from ..gof.check import DistanceCheck
from ..noise.background import Background
from ..origin.head import Head
from ..sample.sample import Sample
from ..settings import Settings
from ..survey.level import OWN_LEVEL, counted, lasting_in_run
from ..threads import in_threads
from ..wavelets.frames import OVERLAP, Scale, slow_level
from .base import Count, FrameRule
from .levels import step_power
from .pursuit import MOST_SHARED, ScaleTest, Shared, pursue
from .scale_tests import fit_test, leading_scales
from .sparing import Witness

#: A flat or clipped run is repaired up to this many seconds: longer, it is taken for drift.
_LONGEST_RAIL = 2.0
#: Calm power along one axis that is within this factor of the fit's is chance.
_STEADY_AXIS = 1.5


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
        self.head = noise.head if noise.head.knows_brain else Head.empty(sample.scale)
        self.beta = int(np.clip(slow_level(settings.sfreq) - 3, 0, transform.level))
        leads = leading_scales(sample, transform, settings.sfreq)

        def fit(i: int) -> tuple[ScaleTest, DistanceCheck]:
            scale, is_fine = noise.scales[i], i < transform.level
            white = mix(noise.frames[i], scale.to_white)
            test = fit_test(white, scale, settings.pfa, bool(leads[i]), is_fine, self.head)
            return test, DistanceCheck.of_frames(white)

        found = list(in_threads(fit, range(len(leads)), settings.n_threads))
        self.tests, self.checks = [test for test, _ in found], [check for _, check in found]

    @property
    def order(self) -> list[int]:
        """The scales, fine ones first: they place a pattern best. Those of rhythms follow."""
        return sorted(range(len(self.tests)), key=lambda i: not self.tests[i].leads)

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the artifacts in ``x``, and overwrite it."""
        scales = self.framing.analyse(x, level)
        shape = (x.shape[1], self.framing.n_frames(len(x)), MOST_SHARED)
        shared = Shared(np.empty((*shape, x.shape[2])), np.zeros(shape))

        def along_axes(i: int) -> _Axes:
            return _along_axes(scales[i], self.tests[i], shape[1], self.framing.sfreq)

        beta = along_axes(self.beta)
        witnesses = [
            Witness(z, gain, self.tests[self.beta].to_axes, scales[self.beta].grid)
            for z, gain in zip(beta.z, beta.gain, strict=True)
        ]
        for i in self.order:
            axes, scale, test = (
                beta if i == self.beta else along_axes(i),
                scales[i],
                self.tests[i],
            )
            removed, evidence = np.zeros(axes.z.shape, x.dtype), np.zeros(shape[:2])
            for e, witness in enumerate(witnesses):
                of_epoch = Shared(shared.patterns[e], shared.loudness[e])
                pursue(
                    axes.z[e],
                    axes.gain[e],
                    scale.grid,
                    test,
                    self.head,
                    witness,
                    of_epoch,
                    removed[e],
                    evidence[e],
                )
            count(scale.band, _decision(scale, test, axes, removed, evidence))
        return self.framing.synthesise(scales, x, level)


class _Axes(NamedTuple):
    """A scale's coefficients along its axes, divided by the ``gain`` of each frame."""

    z: Floats
    gain: Floats


def _along_axes(scale: Scale, test: ScaleTest, n_frames: int, sfreq: float) -> _Axes:
    z = mix(scale.values, test.to_axes)
    gain = np.array([axis_levels(epoch, scale, n_frames, sfreq) for epoch in z])
    if (raised := np.flatnonzero(np.any(gain > 1, axis=(0, 1)))).size:
        z[..., raised] /= gain[..., raised][:, scale.frame_of_row]
    return _Axes(z, gain)


def _decision(
    scale: Scale, test: ScaleTest, axes: _Axes, removed: Floats, evidence: Floats
) -> Decision:
    """Replace the scale's values by what is ``removed``, in the channels."""
    power, removed_power = (np.einsum("erd,erd->re", y, y) for y in (axes.z, removed))
    epochs, touched = np.nonzero(removed_power.T)
    gain = axes.gain[epochs, scale.frame_of_row[touched]]
    scale.values[:] = 0
    scale.values[epochs, touched] = (removed[epochs, touched] * gain) @ test.from_axes.T
    # Each row takes the strongest evidence of the frames that it lies in.
    evidence = ndimage.maximum_filter1d(evidence, OVERLAP, origin=(OVERLAP - 1) // 2)
    rejected = (removed_power > 0).astype(float)
    return Decision(scale.values, rejected, power, removed_power, evidence[:, scale.frame_of_row].T)


def axis_levels(z: Floats, scale: Scale, n_frames: int, sfreq: float) -> Floats:
    """Return, for each frame, by how much the lasting background exceeds the fit along each axis.

    The survey follows all channels alike. But another session, or an electrode that dries, is
    loud in directions of its own.
    """
    first, stop, _ = scale.tested.indices(len(z))
    step = max(round(sfreq / scale.band.step / scale.hop), 1) * scale.hop
    seconds = step * scale.band.step / sfreq
    if (stop - first) / step * seconds < OWN_LEVEL:
        return np.ones((n_frames, z.shape[1]))
    calm = lasting_in_run(step_power(z[None, first:stop], step)[0], seconds)
    gain = axis_gain(calm)
    middles = scale.first_row + (np.arange(n_frames) + OVERLAP // 2) * scale.hop
    return gain[np.clip((middles - first) // step, 0, len(gain) - 1)]


def axis_gain(calm: Floats) -> Floats:
    """Return the amplitude by which to divide an axis with this lasting ``calm`` power."""
    return np.exp(counted(np.log(np.maximum(calm, 1)), _STEADY_AXIS) / 2)
