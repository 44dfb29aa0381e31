"""What an MNE user would pick today, and the oracle that bounds them."""

import mne
import numpy as np
from common import as_raw
from meegkit.sns import sns
from scipy import signal
from skimage.restoration import denoise_wavelet

from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.simulation import output_snr


def tuned_lowpass(noisy: Floats, truth: Floats) -> Floats:
    """Apply the zero-phase Butterworth low-pass, of 24, that comes nearest to the truth."""
    designs = (signal.butter(4, cutoff, output="sos") for cutoff in np.geomspace(0.01, 0.95, 24))
    results = (signal.sosfiltfilt(design, noisy) for design in designs)
    return max(results, key=lambda result: output_snr(truth, result).mean())


def bayes_shrink(noisy: Floats) -> Floats:
    """Apply scikit-image's BayesShrink to each channel, with db8 and 5 levels."""
    scale = noisy.std(axis=1, keepdims=True)
    rows = [denoise_wavelet(row, wavelet="db8", wavelet_levels=5) for row in noisy / scale]
    return np.array(rows) * scale


def sensor_noise_suppression(noisy: Floats) -> Floats:
    """Replace each channel by its regression on all the others, with meegkit."""
    mean, scale = noisy.mean(axis=1, keepdims=True), noisy.std(axis=1, keepdims=True)
    return sns(((noisy - mean) / scale).T)[0].T * scale + mean


def temporal_projection(noisy: Floats, sfreq: float) -> Floats:
    """Apply MNE's oversampled temporal projection, in its usual windows of 10 s."""
    # Its windows must have an even length to overlap evenly.
    duration = 2 * (min(10 * sfreq, noisy.shape[1] - 1) // 2) / sfreq
    raw = mne.preprocessing.oversampled_temporal_projection(as_raw(noisy, sfreq), duration)
    return raw.get_data()


def oracle_wiener(noisy: Floats, truth: Floats) -> Floats:
    """Apply the stationary multichannel Wiener filter of the true signal and noise.

    It has one real matrix for each of 65 frequencies, computed from the very samples that
    it is scored on. No method can know that much, but one that adapts in time can beat it.
    """
    scale = truth.std(axis=1, keepdims=True)
    mixed, wanted = (signal.stft(x / scale, nperseg=128)[2].swapaxes(0, 1) for x in (noisy, truth))
    of_signal, of_noise = ((x @ x.conj().swapaxes(1, 2)).real for x in (wanted, mixed - wanted))
    filtered = of_signal @ np.linalg.solve(of_signal + of_noise, mixed)
    return signal.istft(filtered.swapaxes(0, 1), nperseg=128)[1][:, : truth.shape[1]] * scale
