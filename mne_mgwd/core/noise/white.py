"""Steady noise with a flat spectrum: one covariance, which each method estimates its own way."""

from dataclasses import replace

import numpy as np
from sklearn.covariance import ledoit_wolf_shrinkage

from ..arrays import Floats
from ..gof.covariance import MIN_ROWS_PER_DIM, covariance_within
from ..note import Note
from ..sample.sample import Sample
from ..sample.spectrum import band_series
from ..settings import Settings
from ..wavelets.decimated import Transform
from .base import NoiseModel, ScaleNoise
from .floor import floor_covariance
from .lines import Lines

#: Below this many Hz, brain and muscle fill the spectrum, and its floor is no proof of noise.
_BRAIN_BAND = 70.0
#: Then only the weakest of many spatial directions are. With fewer channels, less is removed.
_ENOUGH_CHANNELS = 28
_CAUTION = 1.5


def white_noise(sample: Sample, settings: Settings, given: Floats | None) -> NoiseModel:
    """Model the noise as white, with the covariance ``given`` or else an estimate."""
    if settings.method == "paper":
        return FinestScaleNoise(sample, settings.wavelet, given)
    return FloorNoise(sample, settings, given)


class FinestScaleNoise:
    """The paper's model: the robust covariance of the finest scale holds at every scale."""

    peaks = np.empty(0)

    def __init__(self, sample: Sample, wavelet: str, given: Floats | None) -> None:
        self.notes: list[Note] = []
        (finest,) = sample.details_by_scale(Transform(wavelet, 1))
        support = np.zeros(len(finest), bool)
        if given is not None:
            self.cov = given
        elif len(finest) < MIN_ROWS_PER_DIM * sample.rank:
            self.cov = _regularised_covariance(finest)
            text = (
                f"only {len(finest)} coefficients for {len(sample.scale)} channels: the noise "
                "covariance is regularised, and more than pfa of the noise will be kept"
            )
            self.notes.append(Note(text))
        else:
            self.cov, support = covariance_within(finest, sample.basis)
        noise = ScaleNoise.within(self.cov, sample.basis)
        self._coarser = replace(noise, n_rows=float(support.sum()) or np.inf)
        distances = np.sum((finest @ noise.to_white.T) ** 2, axis=1)
        self._finest = replace(self._coarser, own_distances=np.sort(distances[support]))

    def at_scales(self, transform: Transform, lines: Lines | None = None) -> list[ScaleNoise]:
        """Return the same noise for each scale."""
        return [self._finest, *[self._coarser] * (transform.level - 1)]


class FloorNoise:
    """The noise floor of the pass band, lowered at the scales that a filter has cut."""

    peaks = np.empty(0)

    def __init__(self, sample: Sample, settings: Settings, given: Floats | None) -> None:
        self.notes: list[Note] = []
        spectrum = sample.spectrum
        if spectrum.lowpass < 1:
            text = (
                f"the data are low-passed; the noise was read below {spectrum.lowpass:.0%} of "
                "the Nyquist frequency, where signal may be: denoising before a low-pass is safer"
            )
            self.notes.append(Note(text))
        # Too few samples confine the data to a subspace, but not the noise.
        noise_space = np.eye(len(sample.scale)) if sample.is_short else sample.basis
        n_dims = noise_space.shape[1]
        if given is None:
            in_band = floor_covariance(sample.pieces, spectrum, noise_space, settings.n_threads)
            is_all_brain = (
                spectrum.lowpass < 1 and spectrum.lowpass * settings.sfreq / 2 < _BRAIN_BAND
            )
            if is_all_brain and n_dims < _ENOUGH_CHANNELS:
                share = (n_dims / _ENOUGH_CHANNELS) ** _CAUTION
                in_band *= share
                text = (
                    f"behind this low-pass, {n_dims} channel(s) cannot tell noise from brain "
                    f"activity, so only {share:.0%} of the floor was taken for noise"
                )
                self.notes.append(Note(text))
        else:
            in_band = given / spectrum.noise_shape.mean()
            (quiet,) = band_series(sample.pieces, [spectrum.quietest])
            excess = np.median(np.diag(in_band) / np.mean(quiet**2, axis=0))
            if excess > 2:
                text = (
                    f"noise_cov is {excess:.3g} times the data's own noise floor, so signal will "
                    "be removed; it must describe white noise, in the data's units and filtered "
                    "like them"
                )
                self.notes.append(Note(text, is_warning=True))
        if sample.n_rows * spectrum.lowpass < 2 * MIN_ROWS_PER_DIM * n_dims:
            text = (
                f"only {sample.n_rows} samples for {len(sample.scale)} channels: the estimates "
                "are regularised, and weak signal may be lost"
            )
            self.notes.append(Note(text))
        self.cov = in_band * spectrum.noise_shape.mean()
        self._shape = spectrum.noise_shape
        self._in_band = replace(ScaleNoise.within(in_band, sample.basis), n_dims=n_dims)

    def at_scales(self, transform: Transform, lines: Lines | None = None) -> list[ScaleNoise]:
        """Return the floor as each scale sees it through the data's filters."""
        response = transform.frequency_weights(len(self._shape))
        levels = response @ self._shape
        independence = levels**2 / (response @ self._shape**2)
        return [
            replace(self._in_band.times(level), independence=share)
            for level, share in zip(levels, independence, strict=True)
        ]


def _regularised_covariance(x: Floats) -> Floats:
    """Shrink toward uncorrelated channels, by Ledoit and Wolf's amount."""
    cov = x.T @ x / len(x)
    variance = np.diag(cov) + 1e-30
    amount = max(ledoit_wolf_shrinkage(x / np.sqrt(variance), assume_centered=True), 0.01)
    return (1 - amount) * cov + amount * np.diag(variance)
