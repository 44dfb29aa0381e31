"""Remove what is far too loud for the background, along its own directions only."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from scipy import ndimage

from ...engine.cells import OWN_LEVEL, lasting_in_run
from ...engine.rule import Count, FrameRule, LiveNoise, ScaleNoise, overall_cov, spreads
from ...engine.sample import Sample, sample_frames
from ...engine.settings import Settings
from ...engine.tally import Decision
from ...numerics.arrays import Floats, mix, require
from ...numerics.frames import OVERLAP, Scale, slow_level
from ...numerics.head import Head
from ...numerics.levels import row_power, step_power
from ...numerics.statistic import DistanceCheck
from .background import calm_noise
from .live import LiveArtifacts
from .pursuit import ScaleTest, Shared, pursue
from .scale_tests import axis_gain, fit_test, in_order, leading_scales
from .sparing import Along

#: A flat or clipped run is repaired up to this many seconds: longer, it is taken for drift.
_LONGEST_RAIL = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ArtifactRule(FrameRule):
    """Test each frame of each scale against the background, and remove the excess."""

    looks_ahead: ClassVar[bool] = True

    tests: Annotated[list[ScaleTest], "scales"]
    #: What tells the brain's patterns; empty if the channels cannot.
    head: Head
    #: The scale of the beta band.
    beta: int

    @classmethod
    def fit(cls, sample: Sample, settings: Settings, head: Head) -> "ArtifactRule":
        """Learn the background and the test of each scale."""
        framing, frames = sample_frames(sample, settings)
        head = head if head.knows_brain else Head.empty(sample.scale)
        level = framing.transform.level
        leads = leading_scales(sample, framing.transform, settings.sfreq)

        def fit(i: int) -> tuple[ScaleNoise, ScaleTest, DistanceCheck]:
            scale = calm_noise(frames[i], sample.basis)
            white = mix(frames[i], scale.to_white)
            test = fit_test(white, scale, settings.pfa, bool(leads[i]), i < level, head)
            return scale, test, DistanceCheck.of_frames(white)

        scales, tests, checks = zip(*sample.map(fit, range(len(frames))), strict=True)
        return cls(
            noise_cov=overall_cov(scales),
            fill_cov=overall_cov(scales),
            noise_spreads=spreads(scales),
            checks=list(checks),
            window=framing.window,
            longest_rail=round(_LONGEST_RAIL * settings.sfreq),
            span_step=max(2**level // 2, 1),
            shortest_drift=framing.shortest_drift,
            framing=framing,
            tests=list(tests),
            head=head,
            beta=int(np.clip(slow_level(settings.sfreq) - 3, 0, level)),
        )

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        super().check()
        require(self.beta < len(self.tests) and self.span_step, "a beta band and a step of spans")

    def live(self, hop: int, delay: int) -> LiveNoise:
        """Return the same tests on a stream."""
        return LiveArtifacts(self.framing, self.tests, self.head, self.beta, hop, delay)

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the artifacts in ``x``, and overwrite it."""
        scales = self.framing.analyse(x, level)
        n_frames = self.framing.n_frames(len(x))
        shared = Shared.empty(x.shape[1], n_frames, x.shape[2])
        beta = self._along(scales, self.beta, n_frames)
        for i in in_order(self.tests):
            along = beta if i == self.beta else self._along(scales, i, n_frames)
            found = pursue(along, self.tests[i], self.head, beta, shared)
            count(scales[i].band, _decision(scales[i], self.tests[i], along, *found))
        return self.framing.synthesise(scales, x, level)

    def _along(self, scales: list[Scale], i: int, n_frames: int) -> Along:
        scale, to_axes = scales[i], self.tests[i].to_axes
        z = mix(scale.values, to_axes)
        # Always in double, so that no further kernel is compiled. NumPy 1 would keep single.
        gain = np.array([axis_levels(x, scale, n_frames, self.framing.sfreq) for x in z], float)
        if (raised := np.flatnonzero(np.any(gain > 1, axis=(0, 1)))).size:
            z[..., raised] /= gain[..., raised][:, scale.frame_of_row]
        return Along(z, gain, to_axes, scale.grid)


def _decision(
    scale: Scale, test: ScaleTest, along: Along, removed: Floats, evidence: Floats
) -> Decision:
    """Replace the scale's values by what is ``removed``, in the channels."""
    power, removed_power = row_power(along.z), row_power(removed)
    epochs, touched = np.nonzero(removed_power.T)
    gain = along.gain[epochs, scale.frame_of_row[touched]]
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
    gain = axis_gain(lasting_in_run(step_power(z[None, first:stop], step)[0], seconds))
    middles = scale.first_row + (np.arange(n_frames) + OVERLAP // 2) * scale.hop
    return gain[np.clip((middles - first) // step, 0, len(gain) - 1)]
