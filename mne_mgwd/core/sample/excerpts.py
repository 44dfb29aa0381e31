"""A bounded number of frames from all over the sample."""

import numpy as np

from ..arrays import Floats, fits_single_precision
from ..settings import Settings
from ..threads import in_threads
from ..wavelets.decimated import THREE_SHIFTS, Transform, deepest_level
from ..wavelets.frames import OVERLAP, Framing, Scale, slow_level
from .sample import Sample

_MOST_ROWS = 2**14
_MOST_ROWS_PER_FRAME = 48


def sample_frames(sample: Sample, settings: Settings) -> tuple[Framing, list[Floats]]:
    """Choose the frames, and return some of each scale as ``(n_frames, n_rows, n_channels)``."""
    level = settings.level - 1 if settings.level else slow_level(settings.sfreq)
    level = max(min(level, deepest_level(sample.typical_length)), 1)
    transform = Transform(settings.wavelet, level, THREE_SHIFTS, approximation=True)
    hop = 2**level * max((settings.window or 0) // OVERLAP, 1)
    framing = Framing(transform, hop, settings.sfreq, settings.shortest_drift)
    n_frames = sample.n_rows // framing.hop
    precision = np.float32 if all(map(fits_single_precision, sample.pieces)) else float

    def frames_of(i: int) -> list[Floats]:
        level = None if sample.levels is None else sample.levels[i]
        scales = framing.analyse(sample.pieces[i].astype(precision), level)
        return [_some_frames(scale, n_frames) for scale in scales]

    found = in_threads(frames_of, range(len(sample.pieces)), settings.n_threads)
    return framing, [np.concatenate(scale) for scale in zip(*found, strict=True)]


def _some_frames(scale: Scale, n_in_sample: int) -> Floats:
    """Return this piece's share of the frames, each thinned to a bounded number of rows."""
    taper, (first, stop, _) = scale.taper, scale.tested.indices(scale.values.shape[1])
    within = np.unique(np.linspace(0, len(taper) - 1, _MOST_ROWS_PER_FRAME).round().astype(int))
    taper = (taper[within] / np.linalg.norm(taper[within])).astype(scale.values.dtype)
    stride = scale.hop * -(-n_in_sample * len(within) // _MOST_ROWS)
    # A short stretch lends its one frame the mirrored rows beyond its ends.
    room = max(stop - first - OVERLAP * scale.hop, 0)
    lowest = min(first, (first + stop - OVERLAP * scale.hop) // 2)
    starts = np.arange(0, len(scale.values) * (room + 1), stride or 1)
    index = np.clip(lowest + starts[:, None] % (room + 1) + within, 0, scale.values.shape[1] - 1)
    return scale.values[starts[:, None] // (room + 1), index] * taper[:, None]
