"""Each channel's own noise: what the other channels do not explain, at each scale."""

from dataclasses import replace

import numpy as np

from ...engine.note import NoModelError
from ...engine.rule import ScaleNoise
from ...engine.sample import Sample
from ...numerics.arrays import Floats, rows
from ...numerics.covariance import noise_edge, own_variance, without_glitches
from ...numerics.threads import in_threads

#: With fewer independent channels, too much of each one's own activity is brain.
FEWEST_CHANNELS = 16
#: The share of an ordinary channel's own activity that is kept, as local brain activity.
_LOCAL_BRAIN = 0.2
#: Own activity beyond this many times the usual, next to the shared, is all noise.
_ORDINARY = 3
_FEWEST_SAMPLES_PER_CHANNEL = 20
#: Independent values in a coefficient of the slowest scale, whose spectrum is far from flat.
_SLOW_INDEPENDENCE = 0.3


def factor_models(
    sample: Sample, frames: list[Floats], n_threads: int
) -> tuple[list[ScaleNoise], list[Floats]]:
    """Return each scale's noise, and the covariance of its data. Shared factors are signal."""
    level = len(frames) - 1

    def fit(scale: int) -> tuple[ScaleNoise, Floats]:
        n_coefficients = sample.n_rows / 2 ** min(scale + 1, level)
        n_coefficients *= 1 if scale < level else _SLOW_INDEPENDENCE
        return _factor_model(frames[scale], n_coefficients, sample)

    found = list(in_threads(fit, range(len(frames)), n_threads))
    return [noise for noise, _ in found], [cov for _, cov in found]


def _factor_model(
    frames: Floats, n_coefficients: float, sample: Sample
) -> tuple[ScaleNoise, Floats]:
    """Return the noise of one scale, and the covariance of its data."""
    # The taper halves the rows that count.
    n_rows = min(n_coefficients, len(rows(frames)) / 2)
    calm = rows(without_glitches(frames))
    cov = calm.T @ calm / len(frames)
    edge = noise_edge(sample.rank, max(n_rows, 2), 0.05)
    own = own_variance(cov, sample.basis, sample.projector, edge, within=0.02)
    shared = np.maximum(np.diag(cov) - own, 1e-9 * own)
    brain = _LOCAL_BRAIN * np.minimum(own, _ORDINARY * np.median(own / shared) * shared)
    spread = sample.projector * np.sqrt(own)
    noise = ScaleNoise.within(spread @ spread.T, sample.basis)
    return replace(noise, n_rows=n_rows, own=own - brain), cov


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
            f'is signal; noise="sensor" needs {FEWEST_CHANNELS}, so use noise="white" or a '
            "recording of the noise"
        )
    if sample.rank < n_channels / 2:
        raise NoModelError(
            f"the {n_channels} channels are mixtures of {sample.rank} signals, as after SSS, so "
            "none has noise of its own left; denoise before that step"
        )
