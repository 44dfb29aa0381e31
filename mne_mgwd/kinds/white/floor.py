"""The adaptive method's noise covariance: sensor noise without the brain.

Even the quietest frequencies hold some signal, which shows there as a few strong
spatial factors. So does noise that the channels share. But noise is as strong in the
next quietest band, and signal is not.
"""

from dataclasses import replace

import numpy as np

from ...engine.note import Note
from ...engine.rule import ScaleNoise
from ...engine.sample import Sample
from ...engine.settings import Settings
from ...numerics.arrays import Floats
from ...numerics.covariance import MIN_ROWS_PER_DIM, covariance_within, noise_edge, own_variance
from ...numerics.spectrum import band_series
from ...numerics.threads import in_threads
from ...numerics.wavelets import Transform
from .base import NoiseModel

#: A factor that differs by this share in the next quietest band is signal throughout.
_SIGNAL_GROWTH = 0.7
#: Behind a low-pass, a falling spectrum is taken to fall on for this many more bands.
_FALL_STEPS = 2
_STEEPEST_FALL = 1e6
#: Behind a low-pass, factors of this many times the channels' own noise are signal.
_MOST_SHARED = 10
#: Far below the rounding of unit variance. It keeps ratios finite for noiseless data.
_LEAST_NOISE = 1e-40
#: Below this many Hz, brain and muscle fill the spectrum, and its floor is no proof of noise.
_BRAIN_BAND = 70.0
#: Then only the weakest of many spatial directions are. With fewer channels, less is removed.
_ENOUGH_CHANNELS = 28
_CAUTION = 1.5


def floor_covariance(sample: Sample, basis: Floats, n_threads: int) -> Floats:
    """Estimate the covariance within the pass band, of noise that occupies ``basis``."""
    spectrum = sample.spectrum
    bands = band_series(sample.pieces, (spectrum.quietest, spectrum.runner_up))
    (quiet, calm), (louder, other) = in_threads(
        lambda x: covariance_within(x, basis), bands, n_threads
    )
    quiet += _LEAST_NOISE * basis @ basis.T
    n_quiet, n_louder = int(calm.sum()), int(other.sum())
    n_dims = basis.shape[1]
    edge = noise_edge(n_dims, n_quiet, 0.05)
    scale = np.sqrt(own_variance(quiet, basis, None, edge, within=1e-3))
    units = np.outer(scale, scale)
    # With few rows, zero eigenvalues alone cannot tell the space of the noise from the rest.
    space = np.linalg.qr(basis / scale[:, None])[0] if n_dims < len(basis) else np.eye(n_dims)
    values, vectors = np.linalg.eigh(space.T @ (quiet / units) @ space)
    vectors = space @ vectors

    strong = values > edge
    louder, chance = louder / units, np.sqrt(1 / n_quiet + 1 / n_louder)

    # Eigenvalues that chance explains are 1. Smaller ones stand: noise cannot exceed the data.
    lower_edge = max(2 - np.sqrt(edge), 0) ** 2
    floor = np.where(values < lower_edge, np.maximum(values, 1e-12), 1)
    cov = (vectors * floor) @ vectors.T

    if strong.any():
        factors, excess = vectors[:, strong], np.sqrt(values[strong] - 1)
        growth = factors.T @ (louder - quiet / units) @ factors / np.outer(excess, excess)
        rates, turn = np.linalg.eigh(growth)
        rates = np.abs(rates) - 2 * np.sqrt(strong.sum()) * chance
        signal_share = np.clip(rates / _SIGNAL_GROWTH, 0, 1) ** 2
        shared = (factors * excess) @ turn
        # Among many signal factors, some mixtures look flat because their slopes cancel.
        overall = np.average(signal_share, weights=np.sum(shared**2, axis=0))
        if spectrum.lowpass < 1:
            # What a low-pass leaves of the signal may be flat too, but it dwarfs the noise.
            overall = max(overall, min(np.sum(shared**2) / n_dims / _MOST_SHARED, 1) ** 2)
        shared *= np.sqrt(1 - np.maximum(signal_share, overall))
        cov += shared @ shared.T
    if spectrum.lowpass < 1 and not spectrum.has_floor:
        # The filter may have cut the spectrum before it reached its floor. If even the weak
        # directions are still falling, follow them down.
        weak = vectors[:, ~strong]
        fall = np.trace(weak.T @ louder @ weak) / max(values[~strong].sum(), 1e-12)
        fall -= 3 * chance / np.sqrt(max(weak.shape[1], 1))
        cov /= np.clip(fall, 1, _STEEPEST_FALL) ** _FALL_STEPS
    return cov * units


def floor_noise(
    sample: Sample, transform: Transform, settings: Settings, given: Floats | None
) -> NoiseModel:
    """Take the noise floor of the pass band, lowered at the scales that a filter has cut."""
    lowpass, shape, notes = sample.spectrum.lowpass, sample.spectrum.noise_shape, []
    if lowpass < 1:
        text = (
            f"the data are low-passed; the noise was read below {lowpass:.0%} of the Nyquist "
            "frequency, where signal may be: denoising before a low-pass is safer"
        )
        notes.append(Note(text))
    # Too few samples confine the data to a subspace, but not the noise.
    noise_space = np.eye(len(sample.scale)) if sample.is_short else sample.basis
    n_dims = noise_space.shape[1]
    if given is None:
        in_band = floor_covariance(sample, noise_space, settings.n_threads)
        is_all_brain = lowpass < 1 and lowpass * settings.sfreq / 2 < _BRAIN_BAND
        if is_all_brain and n_dims < _ENOUGH_CHANNELS:
            share = (n_dims / _ENOUGH_CHANNELS) ** _CAUTION
            in_band *= share
            text = (
                f"behind this low-pass, {n_dims} channel(s) cannot tell noise from brain "
                f"activity, so only {share:.0%} of the floor was taken for noise"
            )
            notes.append(Note(text))
    else:
        in_band = given / shape.mean()
        (quiet,) = band_series(sample.pieces, [sample.spectrum.quietest])
        if (excess := np.median(np.diag(in_band) / np.mean(quiet**2, axis=0))) > 2:
            text = (
                f"noise_cov is {excess:.3g} times the data's own noise floor, so signal will be "
                "removed; it must describe white noise, in the data's units and filtered like them"
            )
            notes.append(Note(text, is_warning=True))
    if sample.n_rows * lowpass < 2 * MIN_ROWS_PER_DIM * n_dims:
        text = (
            f"only {sample.n_rows} samples for {len(sample.scale)} channels: the estimates are "
            "regularised, and weak signal may be lost"
        )
        notes.append(Note(text))
    floor, scales = replace(ScaleNoise.within(in_band, sample.basis), n_dims=n_dims), []
    for response in transform.frequency_weights(len(shape)):
        level = response @ shape
        scales.append(replace(floor.times(level), independence=level**2 / (response @ shape**2)))
    return NoiseModel(in_band * shape.mean(), scales, notes)
