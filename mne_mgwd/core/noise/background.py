"""The calm background of a recording, against which artifacts stand out."""

from functools import partial

import numpy as np
from scipy import special

from ..arrays import Bools, Floats, mix
from ..gof.covariance import consistency, held_out_covariance
from ..note import NoModelError, Note
from ..origin.clues import Clues
from ..sample.sample import Sample
from ..settings import Settings
from ..survey.level import CALM_SHARE
from ..threads import in_threads
from .base import FramedNoise, ScaleNoise
from .ceaseless import ceaseless_notes

_CALM_STEPS = 3
#: Share of Gaussian frames that the final estimate takes in.
_COVERAGE = 0.99
#: Independent values that a frame of the slowest scale holds in each dimension.
_FRAME_DOF = 2
#: Seconds of data below which there is no telling what is calm, and below which it is doubtful.
_FEWEST_SECONDS, _ENOUGH_SECONDS = 4, 15


class Background(FramedNoise):
    """The covariance of the calm frames, at each scale."""

    def __init__(self, sample: Sample, settings: Settings, clues: Clues) -> None:
        seconds, remedy = sample.n_rows / settings.sfreq, "pass a longer recording, or more epochs"
        if seconds < _FEWEST_SECONDS:
            raise NoModelError(f"{seconds:.2g} s is too short to learn the background; {remedy}")
        super().__init__(sample, settings)
        self.head = clues.head
        self.scales = list(
            in_threads(partial(_calm_noise, basis=sample.basis), self.frames, settings.n_threads)
        )
        self.notes += ceaseless_notes(sample, settings.sfreq)
        if clues.head.knows_brain:
            self.notes.append(
                Note(f"patterns that fit a source in the brain stay, going by {clues.placed_by}")
            )
        if seconds < _ENOUGH_SECONDS:
            text = (
                f"the background was learnt from only {seconds:.2g} s, so artifacts may be missed "
                f"and brain activity taken for them; {remedy}"
            )
            self.notes.append(Note(text, is_warning=True))


def _calm_noise(frames: Floats, basis: Floats) -> ScaleNoise:
    """Do for frames what the reweighted MCD does for rows."""
    power = np.einsum("frc,frc->fc", frames, frames).astype(float)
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
