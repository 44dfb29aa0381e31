"""The calm background against which artifacts stand out, and what in it never pauses."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, special

from ...engine.cells import CALM_SHARE
from ...engine.note import NoModelError, Note
from ...engine.rule import ScaleNoise
from ...engine.sample import Sample
from ...numerics.arrays import Floats, mix
from ...numerics.covariance import consistency, held_out_axes
from ...numerics.spectrum import median_spectrum

_CALM_STEPS = 3
#: Share of Gaussian frames that the final estimate takes in.
_COVERAGE = 0.99
#: Frames fade out of it within this factor of its limit.
_FADE = 1.3
#: Independent values that a frame of the slowest scale holds in each dimension.
_FRAME_DOF = 2
#: Seconds of data below which there is no telling what is calm, and below which it is doubtful.
_FEWEST_SECONDS, _ENOUGH_SECONDS = 4, 15
#: Seconds of one periodogram: the longest, and the shortest that resolves a stride.
_LONGEST, _SHORTEST = 8, 4
_MOST_CHANNELS = 12
#: Strides, breaths of a runner and heartbeats, in Hz. Brain waves there are never regular.
_STRIDES = (0.7, 3.5)
#: A beat stands this many times above the spectrum around it.
_PEAK = 8.0
#: A share of the power that is worth a word, for a beat and for mains.
_NOTABLE = 0.2


def length_notes(sample: Sample, sfreq: float) -> list[Note]:
    """Decline a sample that is too short to tell what is calm, and warn of a doubtful one."""
    seconds, remedy = sample.n_rows / sfreq, "pass a longer recording, or more epochs"
    if seconds < _FEWEST_SECONDS:
        raise NoModelError(f"{seconds:.2g} s is too short to learn the background; {remedy}")
    if seconds >= _ENOUGH_SECONDS:
        return []
    text = (
        f"the background was learnt from only {seconds:.2g} s, so artifacts may be missed and "
        f"brain activity taken for them; {remedy}"
    )
    return [Note(text, is_warning=True)]


def calm_noise(frames: Floats, basis: Floats) -> ScaleNoise:
    """Do for frames what the reweighted MCD does for rows, with weights in place of choices.

    A frame that is either in or out would make the result jump with the least change of the data.
    """
    power = np.einsum("frc,frc->fc", frames, frames).astype(float)
    usual = np.quantile(power, CALM_SHARE, axis=0)
    spread = np.sqrt(np.maximum(usual, 1e-24 * power.max() + 1e-200))[:, None]
    space = np.linalg.qr(basis / spread)[0]
    x = mix(frames, (space / spread).T)
    distance = np.einsum("frd,frd->f", x, x).astype(float)
    for _ in range(_CALM_STEPS):
        distance = _distances(x, x, distance)

    dof = _FRAME_DOF * x.shape[2]
    reach = special.chdtri(dof, 1 - _COVERAGE) / special.chdtri(dof, 1 - CALM_SHARE)
    limit = reach * _calm_distance(x, distance) + 1e-300
    values, vectors = _eigen(x, np.interp(distance, [limit / _FADE, limit * _FADE], [1, 0]))
    root, axes = np.sqrt(values * consistency(_COVERAGE, dof)), space @ vectors
    from_white = spread * axes * root
    return ScaleNoise(from_white @ from_white.T, (axes / root / spread).T, from_white, len(root))


def _calmness(distance: Floats) -> Floats:
    """Return weights that fall from 1 to 0 around the calm share of the frames."""
    low, high = np.quantile(distance, [CALM_SHARE - 0.1, CALM_SHARE + 0.1])
    return np.interp(distance, [low, np.nextafter(high, np.inf)], [1, 0])


def _calm_distance(frames: Floats, distance: Floats) -> float:
    """Return the distance that calm frames reach, also under a model that has not seen them."""
    seen = float(np.quantile(distance, CALM_SHARE))
    if len(frames) < 2:
        return seen
    halves = slice(len(frames) // 2), slice(len(frames) // 2, None)
    unseen = [_distances(frames[a], frames[b], distance[b]) for a, b in (halves, halves[::-1])]
    return max(seen, float(np.quantile(np.concatenate(unseen), CALM_SHARE)))


def _distances(frames: Floats, known: Floats, distance: Floats) -> Floats:
    """Return each frame's squared distance under the ``known`` ones of least ``distance``."""
    values, vectors = _eigen(known, _calmness(distance))
    white = mix(frames, (vectors / np.sqrt(values)).T)
    return np.einsum("frd,frd->f", white, white).astype(float)


def _eigen(frames: Floats, weights: Floats) -> tuple[Floats, Floats]:
    values, vectors = held_out_axes(frames, weights)
    return np.maximum(values, 1e-14 * values[-1] + 1e-100), vectors


def ceaseless_notes(sample: Sample, sfreq: float) -> Iterator[Note]:
    """Yield a note for strong mains, and for a beat such as that of walking."""
    size = min(round(_LONGEST * sfreq), sample.typical_length)
    frames = sample.segments(size, _MOST_CHANNELS)
    freqs, power = median_spectrum(frames[:: len(frames) // 64 + 1].astype(float), "hann", sfreq)
    power = power.T + 1e-300

    def share(band: np.ndarray) -> float:
        return float(np.median(power[band].sum(axis=0) / power.sum(axis=0)))

    for mains in (50, 60):
        if share(np.abs(freqs - mains) <= max(1, 2 * freqs[1])) > _NOTABLE:
            yield Note(
                'mains is strong, and hides artifacts; remove it first, with noise="mains"',
                is_advice=True,
            )
    if size >= _SHORTEST * sfreq and len(frames) >= 4 and (beat := _beat(freqs, power)):
        yield Note(
            f"a regular beat at {beat:.1f} Hz, as of walking or a pulse, never pauses. Nothing "
            "could be done about it, and the data are not clean",
            is_warning=True,
        )


def _beat(freqs: Floats, power: Floats) -> float:
    """Return the frequency of a slow peak that a quarter of the channels have, or 0."""
    freqs, power = freqs[freqs < 30], power[freqs < 30]
    within = (freqs >= _STRIDES[0]) & (freqs <= _STRIDES[1])
    around = ndimage.median_filter(power, (round(1.5 / freqs[1]) | 1, 1))
    peaks = np.where(power > _PEAK * around, power, 0)[within]
    shares = peaks.sum(axis=0) / (power[freqs >= _STRIDES[0]].sum(axis=0) + 1e-300)
    if np.quantile(shares, 0.75) <= _NOTABLE:
        return 0.0
    return float(freqs[within][np.argmax(peaks @ (1 / power.sum(axis=0)))])
