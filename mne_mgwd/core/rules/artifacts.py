"""Remove what is far too loud for the background, along its own directions only."""

import numpy as np
from scipy import ndimage

from ..arrays import Floats, mix
from ..blocks.tally import Decision
from ..gof.check import DistanceCheck
from ..noise.background import Background
from ..sample.sample import Sample
from ..settings import Settings
from ..survey.level import OWN_LEVEL, counted, lasting_in_run
from ..threads import in_threads
from ..wavelets.frames import OVERLAP, Scale
from .base import Count, FrameRule
from .levels import step_power
from .pursuit import MOST_SHARED, Grid, ScaleTest, Shared, pursue
from .scale_tests import fit_test, leading_scales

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
        leads = leading_scales(sample, transform, settings.sfreq)

        def fit(i: int) -> tuple[ScaleTest, DistanceCheck]:
            scale, is_fine = noise.scales[i], i < transform.level
            white = mix(noise.frames[i], scale.to_white)
            test = fit_test(white, scale, settings.pfa, bool(leads[i]), is_fine)
            return test, DistanceCheck.of_frames(white)

        found = list(in_threads(fit, range(len(leads)), settings.n_threads))
        self._tests, self.checks = [test for test, _ in found], [check for _, check in found]

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the artifacts in ``x``, and overwrite it."""
        scales = self.framing.analyse(x, level)
        shape = (x.shape[1], self.framing.n_frames(len(x)), MOST_SHARED)
        shared = Shared(np.empty((*shape, x.shape[2])), np.zeros(shape))
        # Fine scales first: they place a pattern best. Those of rhythms follow the rest.
        for i in sorted(range(len(scales)), key=lambda i: not self._tests[i].leads):
            count(scales[i].band, _decide(scales[i], self._tests[i], shared, self.framing.sfreq))
        return self.framing.synthesise(scales, x, level)


def _decide(scale: Scale, test: ScaleTest, shared: Shared, sfreq: float) -> Decision:
    """Replace the scale's values by what to remove from them."""
    z = mix(scale.values, test.to_axes)
    removed, evidence = np.zeros(z.shape), np.zeros(shared.loudness.shape[:2])
    first, stop, _ = scale.tested.indices(z.shape[1])
    grid = Grid(scale.taper, scale.first_row, scale.hop, first, stop, len(scale.shifts))
    frame_of_row = (np.arange(z.shape[1]) - scale.first_row) // scale.hop
    for e in range(len(z)):
        gain = axis_levels(z[e], scale, len(evidence[e]), sfreq)
        by_row = gain[frame_of_row] if (gain > 1).any() else None
        if by_row is not None:
            z[e] /= by_row
        of_epoch = Shared(shared.patterns[e], shared.loudness[e])
        pursue(z[e], gain, grid, test, of_epoch, removed[e], evidence[e])
        if by_row is not None:
            z[e] *= by_row
            removed[e] *= by_row
    power, removed_power = (np.einsum("erd,erd->re", y, y) for y in (z, removed))
    touched = (removed_power > 0).T
    scale.values[:] = 0
    scale.values[touched] = removed[touched] @ test.from_axes.T
    # Each row takes the strongest evidence of the frames that it lies in.
    evidence = ndimage.maximum_filter1d(evidence, OVERLAP, origin=(OVERLAP - 1) // 2)
    evidence = evidence[:, frame_of_row]
    return Decision(scale.values, touched.T.astype(float), power, removed_power, evidence.T)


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
    gain = np.exp(counted(np.log(np.maximum(calm, 1)), _STEADY_AXIS) / 2)
    middles = scale.first_row + (np.arange(n_frames) + OVERLAP // 2) * scale.hop
    return gain[np.clip((middles - first) // step, 0, len(gain) - 1)]
