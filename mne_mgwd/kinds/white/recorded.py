"""Noise like that of a recording of it, such as an empty room's."""

from dataclasses import replace

import numpy as np

from ...engine.note import Note
from ...engine.rule import ScaleNoise
from ...engine.sample import Sample
from ...numerics.arrays import Floats, rows
from ...numerics.covariance import held_out_axes, without_glitches
from ...numerics.wavelets import Transform
from .base import NoiseModel

#: A scale with fewer coefficients in the recording is left alone.
_FEWEST_ROWS = 8
#: With fewer rows for each dimension, a plain covariance has directions that are far too weak.
_PLAIN_ROWS_PER_DIM = 8
#: Coefficients over which the level of the noise is measured, and lags of its correlation.
_RUN, _LAGS = 8, 6
#: Noise whose level varies this many times more than a steady one's is followed through time.
_UNSTEADY = 1.5
#: Times the data's power at which the recording cannot be of their noise.
_TOO_LOUD = 1.5


def recorded_noise(data: Sample, room: Sample, transform: Transform, sfreq: float) -> NoiseModel:
    """Take the covariance of each scale that the ``room`` is long enough for."""
    # One shift, so that the coefficients are in the order of time and not repeated.
    plain, scales, louder = replace(transform, shifts=(0,)), [], []
    found = zip(room.details_by_scale(plain), data.details_by_scale(plain), strict=True)
    for scale, (details, in_data) in enumerate(found):
        if len(details) < _FEWEST_ROWS:
            break
        scales.append(_scale_noise(details, data.basis))
        chance = 1 + 3 * np.sqrt(2 / len(details) + 2 / max(len(in_data), 1))
        heard = np.sum(in_data**2, axis=0) / max(len(in_data), 1)
        if np.mean(np.diag(scales[-1].cov) > _TOO_LOUD * chance * heard) > 0.25:
            louder.append(sfreq / 2 ** (scale + 1))
    if not louder:
        return NoiseModel(room.cov, scales, [])
    text = (
        f"the recording of the noise is louder than the data between {louder[-1] / 2:.3g} and "
        f"{louder[0]:.3g} Hz, so signal is removed there; it must be from the same system and day, "
        "in the same units, and processed like the data"
    )
    return NoiseModel(room.cov, scales, [Note(text, is_warning=True)])


def _scale_noise(details: Floats, basis: Floats) -> ScaleNoise:
    details = rows(without_glitches(details[:, None]))
    spread = np.sqrt(np.mean(details**2, axis=0))
    x, n_rows = details / spread, float(len(details))
    is_plain = n_rows >= _PLAIN_ROWS_PER_DIM * basis.shape[1]
    cov = x.T @ x / n_rows
    if not is_plain:
        powers, axes = held_out_axes(x[:, None])
        cov = axes * powers @ axes.T
    noise = ScaleNoise.within(cov * np.outer(spread, spread), basis)

    # What the other channels do not explain of each, at unit variance.
    precision = noise.to_white.T @ noise.to_white
    own = details @ precision
    own /= np.sqrt(np.mean(own**2, axis=0))
    lags = range(1, min(_LAGS, len(own) // 4))
    echo = sum(np.mean(np.mean(own[k:] * own[:-k], axis=0) ** 2) - 1 / len(own) for k in lags)
    independence = 1 / (1 + 2 * max(echo, 0))
    levels = np.mean(own[: len(own) // _RUN * _RUN].reshape(-1, _RUN, own.shape[1]) ** 2, axis=1)
    is_steady = levels.var(axis=0).mean() < _UNSTEADY * 2 / (_RUN * independence)
    return replace(
        noise,
        independence=independence,
        n_rows=max(n_rows * independence, 2.0 * noise.n_dims) if is_plain else np.inf,
        own=None if is_steady else 1 / np.diag(precision),
    )
