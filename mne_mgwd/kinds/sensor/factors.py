"""Each channel's own noise: what the other channels do not explain, at each scale."""

from dataclasses import replace

import numpy as np

from ...engine.note import NoModelError
from ...engine.rule import ScaleNoise
from ...engine.sample import Sample
from ...numerics.arrays import Floats, rows
from ...numerics.covariance import noise_edge, own_variance, without_glitches

#: With fewer independent channels, too much of each one's own activity is brain.
FEWEST_CHANNELS = 16
#: The share of an ordinary channel's own activity that is kept, as local brain activity.
_LOCAL_BRAIN = 0.2
#: Own activity beyond this many times the usual is all noise.
_ORDINARY = 3
_FEWEST_SAMPLES_PER_CHANNEL = 20
#: Theta through beta, in Hz.
_RHYTHMS = (3.0, 30.0)


def factor_model(
    frames: Floats, n_coefficients: float, sample: Sample
) -> tuple[ScaleNoise, Floats]:
    """Return what each channel has of its own at one scale, and the covariance of the data."""
    # The taper halves the rows that count.
    n_rows = min(n_coefficients, len(rows(frames)) / 2)
    calm = rows(without_glitches(frames))
    cov = calm.T @ calm / len(frames)
    edge = noise_edge(sample.rank, max(n_rows, 2), 0.05)
    own = own_variance(cov, sample.basis, sample.projector, edge, within=0.02)
    spread = sample.projector * np.sqrt(own)
    return replace(ScaleNoise.within(spread @ spread.T, sample.basis), n_rows=n_rows, own=own), cov


def nearly_all(own: Floats, variance: Floats) -> Floats:
    """Return the noise of all channels, given their ``(n_scales, n_channels)`` own variance."""
    shared = np.maximum(variance - own, 1e-9 * own)
    ordinary = _ORDINARY * np.median(own / shared, axis=1, keepdims=True) * shared
    return own - _LOCAL_BRAIN * np.minimum(own, ordinary)


def beyond_cortex(own: Floats, scale: Floats, middles: Floats) -> Floats:
    """Return the part of it that cortex does not give, at scales with those ``middles`` in Hz.

    Cortex gives each channel about as much, but for its rhythms. So noise is what a channel has
    far more of than the others do, and among the rhythms, no more of than above them.
    """
    squares = (scale / scale.max()) ** 2
    noise = np.maximum(own - _ORDINARY * np.median(own * squares, 1, keepdims=True) / squares, 0)
    is_fast = middles >= _RHYTHMS[1]
    is_rhythm = (middles > _RHYTHMS[0]) & ~is_fast
    noise[is_rhythm] = np.minimum(noise[is_rhythm], noise[is_fast].max(axis=0, initial=0))
    return noise


def require_enough_channels(sample: Sample) -> None:
    """Decline where the channels cannot tell what they share."""
    n_channels = len(sample.scale)
    if sample.n_rows < _FEWEST_SAMPLES_PER_CHANNEL * n_channels:
        raise NoModelError(
            f"{sample.n_rows} samples are too few to tell what {n_channels} channels share; pass "
            "a longer recording, or more epochs"
        )
    if sample.rank < FEWEST_CHANNELS:
        raise NoModelError(
            f"with {sample.rank} independent channel(s), most of what the others do not explain "
            f'is signal; this step needs {FEWEST_CHANNELS}, so use noise="white" or a '
            "recording of the noise"
        )
    if sample.rank < n_channels / 2:
        raise NoModelError(
            f"the {n_channels} channels are mixtures of {sample.rank} signals, as after SSS, so "
            "none has noise of its own left; denoise before that step"
        )
