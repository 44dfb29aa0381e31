"""The calm background of a recording, against which artifacts stand out."""

import numpy as np
from scipy import special

from ..arrays import Bools, Floats, mix
from ..blocks.sample import Sample
from ..gof.covariance import consistency, held_out_covariance
from ..note import Note
from ..settings import Settings
from ..wavelets.decimated import THREE_SHIFTS, Transform, deepest_level
from ..wavelets.frames import OVERLAP, Framing, Scale
from .base import NoModelError, ScaleNoise

#: All below about this frequency, in Hz, is one scale. Finer bands there would smear a blink
#: over seconds, and have too few coefficients to estimate from.
SLOW = 4.0
#: Frames overlap, so artifacts in half the time leave only about this share untouched.
CALM_SHARE = 0.3
_CALM_STEPS = 3
#: Share of Gaussian frames that the final estimate takes in.
_COVERAGE = 0.99
#: Independent values that a frame of the slowest scale holds in each dimension.
_FRAME_DOF = 2
_MOST_ROWS = 2**14
_MOST_ROWS_PER_FRAME = 48
#: Seconds of data below which there is no telling what is calm, and below which it is doubtful.
_FEWEST_SECONDS, _ENOUGH_SECONDS = 4, 15


class Background:
    """The covariance of the calm frames, at each scale.

    Attributes
    ----------
    framing : Framing
        The transform and its frames.
    frames : list of ndarray, shape (n_frames, n_rows, n_channels)
        For each scale, tapered frames from all over the sample.
    """

    def __init__(self, sample: Sample, settings: Settings, given: None) -> None:
        self.notes: list[Note] = []
        seconds, remedy = sample.n_rows / settings.sfreq, "pass the continuous data, or more epochs"
        if seconds < _FEWEST_SECONDS:
            raise NoModelError(f"{seconds:.2g} s are too little to learn the background; {remedy}")
        level = settings.level - 1 if settings.level else round(np.log2(settings.sfreq / 2 / SLOW))
        level = max(min(level, deepest_level(sample.typical_length)), 1)
        transform = Transform(settings.wavelet, level, THREE_SHIFTS, approximation=True)
        self.framing = Framing(transform, 2**level * max((settings.window or 0) // OVERLAP, 1))
        n_frames = sample.n_rows // self.framing.hop
        found = [
            [_some_frames(scale, n_frames) for scale in self.framing.analyse(piece)]
            for piece in sample.pieces
        ]
        self.frames = [np.concatenate(scale) for scale in zip(*found, strict=True)]
        self._scales = [_calm_noise(frames, sample.basis) for frames in self.frames]
        shares = 0.5 ** np.minimum(np.arange(1, level + 2), level)
        self.cov = np.tensordot(shares, [scale.cov for scale in self._scales], 1)
        if seconds < _ENOUGH_SECONDS:
            text = (
                f"the background was learnt from only {seconds:.2g} s, so artifacts may be missed "
                f"and brain activity taken for them; {remedy}"
            )
            self.notes.append(Note(text, is_warning=True))

    def at_scales(self, transform: Transform) -> list[ScaleNoise]:
        """Return the background at each scale of ``framing.transform``."""
        return self._scales


def _some_frames(scale: Scale, n_in_sample: int) -> Floats:
    """Return this piece's share of the frames, each thinned to a bounded number of rows."""
    taper, (first, stop, _) = scale.taper, scale.tested.indices(scale.values.shape[1])
    within = np.unique(np.linspace(0, len(taper) - 1, _MOST_ROWS_PER_FRAME).round().astype(int))
    taper = taper[within] / np.linalg.norm(taper[within])
    stride = scale.hop * -(-n_in_sample * len(within) // _MOST_ROWS)
    # A short stretch lends its one frame the mirrored rows beyond its ends.
    room = max(stop - first - OVERLAP * scale.hop, 0)
    lowest = min(first, (first + stop - OVERLAP * scale.hop) // 2)
    starts = np.arange(0, len(scale.values) * (room + 1), stride or 1)
    index = np.clip(lowest + starts[:, None] % (room + 1) + within, 0, scale.values.shape[1] - 1)
    return scale.values[starts[:, None] // (room + 1), index] * taper[:, None]


def _calm_noise(frames: Floats, basis: Floats) -> ScaleNoise:
    """Do for frames what the reweighted MCD does for rows."""
    power = np.einsum("frc,frc->fc", frames, frames)
    usual = np.quantile(power, CALM_SHARE, axis=0)
    spread = np.sqrt(np.maximum(usual, 1e-24 * power.max() + 1e-200))[:, None]
    space = np.linalg.qr(basis / spread)[0]
    x = mix(frames, (space / spread).T)
    distance = np.einsum("frd,frd->f", x, x)
    for _ in range(_CALM_STEPS):
        distance = _distances(x, x[_is_calm(distance)])

    dof = _FRAME_DOF * x.shape[2]
    reach = special.chdtri(dof, 1 - _COVERAGE) / special.chdtri(dof, 1 - CALM_SHARE)
    values, vectors = _eigen(x[distance <= reach * _calm_distance(x, distance)])
    root, axes = np.sqrt(values * consistency(_COVERAGE, dof)), space @ vectors
    from_white = spread * axes * root
    return ScaleNoise(from_white @ from_white.T, (axes / root / spread).T, from_white, len(root))


def _is_calm(distance: Floats) -> Bools:
    return distance <= np.quantile(distance, CALM_SHARE)


def _calm_distance(frames: Floats, distance: Floats) -> float:
    """Return the distance that calm frames reach, also under a model that has not seen them."""
    seen = float(np.quantile(distance, CALM_SHARE))
    if len(frames) < 2:
        return seen
    first = np.arange(len(frames)) < len(frames) / 2
    unseen = [_distances(frames[~h], frames[h][_is_calm(distance[h])]) for h in (first, ~first)]
    return max(seen, float(np.quantile(np.concatenate(unseen), CALM_SHARE)))


def _distances(frames: Floats, calm: Floats) -> Floats:
    """Return each frame's summed squared distances under the covariance of ``calm``."""
    values, vectors = _eigen(calm)
    white = mix(frames, (vectors / np.sqrt(values)).T)
    return np.einsum("frd,frd->f", white, white)


def _eigen(frames: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(held_out_covariance(frames))
    return np.maximum(values, 1e-14 * values[-1] + 1e-100), vectors
